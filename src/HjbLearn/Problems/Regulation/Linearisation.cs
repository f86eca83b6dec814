using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Regulation;

/// <summary>
/// The problem to second order about a point: dy/dt = Ay + Bv with the cost <see cref="Cost"/> + <see cref="Slope"/>·y + yᵀQy +
/// 2yᵀNv + vᵀRv, where y is the departure of the state in <see cref="Plant.Units"/>.
/// </summary>
/// <remarks>
/// Where there is a family of equilibria, y is the departure from the family, and has only the axes that are not slow.
/// </remarks>
internal sealed record Linearisation(
    Matrix<double> A, Matrix<double> B, double Cost, Vector<double> Slope, Matrix<double> Q, Matrix<double> R)
{
    /// <summary>An eigenvalue above minus this, with the diagonal scaled to 1, is a zero blurred by round-off.</summary>
    private const double Negligible = 1e-9;

    /// <summary>The state that each entry of y belongs to.</summary>
    public int[] Axes { get; private init; } = [.. Enumerable.Range(0, A.RowCount)];

    /// <summary>Π, from a small change of all the states to y; null where y is that change.</summary>
    public Matrix<double>? Departure { get; private init; }

    public Matrix<double> N { get; init; } = Matrix<double>.Build.Dense(B.RowCount, B.ColumnCount);

    /// <summary>The cost's gradient in the controls.</summary>
    public double[] ControlSlope { get; init; } = new double[B.ColumnCount];

    /// <summary>The controls that stay on their bounds. They move nothing, and the cost is least where they are.</summary>
    public int[] Pinned { get; private init; } = [];

    public bool HasConvexEffort => R.Diagonal().Minimum() > 0
        && Cholesky.IsPositiveDefinite(R.RowCount, (i, j) => R.At(i, j) / Math.Sqrt(R.At(i, i) * R.At(j, j)));

    /// <summary>Whether Q has no negative eigenvalue.</summary>
    public bool IsSemidefinite
    {
        get
        {
            double size = Q.InfinityNorm() > 0 ? Q.InfinityNorm() : 1;
            Vector<double> roots = Q.Diagonal().Map(q => Math.Sqrt(q == 0 ? size : Math.Abs(q)));
            return Cholesky.IsPositiveDefinite(
                roots.Count, (i, j) => Q.At(i, j) / (roots[i] * roots[j]) + (i == j ? Negligible : 0));
        }
    }

    /// <summary>R⁻¹Nᵀ: the gain that completes the square.</summary>
    public Matrix<double> CrossGain => R.Cholesky().Solve(N.Transpose());

    /// <summary>The same problem in the control v + R⁻¹Nᵀy, which has no cross term.</summary>
    public Linearisation Square =>
        N.InfinityNorm() == 0 ? this : this with { A = A - B * CrossGain, Q = Q - N * CrossGain, N = 0 * N };

    public bool IsFinite => new[] { A, B, Q, N, R, Departure ?? B }.All(matrix => matrix.Enumerate().All(double.IsFinite));

    /// <summary>B for controls whose cost is the identity: BL⁻ᵀ, with R = LLᵀ.</summary>
    public Matrix<double> UnitInputs => R.Cholesky().Factor.LU().Solve(B.Transpose()).Transpose();

    /// <summary>The problem across a family of equilibria.</summary>
    /// <param name="slow">The axes along which the family runs.</param>
    /// <param name="tangent">How each other state's equilibrium moves with each of those.</param>
    public Linearisation Across(int[] slow, Matrix<double> tangent)
    {
        int[] fast = [.. Axes.Except(slow)];
        Matrix<double> departure = Matrix<double>.Build.Dense(fast.Length, Axes.Length, (i, a) =>
            Array.IndexOf(slow, a) is >= 0 and var s ? -tangent[fast[i], s] : a == fast[i] ? 1 : 0);
        var slope = Vector<double>.Build.Dense(fast.Length, i => Slope[fast[i]]);
        var cost = Matrix<double>.Build.Dense(fast.Length, fast.Length, (i, j) => Q[fast[i], fast[j]]);
        var rates = Matrix<double>.Build.Dense(Axes.Length, fast.Length, (a, j) => A[a, fast[j]]);
        return new(departure * rates, departure * B, Cost, slope, cost, R)
        {
            Axes = fast,
            Departure = departure,
            N = Matrix<double>.Build.Dense(fast.Length, B.ColumnCount, (i, j) => N[fast[i], j]),
            ControlSlope = ControlSlope,
        };
    }

    public Linearisation Pinning(int[] controls) => controls.Length == 0 ? this : this with
    {
        Pinned = controls,
        B = B.MapIndexed((_, j, entry) => controls.Contains(j) ? 0 : entry),
        N = N.MapIndexed((_, j, entry) => controls.Contains(j) ? 0 : entry),
        R = R.MapIndexed((i, j, entry) => i != j && (controls.Contains(i) || controls.Contains(j)) ? 0 : entry),
        ControlSlope = [.. ControlSlope.Select((slope, j) => controls.Contains(j) ? 0 : slope)],
    };

    /// <summary>A gain on y as one on all the states.</summary>
    public Matrix<double> WholeGain(Matrix<double> gain) => Departure is null ? gain : gain * Departure;

    /// <summary>A quadratic form in y as one in all the states.</summary>
    public Matrix<double> WholeForm(Matrix<double> form) =>
        Departure is null ? form : Departure.TransposeThisAndMultiply(form * Departure);

    /// <summary>The change of all the states that has a given y and leaves the slow ones alone.</summary>
    public double[] Embed(IEnumerable<double> y)
    {
        var whole = new double[Departure?.ColumnCount ?? Axes.Length];
        foreach ((int axis, double entry) in Axes.Zip(y))
            whole[axis] = entry;
        return whole;
    }
}
