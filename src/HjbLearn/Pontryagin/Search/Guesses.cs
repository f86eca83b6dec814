using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Search;

/// <summary>Makes the paths that descents begin from. Each depends on the problem and the start alone.</summary>
internal sealed class Guesses(CompiledProblem landscape)
{
    /// <summary>The ratio of one step of a first mesh to the last.</summary>
    private const double Growth = 1.6;

    /// <summary>A rollout this many domain widths from its start has left for good.</summary>
    private const double Lost = 1e3;

    private readonly ScaledModel _model = landscape.Model;
    private readonly FastestRate _gauge = new(landscape.Model);
    private readonly List<double> _times = [];

    public static RadauScheme Scheme => RadauScheme.With(3);

    /// <summary>
    /// A path that jumps to a place and stays. The first Newton step turns it into the linear regulator's answer.
    /// </summary>
    public void Resting(MeshPath path, double[] start, SteadyState place)
    {
        _times.Clear();
        _times.Add(0);
        Lay(path, start, place, HorizonAfter(0, place));
        for (int point = 1; point <= path.StageCount; point++)
            place.Point.CopyTo(path.Point(point));
    }

    /// <summary>The plant under the clipped linear regulator. False if that does not bring it near the place.</summary>
    public bool Regulated(MeshPath path, double[] start, SteadyState place)
    {
        if (place.Regulator is not { } regulator)
            return false;
        double[][] gain = regulator.Gain.ToRowArrays();
        double near = 0.02 * place.Distance(start, _model.States);
        double until = _model.IsInfinite ? 200 / regulator.SlowestDecay : _model.Plant.Horizon;
        (Flow flow, IntegrationEnd end) = Roll(start, until, Control, state => place.Distance(state, _model.States) <= near);
        if (place.Distance(flow.States[^1], _model.States) > near && (_model.IsInfinite || end != IntegrationEnd.Completed))
            return false;
        Follow(path, start, flow, Control, place);
        return true;

        double Control(ReadOnlySpan<double> state, int j)
        {
            double control = place.Point[_model.States + j];
            for (int a = 0; a < gain[j].Length; a++)
                control -= gain[j][a] * (state[a] - place.Point[a]);
            return control;
        }
    }

    /// <summary>
    /// The plant under a constant control for a while, then a glide to the nearest place. Different pushes lead to different ways
    /// round an obstacle, or different numbers of swings.
    /// </summary>
    public void Pushed(MeshPath path, double[] start, int variant)
    {
        double duration = Math.Min(landscape.ResponseTime * (1 + variant / 3 * 1.5), 0.6 * _model.Plant.Horizon);
        double[] push = Push(variant);
        (Flow flow, _) = Roll(start, duration, (_, j) => push[j], state => Distance(state, start) > 3);
        SteadyState place = landscape.Places.MinBy(place => place.Distance(flow.States[^1], _model.States)) ?? Stay(start);
        Follow(path, start, flow, (_, j) => push[j], place);
    }

    /// <summary>A route that the scout found.</summary>
    public void Scouted(MeshPath path, double[] start, RouteSearch scout, Route route)
    {
        var stops = new Waypoint[route.Legs + 1];
        stops[^1] = route.End;
        for (int leg = route.Legs; leg > 0; leg--)
            stops[leg - 1] = stops[leg].Previous!;
        double horizon = _model.Plant.Horizon;
        IEnumerable<double> times = stops.Select((_, leg) => (leg + 0.5) * scout.Leg > horizon ? horizon : leg * scout.Leg);
        Follow(path, start, times, route.Place ?? landscape.Places.FirstOrDefault() ?? Stay(start), t =>
        {
            int leg = Math.Min((int)(t / scout.Leg - 1e-9), route.Legs - 1);
            double[] point = [.. stops[leg].Point[.._model.States], .. stops[leg + 1].Point[_model.States..]];
            scout.Advance(point, t - leg * scout.Leg);
            return point;
        });
    }

    /// <summary>
    /// When the state runs off to infinity under no control and under pushes either way; null if it ever does not.
    /// </summary>
    public double? EscapeTime(double[] start)
    {
        double until = _model.IsInfinite ? 20 * landscape.ResponseTime : _model.Plant.Horizon, latest = 0;
        for (int variant = 0; variant < 3; variant++)
        {
            double[] push = Push(variant);
            (Flow flow, IntegrationEnd end) = Roll(start, until, (_, j) => push[j], _ => false, 1e12);
            if (Distance(flow.States[^1], start) < Lost / 100 || end == IntegrationEnd.Completed)
                return null;
            latest = Math.Max(latest, flow.Times[^1]);
        }

        return latest;
    }

