namespace HjbLearn.Pontryagin.Guessing;

/// <summary>Makes the paths that descents begin from. Each depends on the problem and the start alone.</summary>
internal sealed class Guesses(CompiledProblem problem)
{
    /// <summary>No push, a push and its opposite: <see cref="Pushed"/> takes them in turn.</summary>
    public const int PushesInSet = 3;

    /// <summary>Each set of pushes lasts this many response times longer than the one before.</summary>
    private const double PushLengthening = 1.5;

    /// <summary>A push ends by this share of the horizon, to leave time to settle, or this many units from its start.</summary>
    private const double LatestPushEnd = 0.6, FarthestPush = 3;

    /// <summary>
    /// A regulator has done its job within this share of its first distance, and failed after so many time constants.
    /// </summary>
    private const double Arrival = 0.02, RegulatorTimeLimit = 200;

    /// <summary>A rollout this many units from its start has left for good.</summary>
    private const double Lost = 1e3;

    /// <summary>
    /// An escape is watched for this many response times. It has this many units behind it when its steps fail, or else so many.
    /// </summary>
    private const double EscapeTimeLimit = 20, EscapeDistance = 10, Infinity = 1e12;

    /// <summary>A rollout is only a guess, so it is loose and short. Its steps, which become a mesh, at most double.</summary>
    private static readonly Integrator Rollout = new(Tolerance: 2e-2, [], double.MaxValue, MaxSteps: 1000) { MaxGrowth = 2 };

    private readonly ScaledModel _model = problem.Model;
    private readonly FirstMesh _mesh = new(problem);

    private delegate double ControlRule(ReadOnlySpan<double> state, int control);

    /// <summary>
    /// A path that jumps to a steady state and stays. The first Newton step turns it into the linear regulator's answer.
    /// </summary>
    public MeshPath Resting(double[] start, SteadyState target, MeshPath? room = null)
    {
        MeshPath path = _mesh.Lay(start, [0], target, room);
        for (int point = 1; point <= path.StageCount; point++)
            target.Point.CopyTo(path.Point(point));
        return path;
    }

    /// <summary>The plant under the clipped linear regulator. Null if that does not bring it near the target.</summary>
    public MeshPath? Regulated(double[] start, SteadyState target)
    {
        if (target.Regulator is not { } regulator)
            return null;
        ControlRule control = Feedback(target);
        double near = Arrival * target.Distance(start, _model.States);
        double until = _model.IsInfinite ? RegulatorTimeLimit / regulator.SlowestDecay : _model.Horizon;
        (Flow flow, IntegrationEnd end) = Roll(start, until, control, state => target.Distance(state, _model.States) <= near);
        bool arrived = target.Distance(flow.States[^1], _model.States) <= near;
        return arrived || (!_model.IsInfinite && end == IntegrationEnd.Completed) ? Follow(start, flow, control, target) : null;
    }

    /// <summary>
    /// The plant under a constant control for a while, then a glide to the nearest steady state. Different pushes lead to
    /// different ways round an obstacle, or different numbers of swings.
    /// </summary>
    public MeshPath Pushed(double[] start, int variant)
    {
        double duration = problem.ResponseTime * (1 + variant / PushesInSet * PushLengthening);
        ControlRule push = Push(start, variant);
        duration = Math.Min(duration, LatestPushEnd * _model.Horizon);
        (Flow flow, _) = Roll(start, duration, push, state => Distance(state, start) > FarthestPush);
        return Follow(start, flow, push, Nearest(start, flow.States[^1]));
    }

    /// <summary>The plant under its trim up to a finite horizon, as it may be on a limit cycle. Null if it runs away.</summary>
    public MeshPath? Coasting(double[] start)
    {
        ControlRule trim = Push(start, variant: 0);
        return Roll(start, _model.Horizon, trim, _ => false) is (var flow, IntegrationEnd.Completed)
            ? Follow(start, flow, trim, Home(start))
            : null;
    }

