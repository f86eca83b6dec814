using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels;

/// <summary>
/// A model that repeats: its inputs are brought on to one turn, and its free states to the middle of the domain, before another
/// model reads them.
/// </summary>
internal sealed class WrappedModel : IValueModel
{
    private readonly Formula _wrap;
    private readonly int[] _free;

    private WrappedModel(IValueModel inner, Plant plant, Turns turns, bool followsSetPoint)
    {
        (Inner, Turns, FollowsSetPoint, _free) = (inner, turns, followsSetPoint, plant.FreeAxes);
        var graph = new ExprGraph();
        int[] x = graph.Inputs(0, plant.States);
        int[] middle = followsSetPoint ? plant.SetPoint(graph, x) : [.. plant.Domain.CentrePoint().Select(graph.Constant)];
        int[] way = turns.Difference(graph, x, middle);
        int[] wrapped = [.. x.Select(
            (entry, a) => turns.Axes.Contains(a) || _free.Contains(a) ? graph.Add(middle[a], way[a]) : entry)];
        _wrap = new(
            "wrap", "The state, with each angle brought on to one turn and any free state at rest.",
                graph.ToTape(x.Length, wrapped));
    }

    public IValueModel Inner { get; }

    public Turns Turns { get; }

    /// <summary>
    /// Whether the turn is that about the set point, which may move. Otherwise it is about the domain's middle.
    /// </summary>
    public bool FollowsSetPoint { get; }

    /// <summary>From the inputs to those of the inner model.</summary>
    public Tape Wrap => _wrap.Tape;

    public IValueModel Core => Inner.Core;

    public Box Domain => Inner.Domain;

    public bool IsSmooth => Inner.IsSmooth;

    /// <summary>The model itself where nothing repeats.</summary>
    public static IValueModel Around(IValueModel inner, Plant plant, Turns turns, bool followsSetPoint) =>
        turns.Axes.Length + plant.FreeAxes.Length == 0 ? inner : new WrappedModel(inner, plant, turns, followsSetPoint);

    /// <summary>A model in place of another's core, on the same turns if that has any.</summary>
    public static IValueModel Like(IValueModel model, IValueModel core, Plant plant) =>
        model is WrappedModel wrapped ? Around(core, plant, wrapped.Turns, wrapped.FollowsSetPoint) : core;

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Span<double> wrapped = stackalloc double[x.Length];
        _wrap.Kernel(in x[0], ref wrapped[0]);
        double value = Inner.Evaluate(wrapped, gradient);
        foreach (int axis in gradient.IsEmpty ? [] : _free)
            gradient[axis] = 0;
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        double[] hessian = Inner.PackedHessian(Wrap.Evaluate(x));
        foreach (int axis in _free)
        {
            for (int other = 0; other < x.Length; other++)
                hessian[PackedSymmetric.Index(Math.Min(axis, other), Math.Max(axis, other), x.Length)] = 0;
        }

        return hessian;
    }

    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads)
    {
        Inner.Lower(code, code.Result("wrapped", _wrap, x), costate, reads);
        foreach (int axis in _free)
            costate[axis] = 0;
    }

    public IValueModel At(ReadOnlySpan<double> p, Plant plant) =>
        new WrappedModel(Inner.At(p, plant), plant, new(Turns.Periods[..plant.States], plant), FollowsSetPoint);
}
