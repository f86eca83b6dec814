using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Tubes;

/// <summary>V(x, t) as a model in coordinates that move with the trajectories, so that they fill its box at every time.</summary>
/// <param name="inner">The model in those coordinates.</param>
/// <param name="chart">From the state, the parameters and the time to them.</param>
/// <param name="domain">The box of states that the trajectories pass through, with the parameters and the time.</param>
internal sealed class TubeModel(IValueModel inner, Tape chart, Box domain) : IValueModel
{
    private readonly Substitution _chart = new(chart);

    public IValueModel Inner => inner;

    public Tape Chart => chart;

    public Box Domain => domain;

    private Formula Forward => field ??= new("tube", "The state beside the middle of the tube, and the time to go.", chart);

    private Formula Back => field ??= new(
        "from_tube", "The gradient in the state.", _chart.PullBack, [chart.InputCount, chart.Outputs.Length]);

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        int m = chart.Outputs.Length;
        Span<double> y = stackalloc double[m], given = stackalloc double[x.Length + m];
        Forward.Kernel(in x[0], ref y[0]);
        x.CopyTo(given);
        double value = inner.Evaluate(y, given[x.Length..]);
        if (!gradient.IsEmpty)
            Back.Kernel(in given[0], ref gradient[0]);
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        (double[] y, var gradient) = (chart.Evaluate(x), new double[chart.Outputs.Length]);
        inner.Evaluate(y, gradient);
        return _chart.PackedHessian(x, gradient, inner.PackedHessian(y));
    }

    /// <summary>Each state has its own coordinate, so the same entries of the inner costate are read.</summary>
    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads)
    {
        Cells y = code.Result("y", Forward, x), own = code.Array("own", y.Length);
        inner.Lower(code, y, own, ReadAxes.Among(reads.Axes, y.Length));
        code.Call(Back, x, own, costate);
    }

    public IValueModel At(ReadOnlySpan<double> p, Plant plant)
    {
        int n = plant.DynamicStates;
        return new TubeModel(
            inner, chart.Fix(n, p), new([.. domain.Lower[..n], domain.Lower[^1]], [.. domain.Upper[..n], domain.Upper[^1]]));
    }
}
