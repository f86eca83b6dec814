using System.Collections.Immutable;

namespace HjbLearn.Plotting;

/// <summary>Makes panels of a run against time.</summary>
internal static class TimeSeries
{
    private const int EvenPoints = 400;
    private const int MaxStepPoints = 2000;

    /// <summary>The share of a time that is just before it: beyond rounding, and far within a pixel.</summary>
    private const double JustBefore = 1 - 1e-9;

    public static ImmutableArray<Panel> Of(ClosedLoopTrajectory run)
    {
        Plant model = run.Setup.Law.Problem.Plant;
        double[] times = Times(run, run.EndTime);
        double[][] states = [.. times.Select(run.State)], parameters = [.. times.Select(run.Parameters)];
        double[][]? rests = model is { Parameters: > 0, Equilibrium: not null }
            ? [.. states.Zip(parameters, (x, p) => model.RestAt([.. x, .. p])!)]
            : null;
        double[][] controls = [.. times.Select(t => Control(run, t))];
        int n = model.DynamicStates;
        return
        [
            .. Panels("state", model.Names.State, states, rests, 0),
            .. Panels("control", model.Names.Control, controls, null, n),
            .. Panels("parameter", model.Names.Parameter, parameters, null, n + model.Controls),
            .. LimitCurves.Constraints(run, times, states, controls),
        ];

        IEnumerable<Panel> Panels(string name, Func<int, string> nameOf, double[][] rows, double[][]? aims, int firstColor)
        {
            foreach (int[] group in OfLikeScale(rows))
            {
                List<Curve> curves = [];
                foreach (int i in group)
                {
                    string label = Label(nameOf(i), group);
                    var curve = new Curve(label, times, rows.Select(row => row[i])) { Color = Palette.At(firstColor + i) };
                    curves.Add(Seams.Break(curve, run.Setup.Plant, null, rows == states ? i : null));
                    if (aims is not null && !model.SlowAxes.Contains(i) && aims.Any(aim => aim[i] != aims[0][i]))
                        curves.Add(new("set point", times, aims.Select(x => x[i]), CurveStyle.Dashed) { Color = Palette.Ink });
                }

                curves.AddRange(rows == states ? LimitCurves.Bounds(run.Setup.Plant, group, run.EndTime) : []);
                yield return new(new Axis("t") { Range = (0, run.EndTime) }, new Axis(name), [.. curves]) { Title = Title(run) };
            }
        }
    }

    /// <summary>A run that breaks down may have no control at its very end, so its last step keeps the one before.</summary>
    public static double[] Control(ClosedLoopTrajectory run, double t) =>
        run.Control(run is { Diverged: true, Times: [.., double lastStep, _] } ? Math.Min(t, lastStep) : t);

    /// <summary>A component's name in the legend; empty where colours repeat, so that a legend would mislead.</summary>
    public static string Label(string name, int[] group) => group.Length <= Palette.Count ? name : "";

    public static string Title(ClosedLoopTrajectory run) =>
        run.Outcome == SimulationOutcome.Completed ? "" : $"The loop {Ending(run)} at t = {Show.Number(run.EndTime)}";

    /// <summary>Groups the components of a trajectory so that none that moves is flattened by the others of its panel.</summary>
    public static IEnumerable<int[]> OfLikeScale(double[][] rows)
    {
        const double MaxRatio = 30;
        List<List<int>> groups = [];
        double Span(params IEnumerable<int> group) =>
            rows.Max(row => group.Max(i => row[i])) - rows.Min(row => group.Min(i => row[i]));
        for (int next = 0; next < rows[0].Length; next++)
        {
            List<int>? home = groups.Find(group =>
                Span([.. group, next]) is var whole && group.Append(next).All(i => Span(i) == 0 || MaxRatio * Span(i) >= whole));
            if (home is null)
                groups.Add(home = []);
            home.Add(next);
        }

        return groups.Select(group => group.ToArray());
    }

    public static string Ending(ClosedLoopTrajectory run) => run.Diverged ? "diverged" : "ran out of steps";

    /// <summary>Even times, and the integrator's own, which crowd where the motion is fast.</summary>
    public static double[] Times(ClosedLoopTrajectory run, double end)
    {
        int stride = 1 + run.Times.Length / MaxStepPoints;
        IEnumerable<double> even = Enumerable.Range(0, EvenPoints + 1).Select(i => end * ((double)i / EvenPoints));
        double[] own = [.. run.Times.Where((t, i) => i % stride == 0 && t <= end)];

        // A control that may jump at a time is also taken just before it, so that it is drawn as a step.
        bool jumps = stride == 1 && (run.Setup.SampleTime is not null || run.Setup.Delay > 0 || run.Setup.Schedule!.Varies);
        return [.. own.Union(even).Union(jumps ? own.Select(t => t * JustBefore) : []).Order()];
    }
}
