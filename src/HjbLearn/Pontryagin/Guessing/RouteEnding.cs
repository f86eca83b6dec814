using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>What it costs to end a route under the regulator of one steady state, at whichever turn of it is nearest.</summary>
internal sealed class RouteEnding(ScaledModel model, SteadyStates targets, SteadyState target)
{
    /// <summary>A regulator's value is trusted within this distance of its steady state.</summary>
    public const double Reach = 0.4;

    private readonly double[] _hessian = target.Regulator!.Hessian.ToRowMajorArray();
    private readonly double[] _gain = target.Regulator.Gain.ToRowMajorArray();
    private readonly double[] _departure = new double[model.States];
    private readonly double[] _periods = [.. Enumerable.Range(0, model.States).Select(targets.Period)];

    public SteadyState TargetOf(ReadOnlySpan<double> state) => targets.TurnedTo(target, state);

    /// <summary>The regulator's value, marked up as far as it would overstep the bounds; infinite beyond its reach.</summary>
    /// <param name="state">Where the regulator takes over.</param>
    /// <param name="left">The time to the horizon.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Cost(ReadOnlySpan<double> state, double left)
    {
        (int n, double[] rest, double[] departure) = (state.Length, target.Point, _departure);
        if (target.Conserving is not null && target.Distance(state, n) > Reach)
            return double.PositiveInfinity;
        for (int a = n - 1; a >= 0; a--)
        {
            double offset = state[a] - rest[a];
            departure[a] = offset -= _periods[a] > 0 ? targets.Turns(a, offset) : 0;
            if (!(Math.Abs(offset) <= Reach) && target.Conserving is null)
                return double.PositiveInfinity;
        }

        double value = 0, overstep = 1;
        for (int a = 0; a < n; a++)
        {
            for (int b = 0; b < n; b++)
                value += departure[a] * _hessian[a * n + b] * departure[b];
        }

        for (int j = 0; j < model.Controls && model.IsBounded; j++)
        {
            double trim = rest[n + j], push = 0;
            for (int a = 0; a < n; a++)
                push -= _gain[j * n + a] * departure[a];
            overstep = double.MaxNumber(overstep, Math.Abs(push / (model.Clamp(trim + push, j) - trim)));
        }

        left = model.Plant.Discount > 0 ? (1 - model.Plant.WeightAfter(left)) / model.Plant.Discount : left;
        return value / 2 * overstep + (model.IsInfinite ? 0 : left * target.CostRate);
    }
}
