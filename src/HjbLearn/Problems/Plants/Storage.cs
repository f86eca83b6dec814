namespace HjbLearn.Problems.Plants;

/// <summary>
/// The storage function S of an economic cost: one that is not least at its best steady state. Immutable and thread-safe.
/// </summary>
/// <remarks>
/// Along any path ∫∇S·f dt is the change of S, and S is 0 at the equilibrium. So the rotated cost L + ∇S·f has the optimal
/// controls of L, held or not, and its value function is V - S. With ∇S = ∇V at the equilibrium it is least there, as a
/// regulator's cost is. The solver, the regulators and the trials work on it; labels, value models and laws are of V itself.
/// </remarks>
/// <param name="tape">From the states and the parameters to S.</param>
internal sealed class Storage(Tape tape)
{
    /// <summary>Beside the terms that it is the sum of, a storage this small is a zero blurred by round-off.</summary>
    private const double Negligible = 1e-8;

    /// <summary>
    /// S, its gradient and the entries of its Hessian's upper triangle, with the packed place of each of those.
    /// </summary>
    private readonly Lazy<(Tape Tape, int[] Places)> _jet = new(() =>
    {
        (var graph, int n) = (new ExprGraph(), tape.InputCount);
        int value = graph.Inline(tape, graph.Inputs(0, n))[0];
        int[] gradient = Derivatives.Gradient(graph, value, n);
        SparseEntry[] upper = [.. Derivatives.Jacobian(graph, gradient, n).Where(entry => entry.Row <= entry.Column)];
        return (graph.ToTape(n, [value, .. gradient, .. upper.Select(entry => entry.Node)]),
            [.. upper.Select(entry => PackedSymmetric.Index(entry.Row, entry.Column, n))]);
    });

    public double At(ReadOnlySpan<double> x) => tape.Evaluate(x)[0];

    public double[] Gradient(ReadOnlySpan<double> x) => _jet.Value.Tape.Evaluate(x)[1..(1 + x.Length)];

    /// <summary>The same as expressions.</summary>
    public int[] Gradient(ExprGraph graph, int[] point) => graph.Inline(_jet.Value.Tape, point)[1..(1 + point.Length)];

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        double[] jet = _jet.Value.Tape.Evaluate(x), hessian = new double[PackedSymmetric.Length(x.Length)];
        foreach ((int k, int place) in _jet.Value.Places.Index())
            hessian[place] = jet[1 + x.Length + k];
        return hessian;
    }

    /// <summary>Whether S is 0 at a point, beside what it gains over the units of the states.</summary>
    public bool VanishesAt(double[] x, double[] units) =>
        Math.Abs(At(x)) <= Negligible * Gradient(x).Zip(units, (slope, unit) => Math.Abs(slope) * unit).Sum();

    /// <summary>From a label of the rotated cost to that of the cost as it was posed.</summary>
    public (double Value, double[] Gradient, double[] PackedHessian) Restore(
        ReadOnlySpan<double> x, double value, double[] gradient, double[] packedHessian)
    {
        static double[] Sum(double[] left, double[] right) => [.. left.Zip(right, (a, b) => a + b)];
        return (value + At(x), Sum(gradient, Gradient(x)), Sum(packedHessian, PackedHessian(x)));
    }
}
