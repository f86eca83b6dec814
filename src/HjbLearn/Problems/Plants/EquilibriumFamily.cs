using System.Buffers;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// An equilibrium for each value of the slow states, which no control brings anywhere: the parameters, and one state for each
/// conserved quantity. Immutable and thread-safe.
/// </summary>
/// <param name="tape">
/// From a point, of which it reads the slow states alone, to the equilibrium with the same slow states, then its trim. The trim
/// depends on the parameters alone.
/// </param>
/// <param name="slowAxes">In rising order.</param>
internal sealed class EquilibriumFamily(Tape tape, int[] slowAxes)
{
    private readonly Lazy<Kernel> _values = new(() => TapeCompiler.Compile(tape));
    private readonly Lazy<Kernel> _slopes = new(() =>
    {
        var graph = new ExprGraph();
        int[] outputs = graph.Inline(tape, graph.Inputs(0, tape.InputCount));
        int[] jacobian = Derivatives.DenseJacobian(graph, outputs, tape.InputCount);
        return graph.Compile(
            tape.InputCount, [.. slowAxes.SelectMany(axis => outputs.Select((_, i) => jacobian[i * tape.InputCount + axis]))]);
    });

    public Tape Tape => tape;

    public int[] SlowAxes => slowAxes;

    /// <summary>The other axes, in rising order.</summary>
    public int[] FastAxes { get; } = [.. Enumerable.Range(0, tape.InputCount).Except(slowAxes)];

    /// <summary>The equilibrium, then the trim.</summary>
    public double[] At(ReadOnlySpan<double> x)
    {
        var values = new double[tape.Outputs.Length];
        _values.Value(in x[..tape.InputCount][0], ref values[0]);
        return values;
    }

    /// <summary>The derivative of <see cref="At"/>, with a column for each slow axis.</summary>
    public Matrix<double> Tangent(ReadOnlySpan<double> x)
    {
        var slopes = new double[tape.Outputs.Length * slowAxes.Length];
        _slopes.Value(in x[..tape.InputCount][0], ref slopes[0]);
        return Matrix<double>.Build.Dense(tape.Outputs.Length, slowAxes.Length, slopes);
    }

    /// <summary>Adds to a gradient's slow entries a multiple of its slope along the family, without allocating.</summary>
    public void AddSlopes(ReadOnlySpan<double> x, double factor, Span<double> gradient)
    {
        double[] slopes = ArrayPool<double>.Shared.Rent(tape.Outputs.Length * slowAxes.Length);
        _slopes.Value(in x[0], ref slopes[0]);
        for (int s = 0; s < slowAxes.Length; s++)
        {
            foreach (int a in FastAxes)
                gradient[slowAxes[s]] += factor * slopes[s * tape.Outputs.Length + a] * gradient[a];
        }

        ArrayPool<double>.Shared.Return(slopes);
    }
}
