namespace HjbLearn.Labelling;

/// <summary>The labels of a continuous control, from Pontryagin's equations.</summary>
internal sealed class ContinuousLabeller(PontryaginSolver solver) : ILabeller
{
    /// <summary>
    /// A gradient this small beside the Hessian comes from an equilibrium typed to eight digits, and is meant as 0.
    /// </summary>
    private const double NegligibleSlope = 1e-6;

    public ControlProblem Problem => solver.Problem;

    public double Tolerance => solver.Options.Tolerance;

    public double Slack => Hardening.Kept;

    public int ThreadsThatFit => solver.ThreadsThatFit;

    public (ISolution? Solution, string? Failure) Search(
        double[] start, bool hessian, CancellationToken cancellationToken, KnownRun? run = null)
    {
        SearchResult result = solver.Search(start, Wants(hessian), cancellationToken, run);
        return (Wrap(start, result.Solution, hasRivals: result.Guide is not null), result.Failure?.Reason);
    }

    public ISolution? Follow(double[] start, KnownRun run, double tolerance, CancellationToken cancellationToken) =>
        Wrap(start, solver.TryFollow(start, run, Loose(tolerance), cancellationToken), hasRivals: true);

    public ISolution? Undercut(
        double[] start, double value, Guide? own, Guide[] offered, bool hessian, CancellationToken token) =>
        Wrap(start, solver.TryUndercut(start, value, own, offered, Wants(hessian), token), hasRivals: true);

    public (Sample? Label, string? Failure) AtRest(double[] rest, CancellationToken cancellationToken)
    {
        Plant plant = Problem.Plant;
        if (plant.MustSettle)
            return (LinearRegulator.Label(plant.OperatingPointAt(rest)), null);

        var tight = new PontryaginSolver(Problem, solver.Options with { Tolerance = Math.Min(Tolerance, 1e-9) });
        Solution? solution = tight.TrySolve(rest, Wanted.Hessian, out SolveFailure? failure, cancellationToken)
            ?? solver.TrySolve(rest, Wanted.Hessian, out failure, cancellationToken);
        if (solution is null)
            return (null, failure!.Reason);

        double[] widths = [.. Enumerable.Range(0, plant.States).Select(plant.Domain.HalfWidth)];
        double curvature = widths.Select((width, i) =>
            Math.Abs(solution.PackedHessian[PackedSymmetric.Index(i, i, rest.Length)]) * width * width).Max();
        bool flat = widths[..plant.DynamicStates].Select((width, i) => Math.Abs(solution.Gradient[i]) * width).Max()
            <= NegligibleSlope * curvature;
        double[] gradient = [.. solution.Gradient.Select((slope, i) => flat && i < plant.DynamicStates ? 0 : slope)];
        return (new([.. rest], solution.Value, [.. gradient], packedHessian: [.. solution.PackedHessian]), null);
    }

    public Turns FindTurns(CancellationToken cancellationToken) => solver.FindTurns(cancellationToken);

    public double[] Position(double[] start) => solver.Position(start);

    /// <summary>The labels of one of its solutions at some rising times, for what is then left of the horizon.</summary>
    public Sample[] At(ISolution solution, double[] times, double? tolerance, bool hessians, CancellationToken token)
    {
        Tolerances allowed = tolerance is { } loose ? Loose(loose) : Tolerances.For(Tolerance, hessians);
        return times is [] ? [] : ((Found)solution).Along(new(Spacing: 1, times.Length) { Times = times }, allowed, token);
    }

    private static Wanted Wants(bool hessian) => hessian ? Wanted.Path | Wanted.Hessian : Wanted.Path;

    /// <summary>A rough label is fitted by its value and gradient first, so its Hessian may be ten times as far off.</summary>
    private static Tolerances Loose(double tolerance) => new(tolerance, 10 * tolerance);

    private Found? Wrap(double[] start, Solution? solution, bool hasRivals) => solution is null ? null : new(
        solver, solution.Path,
        new([.. start], solution.Value, [.. solution.Gradient], packedHessian: [.. solution.PackedHessian]), hasRivals);

    private sealed record Found(PontryaginSolver Solver, MeshPath Path, Sample Label, bool HasRivals) : ISolution
    {
        public Guide Guide => field ??= Guide.Of(Path);

        public IEnumerable<Sample> Along(int count, bool hessians, CancellationToken cancellationToken)
        {
            // Some labels fail their check, so twice as many are asked for; but with many states each takes a finer mesh.
            const int ManyStates = 40;
            var density = new LabelDensity(Spacing: 1e-3, (Path.Model.States < ManyStates ? 2 : 1) * (count + 1));
            Sample[] labels = Along(density, Tolerances.For(Solver.Options.Tolerance, hessians), cancellationToken);
            return Enumerable.Range(1, labels.Length > 0 ? count : 0).Select(i => (int)((long)i * labels.Length / (count + 1)))
                .Distinct().Select(i => labels[i]);
        }

        public IEnumerable<Sample> RoughlyAlong(int most, double spacing, double tolerance, CancellationToken token) =>
            Along(new(spacing, most), Loose(tolerance), token);

        public Sample[] Along(LabelDensity density, Tolerances tolerances, CancellationToken token) =>
            [.. Solver.LabelAlong(Path, density, tolerances, token).Select(label => Sample.Along(label, Label.Trajectory))];
    }
}
