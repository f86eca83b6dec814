using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>The states at which a plant's invariants c are 0. Immutable and thread-safe.</summary>
internal sealed class Manifold
{
    /// <summary>
    /// A state this many half-widths away is on it, as one is that was typed to eight digits or kept in floats.
    /// </summary>
    private const double Beside = 1e-6;

    /// <summary>Newton's method ends this near, in half-widths, after one more step that leaves only round-off.</summary>
    private const double Converged = 1e-9;

    /// <summary>A point on a face is taken to be this share of a half-width inside it, so that it can move.</summary>
    private const double Inset = 1e-9;

    /// <summary>Enough steps to get from one face to the other, and enough new draws to escape any dead end.</summary>
    private const int MaxSteps = 60, MaxDraws = 32;

    private readonly Plant _plant;
    private readonly Tape _jet;
    private readonly int _count;

    public Manifold(Plant plant)
    {
        var g = new ExprGraph();
        int[] c = g.Inline(plant.Invariants!, g.Inputs(0, plant.States));
        (_plant, _count) = (plant, c.Length);
        _jet = g.ToTape(plant.States, [.. c, .. Derivatives.DenseJacobian(g, c, plant.DynamicStates)]);
        Axes = [.. g.InputsOf(c).Where(axis => axis < plant.DynamicStates).Order()];
    }

    /// <summary>The states that the invariants read, in rising order.</summary>
    public int[] Axes { get; }

    /// <summary>J = ∂c/∂x, without the parameters.</summary>
    public Matrix<double> Normals(ReadOnlySpan<double> x) =>
        Matrix<double>.Build.DenseOfRowMajor(_count, _plant.DynamicStates, _jet.Evaluate(x)[_count..]);

    /// <summary>Which invariant a point is off, and what that is there, for a message; null if it is on them all.</summary>
    public string? Miss(ReadOnlySpan<double> x) =>
        Array.FindIndex(Distances(_jet.Evaluate(x)), distance => !(distance <= Beside)) is >= 0 and int i
            ? $"invariant {i} is {Show.Number(_jet.Evaluate(x)[i])} there, not 0"
            : null;

    /// <summary>A point of the domain that is on it, near a given one if that leads to any; null if none was found.</summary>
    public double[]? Project(double[] x)
    {
        int seed = (int)(BitConverter.DoubleToInt64Bits(x.Sum()) >> 12);
        double[] Redrawn(int draw) => draw == 0 ? x
            : [.. _plant.ScatteredState(seed ^ draw).Select((other, a) => Axes.Contains(a) ? other : x[a])];
        return Enumerable.Range(0, MaxDraws).Select(draw => Approach(Redrawn(draw))).FirstOrDefault(found => found is not null);
    }

    /// <summary>
    /// Newton steps of least length, in z where x = centre + half-width × tanh z. A state moves the less the nearer it is to a
    /// face, so no point leaves the domain, and none pile up on its faces.
    /// </summary>
    private double[]? Approach(double[] start)
    {
        (Box box, double[] x) = (_plant.Domain, [.. start]);
        for (int step = 0; step < MaxSteps; step++)
        {
            double[] jet = _jet.Evaluate(x);
            double[] t = [.. Axes.Select(a => Math.Clamp((x[a] - box.Centre(a)) / box.HalfWidth(a), Inset - 1, 1 - Inset))];
            var normals =
                Matrix<double>.Build.Dense(_count, t.Length, (i, k) => jet[_count + i * _plant.DynamicStates + Axes[k]]);
            Vector<double> pull = normals.TransposeThisAndMultiply(
                normals.MapIndexed((_, k, entry) => entry * (1 - t[k] * t[k])).TransposeAndMultiply(normals).LU()
                    .Solve(Vector<double>.Build.Dense(jet[.._count])));
            double[] change = [.. Axes.Select((a, k) => pull[k] / box.HalfWidth(a))];
            if (!change.All(double.IsFinite))
                return null;
            double cut = Math.Max(1, Vectors.MaxAbs(change));
            foreach ((int k, int a) in Axes.Index())
                x[a] = box.Centre(a) + box.HalfWidth(a) * Math.Tanh(Math.Atanh(t[k]) - change[k] / cut);
            if (Distances(jet).Max() <= Converged)
                return x;
        }

        return null;
    }

    /// <summary>Each invariant over what it gains in a half-width.</summary>
    private double[] Distances(double[] jet) => [.. jet[_count..].Chunk(_plant.DynamicStates).Select((normal, i) =>
        jet[i] == 0 ? 0 : Math.Abs(jet[i]) / Axes.Sum(a => Math.Abs(normal[a]) * _plant.Domain.HalfWidth(a)))];
}
