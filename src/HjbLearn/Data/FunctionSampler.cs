namespace HjbLearn.Data;

/// <summary>Labels Sobol points with a known function and its symbolic derivatives.</summary>
internal static class FunctionSampler
{
    public static Dataset Sample(Func<ExprVector, Expr> function, Box box, int count, int seed)
    {
        int n = box.Dimension;
        var points = new SobolSequence(n, seed);
        Dataset.RequireRoom(count, n, nameof(count));

        var graph = new ExprGraph();
        int root = graph.Import([Trace(function, n)])[0];
        if (graph.InputsOf(root).Any(input => input >= n))
        {
            throw new ArgumentException(
                "function must use only its own argument, but uses a symbol of another model.", nameof(function));
        }

        // The outputs are the value, the gradient and the full Hessian.
        Kernel kernel = graph.Compile(n, Derivatives.SecondOrder(graph, root, n));
        var outputs = new double[1 + n + n * n];
        var samples = new Sample[count];
        for (int i = 0; i < count; i++)
        {
            double[] x = points.Point(i, box);
            kernel(in x[0], ref outputs[0]);
            if (!Array.TrueForAll(outputs, double.IsFinite))
            {
                string cause = Singularities.At(graph.ToTape(n, [root]), x) ?? "a derivative is not finite";
                throw new ArgumentException(
                    $"function and its first two derivatives must be finite on the box, but at x = {Show.Vector(x)}, {cause}. " +
                    "Shrink the box, or rewrite the function.",
                    nameof(function));
            }

            double[] hessian = PackedSymmetric.FromFull(outputs.AsSpan(1 + n), n);
            samples[i] = new Sample([.. x], outputs[0], [.. outputs.AsSpan(1, n)], packedHessian: [.. hessian]);
        }

        return new Dataset(samples, [], n);
    }

    private static Expr Trace(Func<ExprVector, Expr> function, int n)
    {
        try
        {
            return function(ExprVector.Inputs(0, n))
                ?? throw new ArgumentException("function must return an expression, but returned null.", nameof(function));
        }
        catch (ArgumentOutOfRangeException error)
        {
            throw new ArgumentException(
                $"function must accept an x of length {n}, one entry for each axis of the box, but failed: {error.Message}",
                nameof(function),
                error);
        }
    }
}
