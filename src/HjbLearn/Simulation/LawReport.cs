using System.Collections.Immutable;
using System.Numerics;

namespace HjbLearn;

/// <summary>How a law was made, the evidence gathered on the way, and any reasons to distrust it. Immutable.</summary>
public sealed record LawReport
{
    /// <summary>The confidence of <see cref="FailureBound"/>.</summary>
    public const double Confidence = 0.95;

    private const int MaxEigenvaluesShown = 6;

    internal LawReport()
    {
    }

    /// <summary>What the fit chose, and its estimate of its error; null for a linear-quadratic regulator.</summary>
    public FitReport? Fit { get; internal init; }

    /// <summary>The number of samples fitted, those of <see cref="TrajectorySampleCount"/> included.</summary>
    public int SampleCount => Fit?.SampleCount ?? 0;

    /// <summary>The number of samples that are no starts: those along trajectories, and states of the trial's runs.</summary>
    public int TrajectorySampleCount { get; internal init; }

    /// <summary>
    /// The starts in the domain that could not be labelled, and why; those that cannot keep the limits are among them.
    /// </summary>
    public ImmutableArray<RejectedStart> Rejected { get; internal init; } = [];

    /// <summary>The relative gradient error that samples were added until; null where there was no such target.</summary>
    public double? TargetError { get; internal init; }

    /// <summary>
    /// The <see cref="AvoidableExcessCost"/> that samples were added until. Null where there was no such target, and where the
    /// default one was dropped because more samples no longer helped.
    /// </summary>
    public double? TargetExcessCost { get; internal init; }

    /// <summary>
    /// The mean excess cost of the trial's runs from labelled starts, without what a finite horizon or a sample time costs even
    /// an exact fit. Under the default target only the evenly spread starts count. It is infinite if a run from any labelled
    /// start failed, and null where no excess cost was aimed at.
    /// </summary>
    public double? AvoidableExcessCost { get; internal init; }

    /// <summary>Whether <see cref="Hjb.WithTimeLimit"/> ended the learning. That is one of the <see cref="Warnings"/>.</summary>
    public bool WasCutShort { get; internal init; }

    /// <summary>
    /// The relative gradient error of its value function over the domain, from starts that guided nothing. Null
    /// where there was neither a trial nor a target, or no such start could be labelled.
    /// </summary>
    public double? HeldOutError { get; internal init; }

    /// <summary>
    /// Whether <see cref="HeldOutError"/> may differ by more than a factor of 3 from the error on a thousand new starts.
    /// <see cref="Notes"/> says why.
    /// </summary>
    public bool IsHeldOutErrorUncertain { get; internal init; }

    /// <summary>
    /// Whether <see cref="HeldOutError"/> came down to <see cref="TargetError"/>, and <see cref="AvoidableExcessCost"/> to
    /// <see cref="TargetExcessCost"/>; null where there was neither target. A miss is one of the <see cref="Warnings"/>.
    /// </summary>
    public bool? ReachedTarget => TargetError is null && TargetExcessCost is null ? null : !MissedError && !MissedExcessCost;

    /// <summary>
    /// Closed-loop runs from trial starts, most of them at the domain's edge or where the fit is worst; null where
    /// <see cref="Hjb.WithTrajectorySamples"/> is off. Every start counts that is not beyond the limits. Most guide the learning,
    /// so <see cref="FeedbackLaw.Verify"/> is the independent check.
    /// </summary>
    public VerificationReport? ClosedLoop { get; internal init; }

    /// <summary>
    /// With 95% confidence, the law diverges or passes a limit from at most this share of the domain, where the optimum does not.
    /// It comes from evenly spread starts that guided nothing. Null where there were none.
    /// </summary>
    public double? FailureBound { get; internal init; }

    /// <summary>
    /// The root mean square error of the filter's estimate under the stated noise, once it has settled: of each state, and then
    /// of each estimated parameter. Empty without measurements, or without a trial.
    /// </summary>
    public ImmutableArray<double> EstimateErrors { get; internal init; } = [];

    /// <summary>The share of the samples of those runs at which the plant was beyond a limit; null where it has none.</summary>
    public double? ViolationRate { get; internal init; }

    /// <summary>The most arithmetic operations that one control can take, whatever the state. Most take far fewer.</summary>
    public double MaxOperations => Program?.Work ?? 0;

    /// <summary>
    /// The eigenvalues of the closed loop linearised at the equilibrium, slowest first. Empty where there is no set point. With
    /// a sample time h each is ln(μ)/h, for an eigenvalue μ of the step from one sample to the next. Parameters and conserved
    /// quantities have none.
    /// </summary>
    public ImmutableArray<Complex> ClosedLoopEigenvalues { get; internal init; } = [];

    /// <summary>Whether all of <see cref="ClosedLoopEigenvalues"/> have negative real parts; null where there are none.</summary>
    public bool? IsLocallyStable => ClosedLoopEigenvalues.IsEmpty ? null : ClosedLoopEigenvalues.All(value => value.Real < 0);

