using System.Collections.Immutable;

namespace HjbLearn.Plotting;

/// <summary>Runs a law's closed loop, and makes panels of the runs.</summary>
internal sealed class Runs(FeedbackLaw law, double? duration, CancellationToken cancellationToken)
{
    // The slowest mode decays to e^-5, under a hundredth, which a picture no longer shows.
    private const double TimeConstants = 5;
    private const int StartsPerSide = 4;

    private readonly double _duration = duration is { } given ? Guard.Positive(given, nameof(duration))
        : double.IsFinite(law.Problem.Horizon) ? law.Problem.Horizon
        : law.Report.IsLocallyStable == true ? -TimeConstants / law.Report.ClosedLoopEigenvalues.Max(value => value.Real)
        : throw new ArgumentException("duration must be given, since the law is not known to settle.", nameof(duration));

    public ImmutableArray<Panel> AgainstOptimal(ReadOnlySpan<double> start)
    {
        ClosedLoopTrajectory run = law.Simulate(start, _duration, cancellationToken);
        OptimalTrajectory optimal = new PontryaginSolver(law.Problem).Solve(start, cancellationToken);
        double[] times = TimeSeries.Times(run, run.EndTime);
        double[] optimalTimes = TimeSeries.Times(run, Math.Min(_duration, optimal.Horizon));
        Plant plant = law.Problem.Plant;
        double[][] states = [.. times.Select(run.State)], controls = [.. times.Select(t => TimeSeries.Control(run, t))];
        return
        [
            .. Against("state", plant.Names.State, states, [.. optimalTimes.Select(optimal.State)], 0),
            .. Against("control", plant.Names.Control, controls, [.. optimalTimes.Select(optimal.Control)], start.Length),
            .. LimitCurves.Constraints(run, times, states, controls),
        ];

        IEnumerable<Panel> Against(string name, Func<int, string> nameOf, double[][] actual, double[][] ideal, int firstColor)
        {
            bool areStates = actual == states;
            IEnumerable<Curve> Pair(int i, string label) => new Curve[]
            {
                new(label, times, actual.Select(values => values[i])) { Color = Palette.At(firstColor + i) },
                new("optimal", optimalTimes, ideal.Select(values => values[i]), CurveStyle.Dashed) { Color = Palette.Ink },
            }.Select(curve => Seams.Break(curve, plant, null, areStates ? i : null));

            foreach (int[] group in TimeSeries.OfLikeScale(ideal))
            {
                IEnumerable<Curve> curves = group.SelectMany(i => Pair(i, TimeSeries.Label(nameOf(i), group)))
                    .Concat(areStates ? LimitCurves.Bounds(plant, group, _duration) : []);

                // A run that blows up would flatten the optimal one to a line.
                double reach = 3 * ideal.Max(values => group.Max(i => Math.Abs(values[i])));
                var axis = new Axis(name) { Range = run.Diverged && reach > 0 ? (-reach, reach) : null };
                var time = new Axis("t") { Range = (0, _duration) };
                yield return new Panel(time, axis, [.. curves.OrderBy(curve => curve.Style)]) { Title = TimeSeries.Title(run) };
            }
        }
    }

    public Panel Portrait(Slice slice)
    {
        IEnumerable<double[]> starts = Enumerable.Range(0, StartsPerSide).Select(i => (double)i / StartsPerSide).SelectMany(
            s => (double[][])[slice.State(s, 0), slice.State(1, s), slice.State(1 - s, 1), slice.State(0, 1 - s)]);
        List<Curve> curves = [];
        List<double[]> ends = [], shown = [];
        foreach (ClosedLoopTrajectory run in starts.Select(start => law.Simulate(start, _duration, cancellationToken)))
        {
            double[][] path = [.. TimeSeries.Times(run, run.EndTime).Select(run.State)];
            bool completed = run.Outcome == SimulationOutcome.Completed;
            var curve = new Curve(completed ? "closed loop" : TimeSeries.Ending(run), Across(path), Up(path)) { Directed = true };
            curves.Add(Seams.Break(curve, law.Problem.Plant, slice.XAxis, slice.YAxis));
            if (completed)
                ends.Add(path[^1]);
            if (!run.Diverged)
                shown.AddRange(path);
        }

        string last = ends.Count > 0 ? $"state at t = {Show.Number(_duration)}" : "";
        curves.Add(new(last, Across(ends), Up(ends), CurveStyle.Points) { Color = Palette.Ink });
        curves.AddRange(LimitCurves.Edge(law.Problem.Plant, slice));
        return new Panel(slice.AxisAround(slice.XAxis, shown), slice.AxisAround(slice.YAxis, shown), [.. curves]);

        IEnumerable<double> Across(IEnumerable<double[]> states) => states.Select(x => x[slice.XAxis]);
        IEnumerable<double> Up(IEnumerable<double[]> states) => states.Select(x => x[slice.YAxis]);
    }
}
