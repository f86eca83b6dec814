namespace HjbLearn;

public sealed partial class FeedbackLaw
{
    /// <summary>How the law was made, and any reasons to distrust it. Print it.</summary>
    public LawReport Report { get => field ??= new() { Program = Program }; private init; }

    /// <summary>
    /// The linear-quadratic regulator u* - K(x - x*) about the problem's equilibrium, clipped to the bounds: the baseline to
    /// beat. Its gain is that of an infinite horizon, whatever the problem's is. With a sample time it is the exact discrete
    /// regulator, and with parameters its gain follows them.
    /// </summary>
    /// <param name="problem">The problem.</param>
    /// <exception cref="InvalidProblemException">
    /// There is no equilibrium, the linearisation is unstabilisable or undetectable, or the cost is indefinite. The message says
    /// which.
    /// </exception>
    public static FeedbackLaw Lqr(ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        FeedbackLaw law = LinearRegulator.For(problem);
        var report = new LawReport { Notes = [.. problem.Plant.Notes] };
        return law.With(law.Step is null ? LocalStability.Describe(law, report) : report);
    }

    /// <summary>
    /// The ordinary law that has the given parameters. It gives the same controls to round-off, and faster. Its report keeps this
    /// law's warnings, but not the runs and the starts, which had other parameters.
    /// </summary>
    /// <param name="p">The parameters, within their range.</param>
    /// <exception cref="ArgumentException">They are of the wrong length, or outside their range.</exception>
    public FeedbackLaw At(params ReadOnlySpan<double> p)
    {
        ControlProblem problem = Problem.At(p);
        if (p.IsEmpty)
            return this;
        IValueModel model = Fitted.Model.At(p, problem.Plant);
        IValueModel policy = ReferenceEquals(Policy, Fitted.Model) ? model : Policy.At(p, problem.Plant);
        Polynomial? section = ProjectedModel.PolynomialOf(model);
        FitReport? Narrowed(FitReport? fit) =>
            fit is null || section is null ? fit : fit with { TermCount = section.IndexSet.Count, Margin = section.Margin };
        double[] point = [.. new double[problem.StateCount], .. p, .. new double[problem.Plant.Parameters]];
        Routine program = Step is null
            ? LawProgram.At(Program, p, problem.Plant, policy)
            : LawProgram.FirstSample(problem.Plant, ControllerMemory.At(Step, Problem.Plant.Steady(point), problem.Plant));
        var law = new FeedbackLaw(
            problem, new(model) { Report = Narrowed(Fitted.Report) }, policy, program, Correction?.Fix(problem.Plant.States, p));
        LawReport report = Report.WithoutRuns() with { Fit = Narrowed(Report.Fit) };
        report = report.Note(
            $"This is the law at p = {Show.Vector(p)}. The figures of its fit are those over the whole range of the parameters.");
        return law.With(report.ClosedLoopEigenvalues.IsEmpty ? report : report with
        {
            ClosedLoopEigenvalues = LocalStability.Describe(law, new LawReport()).ClosedLoopEigenvalues,
        });
    }

    /// <summary>
    /// Runs the closed loop, with steps that adapt to a relative error of about 1e-8. Stiff plants are welcome. The control is
    /// held for the problem's sample time, if it has one. <see cref="Simulator"/> has more settings.
    /// </summary>
    /// <param name="x">The start.</param>
    /// <param name="duration">
    /// How long to run. A loop that diverges ends early: see <see cref="ClosedLoopTrajectory.Outcome"/>.
    /// </param>
    /// <param name="cancellationToken">Stops the run.</param>
    /// <exception cref="ArgumentException">The model or the law has no finite value at the start.</exception>
    /// <exception cref="InvalidOperationException">The law has parameters: use <see cref="Simulator"/>.</exception>
    public ClosedLoopTrajectory Simulate(
        ReadOnlySpan<double> x, double duration, CancellationToken cancellationToken = default) =>
        Simulator.For(this).Run(x, duration, cancellationToken);

    /// <summary>Measures the value function and the control against labelled samples, point by point.</summary>
    /// <remarks>
    /// Labels are those of the continuous problem, so with a sample time this measures the fit before the hold.
    /// </remarks>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the law has not seen.</param>
    public ValidationReport Validate(Dataset dataset) => Validation.Run(this, dataset);

    /// <summary>
    /// Runs the closed loop from the state of each sample, on all cores, and compares its cost with the sample's value.
    /// </summary>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the law has not seen.</param>
    /// <param name="cancellationToken">Stops the runs.</param>
    public VerificationReport Verify(Dataset dataset, CancellationToken cancellationToken = default) =>
        Simulator.For(this).Verify(dataset, cancellationToken);

    /// <summary>The same as <see cref="Report"/> prints.</summary>
    public override string ToString() => Report.ToString();

    /// <summary>The same control, with another value function beside it, and no report.</summary>
    internal FeedbackLaw With(ValueFunction function) =>
        new(Problem, function, Policy, Program, Correction) { StateController = StateController };

    internal FeedbackLaw With(LawReport report) => new(Problem, Fitted, Policy, Program, Correction)
    {
        Report = report with
        {
            Program = Program,
            HoldLimit = report.ClosedLoopEigenvalues.IsEmpty ? null : new(() => LinearLoop.LongestSampleTime(this)),
        },
        StateController = StateController,
    };
}