    /// <summary>
    /// The hold at which the linearised loop stops being stable: the least over the parameters, 0 if it is unstable as it stands,
    /// and infinite if no hold upsets it. Null where there are no <see cref="ClosedLoopEigenvalues"/>. It is a limit and not a
    /// choice: a loop rings long before it, so sample several times faster, or call
    /// <see cref="ControlProblemBuilder.WithSampleTime"/>.
    /// </summary>
    public double? LongestSampleTime => HoldLimit?.Value;

    /// <summary>Every reason found to distrust the law, those of <see cref="Fit"/> first, each with its remedy.</summary>
    public ImmutableArray<string> Warnings => [.. Fit?.Warnings ?? [], .. OwnWarnings];

    /// <summary>What else was found: things worth knowing that were not seen to harm the closed loop.</summary>
    public ImmutableArray<string> Notes { get; internal init; } = [];

    internal ImmutableArray<string> OwnWarnings { get; init; } = [];

    internal Routine? Program { get; init; }

    internal bool MissedError => TargetError is not null && !(HeldOutError <= TargetError);

    internal bool MissedExcessCost => TargetExcessCost is not null && !(AvoidableExcessCost <= TargetExcessCost);

    /// <summary>It takes many eigenvalue problems, so it waits until it is asked for.</summary>
    internal Lazy<double?>? HoldLimit { get; init; }

    /// <summary>The report as a few lines of text.</summary>
    public override string ToString()
    {
        List<string> lines = [Fit is null ? "Linear-quadratic regulator" : (Fit with { Warnings = [] }).ToString()];
        if (Fit is not null)
        {
            string source = Fit.PieceCount > 0 ? "samples along their trajectories" : "from their trajectories or from repairs";
            string added = TrajectorySampleCount > 0 ? $", {TrajectorySampleCount} {source}" : "";
            lines.Add($"  starts           {SampleCount - TrajectorySampleCount} labelled, {Rejected.Length} rejected{added}");
        }

        if (HeldOutError is { } error)
        {
            string goal = TargetError is { } target ? $", target {Outcome(target, MissedError)}" : "";
            lines.Add($"  held-out error   H1 {Show.Scientific(error)}{(IsHeldOutErrorUncertain ? " (uncertain)" : "")}{goal}");
        }

        if (ClosedLoop is { } loop)
        {
            string excess = loop.ExcessCosts.IsEmpty
                ? "not measured"
                : $"mean {Show.Scientific(loop.MeanExcessCost)}, worst {Show.Scientific(loop.MaxExcessCost)}";
            lines.Add($"  closed loop      {loop.Count} runs, {loop.Outcomes}; excess cost {excess}");
            if (this is { TargetExcessCost: { } target, AvoidableExcessCost: { } avoidable })
                lines.Add($"  avoidable cost   {Show.Scientific(avoidable)}, target {Outcome(target, MissedExcessCost)}");
            if (loop.Violation is { } passed)
                lines.Add($"  limits           {passed}");
            if (loop.Arrival is { } near)
                lines.Add($"  arrival          {near}");
            if (loop.Excursions is { } far)
                lines.Add($"  reach            {far}");
        }

        if (FailureBound is { } share)
            lines.Add($"  failures         from at most {Show.Scientific(share)} of the starts, with 95% confidence");
        if (!EstimateErrors.IsEmpty)
            lines.Add($"  estimate         errors of {string.Join(", ", EstimateErrors.Select(each => Show.Scientific(each)))}");
        if (ViolationRate is { } rate)
            lines.Add($"  under noise      beyond a limit at {Show.Scientific(rate)} of the samples");
        lines.Add($"  work             at most {Show.Scientific(MaxOperations)} operations for a control");
        if (IsLocallyStable is { } stable)
        {
            string shown = string.Join(", ", ClosedLoopEigenvalues.Take(MaxEigenvaluesShown).Select(Show.Complex));
            string more = ClosedLoopEigenvalues.Length > MaxEigenvaluesShown ? ", ..." : "";
            string kind = stable ? "stable" : ClosedLoopEigenvalues.Any(value => value.Real > 0) ? "unstable" : "marginal";
            lines.Add($"  eigenvalues      {shown}{more} ({kind})");
            if (LongestSampleTime is > 0 and var longest)
            {
                string limit = double.IsInfinity(longest) ? "for any hold" : $"for holds shorter than {Show.Scientific(longest)}";
                lines.Add($"  sample time      locally stable {limit}");
            }
        }
        else if (Program is null || ControllerMemory.StepOf(Program) is null)
        {
            lines.Add("  eigenvalues      none, since its box holds no set point to linearise the loop at");
        }

        lines.AddRange(Notes.Select(note => "  note             " + note));
        lines.AddRange(Warnings.Select(warning => "  warning          " + warning));
        return string.Join(Environment.NewLine, lines);
    }

    internal LawReport WithoutRuns() =>
        this with { Rejected = [], ClosedLoop = null, FailureBound = null, EstimateErrors = [], ViolationRate = null };

    internal LawReport Warn(string warning) => this with { OwnWarnings = OwnWarnings.Add(warning) };

    internal LawReport Note(string note) => this with { Notes = Notes.Add(note) };

    private static string Outcome(double target, bool missed) => $"{Show.Scientific(target)} {(missed ? "not " : "")}reached";
}
