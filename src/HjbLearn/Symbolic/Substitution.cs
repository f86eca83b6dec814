namespace HjbLearn.Symbolic;

/// <summary>The chain rule to second order through a change of coordinates y(x). Thread-safe.</summary>
/// <param name="map">From x to y.</param>
internal sealed class Substitution(Tape map)
{
    private readonly Lazy<Tape> _second = new(() => SecondOrder(map));

    public Tape Map => map;

    /// <summary>From x and a gradient in y to that in x.</summary>
    public Tape PullBack => field ??= Pull(map);

    /// <summary>The upper triangle of the Hessian in x, from the gradient and that triangle in y.</summary>
    public double[] PackedHessian(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, ReadOnlySpan<double> packed)
    {
        (int n, int m, double[] jets) = (x.Length, gradient.Length, _second.Value.Evaluate([.. x, .. gradient]));
        var slopes = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfRowMajor(m, n, jets[(n * n)..]);
        double[] whole = slopes.TransposeThisAndMultiply(PackedSymmetric.ToMatrix(packed, m) * slopes).ToRowMajorArray();
        return PackedSymmetric.FromFull([.. whole.Zip(jets, (outer, inner) => outer + inner)], n);
    }

    private static Tape Pull(Tape map)
    {
        (var g, int n, int m) = (new ExprGraph(), map.InputCount, map.Outputs.Length);
        return g.ToTape(n + m, Derivatives.Gradient(g, g.Dot(g.Inline(map, g.Inputs(0, n)), g.Inputs(n, m)), n));
    }

    /// <summary>From x and a gradient g in y to the Hessian of g·y, and then the Jacobian of y.</summary>
    private static Tape SecondOrder(Tape map)
    {
        (var g, int n, int m) = (new ExprGraph(), map.InputCount, map.Outputs.Length);
        int[] y = g.Inline(map, g.Inputs(0, n));
        return g.ToTape(
            n + m,
            [.. Derivatives.SecondOrder(g, g.Dot(y, g.Inputs(n, m)), n)[(1 + n)..], .. Derivatives.DenseJacobian(g, y, n)]);
    }
}