    /// <summary>A route that the coarse dynamic programming found.</summary>
    public MeshPath Routed(double[] start, RouteSearch search, Route route)
    {
        var stops = new Waypoint[route.Legs + 1];
        stops[^1] = route.End;
        for (int leg = route.Legs; leg > 0; leg--)
            stops[leg - 1] = stops[leg].Previous!;
        double horizon = _model.Horizon;
        double[] times = [.. stops.Select((_, leg) => (leg + 0.5) * search.Leg > horizon ? horizon : leg * search.Leg)];
        return Follow(start, times, route.Target ?? Home(start), t =>
        {
            // A node belongs to the leg that ends there, however it was rounded.
            int leg = Math.Min((int)(t / search.Leg - 1e-9), route.Legs - 1);
            double[] point = [.. stops[leg].Point[.._model.States], .. stops[leg + 1].Point[_model.States..]];
            search.Advance(point, t - leg * search.Leg);
            return point;
        });
    }

    /// <summary>
    /// A known run, moved to the turn and the parameters of the start, up to the horizon; and then a glide to the nearest steady
    /// state. If the run is another start's optimum, the first Newton steps turn it into the neighbouring extremal.
    /// </summary>
    public MeshPath Following(double[] start, KnownRun run)
    {
        double[] first = _model.Plant.Scale(run.StateAndControl(0).AsSpan(0, _model.States));
        SteadyStates targets = problem.Targets(start);
        double[] shifts =
            [.. first.Select((y, a) => a < _model.Plant.DynamicStates ? targets.Turns(a, start[a] - y) : start[a] - y)];
        double[] PointAt(double t)
        {
            double[] known = run.StateAndControl(t), point = _model.PointAt(_model.Plant.Scale(known.AsSpan(0, _model.States)));
            known.AsSpan(_model.States).CopyTo(point.AsSpan(_model.States));
            for (int a = 0; a < shifts.Length; a++)
                point[a] += shifts[a];
            return point;
        }

        double[] times = [.. run.Times.Select(t => Math.Min(t, _model.Horizon)).Distinct()];
        return Follow(start, times, Nearest(start, PointAt(times[^1])), PointAt);
    }

    /// <summary>
    /// When and in which states the plant runs off to infinity, under no control, under pushes either way and under its
    /// regulator; null if it ever does not.
    /// </summary>
    public (double Time, string States)? Escape(double[] start)
    {
        double until = _model.IsInfinite ? EscapeTimeLimit * problem.ResponseTime : _model.Horizon;
        (double Time, string States) latest = (0, "");
        IEnumerable<ControlRule> rules = Enumerable.Range(0, PushesInSet).Select(variant => Push(start, variant));
        foreach (ControlRule rule in Home(start).Regulator is null ? rules : rules.Append(Feedback(Home(start))))
        {
            (Flow flow, IntegrationEnd end) = Roll(start, until, rule, _ => false, lost: Infinity);
            if (Distance(flow.States[^1], start) < EscapeDistance || end is IntegrationEnd.Completed or IntegrationEnd.OutOfSteps)
                return null;
            if (flow.Times[^1] >= latest.Time)
                latest = (flow.Times[^1], _model.Plant.Names.Leading([.. flow.States[^1].Select((y, a) => y - start[a])]));
        }

        return latest;
    }

    /// <summary>The first steady state, or the start itself where there is none.</summary>
    public SteadyState Home(double[] start) => problem.Targets(start).Found.FirstOrDefault() ?? new(_model.PointAt(start), null);

    /// <summary>The steady states nearest a start, each on its nearest turn or on one either side of that.</summary>
    public SteadyState[] NearestTargets(double[] start, int count)
    {
        SteadyStates targets = problem.Targets(start);
        SteadyState[] Nearest(IEnumerable<SteadyState> states) => [.. states
            .OrderBy(state => start.Take(_model.States).Zip(state.Point, (y, z) => (y - z) * (y - z)).Sum()).Take(count)];

        // The squared distance is a sum over the axes, so the nearest of all are among the nearest so far after each axis.
        SteadyState[] nearest = Nearest(targets.Distinct.Select(state => targets.TurnedTo(state, start)));
        foreach (int axis in Enumerable.Range(0, _model.States).Where(axis => targets.Period(axis) > 0))
        {
            nearest = Nearest(nearest.SelectMany(state =>
                (SteadyState[])[state, state.Moved(axis, targets.Period(axis)), state.Moved(axis, -targets.Period(axis))]));
        }

        return nearest;
    }

    private static double Distance(double[] state, double[] start) => state.Select((y, a) => Math.Abs(y - start[a])).Max();