    public SteadyState Stay(double[] start) => new(_model.PointAt(start), null);

    /// <summary>In turn no push, a push, and its opposite, each about as dear as the state cost across the domain.</summary>
    private double[] Push(int variant)
    {
        var random = new Random(variant / 3);
        return [.. _model.Plant.Trim
            .Select((trim, j) => trim + (variant % 3 == 0 ? 0 : variant % 3 == 1 == (random.Next(2) == 0) ? 1 : -1)
            * Math.Sqrt(_model.CostRate / _model.Plant.ControlWeight(j)))];
    }

    private static double Distance(double[] state, double[] start) => state.Select((y, a) => Math.Abs(y - start[a])).Max();

    private double HorizonAfter(double time, SteadyState place) =>
        _model.IsInfinite ? time + 6 / place.Regulator!.SlowestDecay : _model.Plant.Horizon;

    private double FirstStep(double[] point, double span) =>
        Math.Clamp(1 / _gauge.At(point), 1e-14 * span, span / 8);

    private (Flow, IntegrationEnd) Roll(
        double[] start, double until, Policy policy, Func<double[], bool> stop, double lost = Lost)
    {
        int n = _model.States;
        double[] point = _model.PointAt(start);
        var flow = new Flow(Scheme, start[..n]);
        var integrator = new Integrator(
            2e-2, landscape.Places is [var home, ..] ? home.Point[..n] : _model.Centre, double.MaxValue, 1000);
        return (flow, (integrator with { MaxGrowth = 2 }).Advance(
            flow, Rate, until, FirstStep(start, until), state => stop(state) || Distance(state, start) > lost));

        void Rate(ReadOnlySpan<double> state, Span<double> rates)
        {
            Fill(point, state, policy);
            _model.Values(in point[0], ref rates[0]);
        }
    }

    private void Fill(Span<double> point, ReadOnlySpan<double> state, Policy policy)
    {
        point.Clear();
        state.CopyTo(point);
        for (int j = 0; j < _model.Controls; j++)
            point[_model.States + j] = _model.Clamp(policy(state, j), j);
    }

    private void Follow(MeshPath path, double[] start, Flow flow, Policy policy, SteadyState place) =>
        Follow(path, start, flow.Times, place, t =>
        {
            var point = new double[_model.PointLength];
            Fill(point, flow.State(t), policy);
            return point;
        });

    /// <summary>Takes the given points up to the last of the times, and glides from there to the place.</summary>
    private void Follow(
        MeshPath path, double[] start, IEnumerable<double> times, SteadyState place, Func<double, double[]> pointAt)
    {
        _times.Clear();
        _times.AddRange(times);
        double end = _times[^1], glide = landscape.ResponseTime;
        double[] last = pointAt(end)[.._model.States];
        Lay(path, start, place, HorizonAfter(end, place));
        for (int point = 0; point < path.StageCount; point++)
        {
            (int k, int i) = Math.DivRem(point, Scheme.Stages);
            double t = path.StageTime(k, i), left = Math.Exp((end - t) / glide);
            (t <= end ? pointAt(t) : place.Point).CopyTo(path.Stage(k, i));
            for (int a = 0; a < last.Length && t > end; a++)
                path.Stage(k, i)[a] += left * (last[a] - place.Point[a]);
        }
    }

    /// <summary>Completes the mesh with growing steps, so that stiffness costs only its logarithm.</summary>
    private void Lay(MeshPath path, double[] start, SteadyState place, double horizon)
    {
        double h = _times.Count > 1
            ? Math.Min(Math.Max(_times[^1] - _times[^2], _times[^1] / _times.Count), landscape.ResponseTime)
            : FirstStep(start, horizon);
        for (; _times[^1] < horizon; h = Math.Min(h * Growth, Math.Min(horizon / 4, StepForRinging(place))))
            _times.Add(_times[^1] + 1.4 * h < horizon ? _times[^1] + h : horizon);
        path.Reshape(CollectionsMarshal.AsSpan(_times), Scheme);
        path.Target = place;
        start.CopyTo(path.Start);
    }

    /// <summary>
    /// A third of a period of any lightly damped pole, and more as it dies away. Beyond a limit, refinement takes over.
    /// </summary>
    private double StepForRinging(SteadyState place)
    {
        double step = double.PositiveInfinity;
        foreach (System.Numerics.Complex pole in place.Regulator?.Poles ?? [])
        {
            if (pole.Imaginary > -3 * pole.Real && _times.Count < 1500)
                step = Math.Min(step, 2 / pole.Imaginary * Math.Exp(-pole.Real * _times[^1] / 4));
        }

        return step;
    }

    private delegate double Policy(ReadOnlySpan<double> state, int control);
}
