using HjbLearn;
using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>Figures 3 to 6, on independent uniform samples, as the paper's text has it.</summary>
internal static class VanDerPolFigures
{
    private const int TrajectorySamples = 15;

    private static readonly double[][] Starts = [[2, -1], [2, 1]];

    public static ControlProblem Problem { get; } = ExampleProblems.VanDerPol();

    /// <summary>The family of bases: HC(4) alone, and with TD(7) to TD(16).</summary>
    public static int[] Degrees { get; } = [0, .. Enumerable.Range(7, 10)];

    /// <summary>The study on uniform samples, and that on Sobol points.</summary>
    public static Study[] Studies(Run run) =>
    [
        .. from source in (Source[])[Source.Uniform(Problem), Source.Sobol(Problem)]
           select new Study(run, Problem, source) { Lambda = 1e-10, PublishedRepetitions = 100 },
    ];

    public static void Perform(Run run)
    {
        Study[] studies = Studies(run);
        Surfaces(run, studies[0]);
        AgainstSamples(run, studies[0]);
        OptimalTrajectory[] optimal = [.. Starts.Select(start => new PontryaginSolver(Problem).Solve(start))];
        Trajectories(run, studies[0], optimal);
        Successes(run, studies, optimal);
        AgainstTerms(run, studies[0]);
    }

    private static void Surfaces(Run run, Study study)
    {
        const int Samples = 25;
        Figure[] panels = run.Each("Figure 3", Method.Orders(degree: 0), method =>
            Plots.Value(study.Learn(method, Samples).ValueFunction, study.Training(Samples, 0)).WithTitle(method.Name));
        Figure maps = Figure.Grid(3, panels).WithColorRange(-2, 20);
        run.Save(3, $"Van der Pol's value function on HC(4), from {Samples} samples", maps);
    }

    private static void AgainstSamples(Run run, Study study)
    {
        int[] samples = run.Choose<int[]>([5, 10, 15, 20, 26, 35, 50, 65, 78, 100, 150, 200, 300], [10, 26, 78, 200]);
        Method[] methods = Method.Orders(degree: 10);
        Scores[] plain = study.Sweep("Figure 4a", methods.Select(method => method with { Lambda = 0 }), samples);
        Scores[] ridge = study.Sweep("Figure 4b", methods, samples);
        IEnumerable<Figure> panels = Charts.AgainstSamples(plain, Charts.WithResidual, "least squares")
            .Concat(Charts.AgainstSamples(ridge, Charts.WithResidual, "ridge, λ = 1e-10"));
        run.Save(4, $"Van der Pol on HC(4) ∪ TD(10), q = 78; {Charts.Sets(ridge)}", Figure.Grid(4, panels));
        run.Save("figure-4", Charts.Numbers(4, study, [.. plain, .. ridge]));
    }

    private static void Trajectories(Run run, Study study, OptimalTrajectory[] optimal)
    {
        Method[] methods = Method.Orders(degree: 8);
        FeedbackLaw[] laws = run.Each("Figure 5", methods, method => study.Learn(method, TrajectorySamples));
        IEnumerable<Figure> panels = Starts.Zip(optimal).SelectMany(pair =>
        {
            (double[] start, OptimalTrajectory best) = pair;
            Trace[] traces =
            [
                .. laws.Select(law => law.Simulate(start, Problem.Horizon)).Zip(methods, (loop, method) =>
                    new Trace(method.Name, CurveStyle.Solid, loop.EndTime, loop.State, loop.Control)),
                new("optimal", CurveStyle.Dashed, Problem.Horizon, best.State, best.Control),
            ];
            Figure Panel(string x, string y, Func<Trace, double, (double X, double Y)> point) =>
                Plots.Lines(x, y, traces.Select(trace => trace.Curve(point))).WithTitle($"from ({start[0]}, {start[1]})");
            return (Figure[])
            [
                Panel("x[0]", "x[1]", (trace, t) => (trace.State(t)[0], trace.State(t)[1])).WithXRange(-1, 4).WithYRange(-2, 2),
                Panel("t", "‖x‖", (trace, t) => (t, double.Hypot(trace.State(t)[0], trace.State(t)[1]))).WithYRange(0, 5),
                Panel("t", "u, clipped", (trace, t) => (t, Math.Clamp(trace.Control(t)[0], -25, 25))),
            ];
        });
        run.Save(5, $"Van der Pol's closed loop on HC(4) ∪ TD(8), from {TrajectorySamples} samples", Figure.Grid(3, panels));
    }

    /// <summary>Figure 5 shows one training set. This counts how typical it is.</summary>
    private static void Successes(Run run, Study[] studies, OptimalTrajectory[] optimal)
    {
        var table = new Table(
            "Training sets whose law costs within 10% of the optimum from both starts of Figure 5.",
            "sampling", "method", "sets", "good");
        (Study Study, Method Method)[] cases = [.. studies.SelectMany(study => Method.Orders(degree: 8).Select(m => (study, m)))];
        int[] counts = run.Each("Other sets", cases, item => Enumerable.Range(0, item.Study.Repetitions(item.Method))
            .AsParallel()
            .Select(set => item.Study.Learn(item.Method, TrajectorySamples, set))
            .Count(law => optimal.All(best => law.Simulate(best.State(0), Problem.Horizon).Cost < 1.1 * best.Value)));
        foreach (((Study study, Method method), int good) in cases.Zip(counts))
            table.Add(study.Sampling, method.Name, study.Repetitions(method), good);
        run.Save("figure-5", table);
    }

    private static void AgainstTerms(Run run, Study study)
    {
        int[] samples = [25, 50, 100, 200];
        IEnumerable<Method> methods = run.Choose(Degrees, [0, 8, 12, 16]).SelectMany(degree => Method.Orders(degree, 0.3, 0.5));
        Scores[] scores = study.Sweep("Figure 6", methods, samples);
        IEnumerable<Figure> panels = scores.GroupBy(point => point.Samples).SelectMany(row => Charts.Sobolev.Select(metric =>
            Charts.Panel(row, metric, "terms q", point => point.Terms!.Value, Label).WithTitle($"N = {row.Key}")));
        Figure grid = Figure.Grid(3, panels).WithLogAxes(x: false, y: true);
        run.Save(6, $"Van der Pol's errors against the basis; {Charts.Sets(scores)}", grid);
        run.Save("figure-6", Charts.Numbers(6, study, scores));

        static string Label(Scores point) => $"{point.Method.Name} (M = {point.Method.Equations(point.Samples, 2)})";
    }

    /// <summary>A closed loop or an optimal trajectory.</summary>
    private sealed record Trace(
        string Name, CurveStyle Style, double End, Func<double, double[]> State, Func<double, double[]> Control)
    {
        private const int Steps = 600;

        public Curve Curve(Func<Trace, double, (double X, double Y)> point)
        {
            (double X, double Y)[] points =
                [.. Enumerable.Range(0, Steps + 1).Select(i => point(this, End * ((double)i / Steps)))];
            return new Curve(Name, points.Select(p => p.X), points.Select(p => p.Y), Style);
        }
    }
}