    private SteadyState Nearest(double[] start, double[] state) => problem.Targets(start).Nearest(state) ?? Home(start);

    private ControlRule Feedback(SteadyState target)
    {
        double[][] gain = target.Regulator!.Gain.ToRowArrays();
        return (state, j) =>
        {
            double control = target.Point[_model.States + j];
            for (int a = 0; a < gain[j].Length; a++)
                control -= gain[j][a] * (state[a] - target.Point[a]);
            return control;
        };
    }

    /// <summary>
    /// Each set pushes every control a way of its own, chosen at random: with the regulator's first move or against it, so that
    /// mirrored starts get mirrored pushes.
    /// </summary>
    private ControlRule Push(double[] start, int variant)
    {
        (int set, int member) = Math.DivRem(variant, PushesInSet);
        var random = new Random(set);
        int sign = ((int[])[0, 1, -1])[member];
        ControlRule? regulator = Home(start) is { Regulator: not null } home ? Feedback(home) : null;
        double[] push = [.. _model.TrimAt(start).Select((u, j) =>
            u + sign * (1 - 2 * random.Next(2)) * (regulator?.Invoke(start, j) < u ? -1 : 1) * _model.TypicalPush(j))];
        return (_, j) => push[j];
    }

    private (Flow, IntegrationEnd) Roll(
        double[] start, double until, ControlRule rule, Func<double[], bool> stop, double lost = Lost)
    {
        int n = _model.States;
        double[] point = _model.PointAt(start);
        SteadyState? home = problem.Targets(start).Found.FirstOrDefault();
        var flow = new Flow(FirstMesh.SchemeFor(home), start[..n]);
        Integrator integrator = Rollout with { Centre = home?.Point[..n] ?? _model.Centre };
        if (home is { RingsForLong: true })
        {
            integrator = integrator with
            {
                MaxSteps = FirstMesh.MaxRingingSteps,
                LongestStep = t => FirstMesh.StepForRinging(home, t),
            };
        }

        var step = new RadauStep(flow.Scheme, n, Rate, new(_model.Controls, Control, RateUnder));
        return (flow, integrator.Advance(
            flow, step, until, _mesh.FirstStep(start, until), state => stop(state) || Distance(state, start) > lost));

        void Rate(double time, ReadOnlySpan<double> state, Span<double> rates)
        {
            Fill(point, state, rule);
            _model.Values(in point[0], ref rates[0]);
        }

        void Control(double time, ReadOnlySpan<double> state, Span<double> control)
        {
            Fill(point, state, rule);
            point.AsSpan(n, control.Length).CopyTo(control);
        }

        void RateUnder(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> control, Span<double> rates)
        {
            state.CopyTo(point);
            control.CopyTo(point.AsSpan(n));
            _model.Values(in point[0], ref rates[0]);
        }
    }

    private void Fill(Span<double> point, ReadOnlySpan<double> state, ControlRule rule)
    {
        point.Clear();
        state.CopyTo(point);
        for (int j = 0; j < _model.Controls; j++)
            point[_model.States + j] = _model.Clamp(rule(state, j), j);
    }

    private MeshPath Follow(double[] start, Flow flow, ControlRule rule, SteadyState target) =>
        Follow(start, [.. flow.Times], target, t =>
        {
            var point = new double[_model.PointLength];
            Fill(point, flow.State(t), rule);
            return point;
        });

    /// <summary>Takes the given points up to the last of the times, and glides from there to the target.</summary>
    private MeshPath Follow(double[] start, double[] times, SteadyState target, Func<double, double[]> pointAt)
    {
        double end = times[^1];
        double[] last = pointAt(end)[.._model.States];
        MeshPath path = _mesh.Lay(start, times, target);
        for (int point = 0; point < path.StageCount; point++)
        {
            (int k, int i) = Math.DivRem(point, path.Scheme.Stages);
            double t = path.StageTime(k, i), left = Math.Exp((end - t) / problem.ResponseTime);
            (t <= end ? pointAt(t) : target.Point).CopyTo(path.Stage(k, i));
            for (int a = 0; a < last.Length && t > end; a++)
                path.Stage(k, i)[a] += left * (last[a] - target.Point[a]);
        }

        return path;
    }
}
