using System.Buffers;

namespace HjbLearn.Feedback.Ahead;

/// <summary>A value model plus an expression of the state: the value of a held law.</summary>
internal sealed class CorrectedModel(IValueModel fitted, Tape correction) : IValueModel
{
    private readonly Lazy<Kernel> _firstOrder = new(() => TapeCompiler.Compile(Derive(correction, (graph, value, n) =>
        [value, .. Derivatives.Gradient(graph, value, n)])));
    private readonly Lazy<Tape> _secondOrder = new(() => Derive(correction, Derivatives.SecondOrder));

    public IValueModel Core => fitted.Core;

    public Box Domain => fitted.Domain;

    public bool IsSmooth => fitted.IsSmooth;

    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double[] jet = ArrayPool<double>.Shared.Rent(1 + x.Length);
        _firstOrder.Value(in x[0], ref jet[0]);
        double value = fitted.Evaluate(x, gradient) + jet[0];
        Vectors.AddScaled(1, jet.AsSpan(1, x.Length), gradient);
        ArrayPool<double>.Shared.Return(jet);
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        int n = x.Length;
        double[] packed = fitted.PackedHessian(x), jet = _secondOrder.Value.Evaluate(x);
        for (int i = 0, k = 0; i < n; i++)
        {
            for (int j = i; j < n; j++)
                packed[k++] += jet[1 + n + i * n + j];
        }

        return packed;
    }

    /// <summary>Those of the fitted model, since a held law's program makes its own correction.</summary>
    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads) => fitted.Lower(code, x, costate, reads);

    public IValueModel At(ReadOnlySpan<double> p, Plant plant) =>
        new CorrectedModel(fitted.At(p, plant), correction.Fix(correction.InputCount - p.Length, p));

    private static Tape Derive(Tape tape, Func<ExprGraph, int, int, int[]> outputs)
    {
        var graph = new ExprGraph();
        int n = tape.InputCount;
        return graph.ToTape(n, outputs(graph, graph.Inline(tape, graph.Inputs(0, n))[0], n));
    }
}
