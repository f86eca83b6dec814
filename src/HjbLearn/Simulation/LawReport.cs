using System.Collections.Immutable;
using System.Numerics;

namespace HjbLearn;

/// <summary>How a law was made, the evidence gathered on the way, and any reasons to distrust it. Immutable.</summary>
public sealed record LawReport
{
    private const int MaxEigenvaluesShown = 6;

    internal LawReport()
    {
    }

    /// <summary>What the fit chose, and its estimate of its error; null for a linear-quadratic regulator.</summary>
    public FitReport? Fit { get; internal init; }

    /// <summary>The number of samples fitted, those of <see cref="TrajectorySampleCount"/> included.</summary>
    public int SampleCount => Fit?.SampleCount ?? 0;

    /// <summary>The number of samples that were added along trajectories, because the closed loop needed them.</summary>
    public int TrajectorySampleCount { get; internal init; }

    /// <summary>The starts in the domain that could not be labelled, and why.</summary>
    public ImmutableArray<RejectedStart> Rejected { get; internal init; } = [];

    /// <summary>The relative gradient error that samples were added until; null where their number was given.</summary>
    public double? TargetError { get; internal init; }

    /// <summary>
    /// The relative gradient error on starts that had not been fitted: those of the last round, or else those of the trial. Null
    /// where there were neither.
    /// </summary>
    public double? HeldOutError { get; internal init; }

    /// <summary>
    /// Whether <see cref="HeldOutError"/> came down to <see cref="TargetError"/>; null where there was no target.
    /// </summary>
    public bool? ReachedTarget => TargetError is null ? null : HeldOutError <= TargetError;

    /// <summary>
    /// Closed-loop runs from trial starts, half of them near the domain's corners; null where
    /// <see cref="Hjb.WithTrajectorySamples"/> is off. They are not fitted, but they guide the trajectory samples:
    /// <see cref="FeedbackLaw.Verify"/> is the independent check.
    /// </summary>
    public VerificationReport? ClosedLoop { get; internal init; }

    /// <summary>
    /// The eigenvalues of the closed loop linearised at the equilibrium, slowest first. Empty where there is no set point.
    /// </summary>
    public ImmutableArray<Complex> ClosedLoopEigenvalues { get; internal init; } = [];

    /// <summary>Whether all of <see cref="ClosedLoopEigenvalues"/> have negative real parts; null where there are none.</summary>
    public bool? IsLocallyStable => ClosedLoopEigenvalues.IsEmpty ? null : ClosedLoopEigenvalues.All(value => value.Real < 0);

    /// <summary>Every reason found to distrust the law, those of <see cref="Fit"/> first, each with its remedy.</summary>
    public ImmutableArray<string> Warnings => [.. Fit?.Warnings ?? [], .. OwnWarnings];

    internal ImmutableArray<string> OwnWarnings { get; init; } = [];

    /// <summary>The report as a few lines of text.</summary>
    public override string ToString()
    {
        List<string> lines = [Fit is null ? "Linear-quadratic regulator" : (Fit with { Warnings = [] }).ToString()];
        if (Fit is not null)
        {
            string added = TrajectorySampleCount > 0 ? $", {TrajectorySampleCount} added along trajectories" : "";
            lines.Add($"  starts           {SampleCount - TrajectorySampleCount} labelled, {Rejected.Length} rejected{added}");
        }

        if (HeldOutError is { } error)
        {
            string outcome = ReachedTarget == true ? "reached" : "not reached";
            string goal = TargetError is { } target ? $", target {Show.Scientific(target)} {outcome}" : "";
            lines.Add($"  held-out error   H1 {Show.Scientific(error)}{goal}");
        }

        if (ClosedLoop is { } loop)
        {
            lines.Add($"  closed loop      {loop.Count} runs, {loop.Diverged} diverged, {loop.LeftDomain} left the domain; " +
                $"excess cost mean {Show.Scientific(loop.MeanExcessCost)}, worst {Show.Scientific(loop.MaxExcessCost)}");
        }

        if (IsLocallyStable is { } stable)
        {
            string shown = string.Join(", ", ClosedLoopEigenvalues.Take(MaxEigenvaluesShown).Select(Show.Complex));
            string more = ClosedLoopEigenvalues.Length > MaxEigenvaluesShown ? ", ..." : "";
            lines.Add($"  eigenvalues      {shown}{more} ({(stable ? "stable" : "unstable")})");
        }
        else
        {
            lines.Add("  eigenvalues      none, since the law has no set point in its box");
        }

        lines.AddRange(Warnings.Select(warning => "  warning          " + warning));
        return string.Join(Environment.NewLine, lines);
    }

    internal LawReport Warn(string warning) => this with { OwnWarnings = OwnWarnings.Add(warning) };
}
