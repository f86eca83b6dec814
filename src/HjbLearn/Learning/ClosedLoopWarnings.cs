namespace HjbLearn.Learning;

/// <summary>Puts what the trial shows of a law into its report, with a warning for the worst fault found.</summary>
internal static class ClosedLoopWarnings
{
    /// <summary>A law that loses more than this on average is not near-optimal.</summary>
    private const double PoorLoss = 0.05;

    /// <summary>Below this a law and the linear regulator are as good as each other, as they are for a linear plant.</summary>
    private const double NoLoss = 1e-4;

    /// <summary>A mode that doubles within three horizons runs away within this many.</summary>
    private const int LongRun = 40;

    private const string Remedy = "Add samples or shrink the domain; if that does not help, the value function is not smooth.";
    private const string Lengthen = "Lengthen the horizon, add a terminal cost, or call WithInfiniteHorizon().";

    public static LawReport On(
        TrialResults results, ValidationStarts validation, LawReport report, CancellationToken cancellationToken)
    {
        ValueFunction function = results.Law.ValueFunction;
        if (report is { HeldOutError: > CalibratedError.PoorError and double error } && function.Report!.Warnings.IsEmpty)
        {
            report = report.Warn(
                $"The fit is poor: on new starts the gradient's relative error is {Show.Scientific(error)}. {Remedy}");
        }

        VerificationReport loop = Verification.Summarise(results.Trials);
        report = report with { ClosedLoop = loop };
        return Fault(results, validation, loop, cancellationToken) is { } fault ? report.Warn(fault) : report;
    }

    private static string? Fault(
        TrialResults results, ValidationStarts validation, VerificationReport loop, CancellationToken cancellationToken)
    {
        double horizon = results.Law.Problem.Horizon;
        if (loop.Diverged > 0)
        {
            return $"The closed loop diverged from {loop.Diverged} of {loop.Count} trial starts, such as " +
                $"{Show.Vector(loop.WorstStart.AsSpan())}. {Remedy}";
        }

        // A law is used for longer than its horizon, and the trial's runs end there.
        foreach (Optimum optimum in validation.Optima.TakeLast(double.IsFinite(horizon) ? 4 : 0))
        {
            var run = new ClosedLoop(results.Law, optimum.Start.State.AsSpan(), tolerance: 1e-4, cancellationToken);
            run.RunUntil(LongRun * horizon);
            if (run.Outcome == SimulationOutcome.Diverged)
            {
                return $"The closed loop is unstable beyond its horizon: from {Show.Vector(optimum.Start.State.AsSpan())} it " +
                    $"diverges by t = {Show.Number(run.Time)}. {Lengthen}";
            }
        }

        string remedy = double.IsFinite(horizon)
            ? $"Over a short horizon the optimal control varies with time, and no law can follow it. {Lengthen} " +
                $"Otherwise: {Remedy}"
            : Remedy;
        if (results.Loss > NoLoss && validation.Regulator is { } regulator && regulator.Beats(results, margin: 0.25))
        {
            return "FeedbackLaw.Lqr(problem) did better in closed loop, with a mean excess cost of " +
                $"{Show.Scientific(regulator.Trials.Average(trial => trial.Excess))}. {remedy}";
        }

        return results.Loss > PoorLoss
            ? $"The law is far from optimal: its mean excess cost is {Show.Scientific(loop.MeanExcessCost)}. {remedy}"
            : null;
    }
}
