namespace HjbLearn.Learning;

/// <summary>Puts the evidence on a smaller law in the place of that on the law that it was made from.</summary>
/// <param name="larger">The findings on that one.</param>
/// <param name="largerSize">Its size in bytes.</param>
/// <param name="plan">The plan.</param>
/// <param name="sampler">Labels new starts.</param>
internal sealed class SmallerFindings(Findings larger, long largerSize, LearningPlan plan, Sampler sampler)
{
    /// <summary>Sets the starts of its check apart from those of the larger law's.</summary>
    private const int CheckMask = 0x510E527F;

    private ValueFunction Larger => larger.Fit.Law.Fitted;

    /// <summary>Measures the law on new starts, as the larger one was measured.</summary>
    /// <param name="law">The smaller law.</param>
    /// <param name="trial">Its runs from the larger one's starts; null where that had none.</param>
    public Findings Check(FeedbackLaw law, TrialResults? trial)
    {
        WeightedState[] drawn = new TrialDesign(plan, plan.Sampling.Seed ^ CheckMask).Checks(law);
        var starts = new ValidationStarts([.. drawn.Select(start => start.State)], sampler);
        TrialResults? fresh = trial is null ? null : starts.Try(law);
        var heldOut = HeldOutEstimate.Of(law.Fitted, [.. starts.Optima.Zip(drawn).Where(pair => pair.First is not null)
            .Select(pair => (pair.First!.Start, pair.Second.Weight))]);
        if (trial is null)
            return Conclude(law, trial, heldOut, fault: null);

        // A list has no other starts to check by than those that are in the trial already.
        trial = plan.TrialStarts.Listed is null ? trial.Concat(fresh!) : trial;
        string? fault =
            ClosedLoopWarnings.Fault(trial, fresh!, starts, plan.Starts.FillsDomain, sampler.Workers.CancellationToken);
        return Conclude(law, trial, heldOut, fault);
    }

    /// <summary>
    /// The same without a solve. The larger law's error and the distance between the two are added as independent errors are.
    /// </summary>
    public Findings Estimate(FeedbackLaw law, TrialResults? trial)
    {
        HeldOutEstimate? heldOut = larger.HeldOut;
        if (heldOut is not null)
        {
            (Sample, double)[] probes = [.. plan.TrialStarts.Probes(CalibratedError.MaxPoints)
                .Select(state => (new Sample(state, 0, Larger.Gradient(state)), 1.0))];
            heldOut = heldOut with { Error = double.Hypot(heldOut.Error, HeldOutEstimate.Of(law.Fitted, probes)!.Error) };
        }

        return Conclude(law, trial, heldOut, trial is null ? null : ClosedLoopWarnings.Fault(trial, plan.Starts.FillsDomain));
    }

    private Findings Conclude(FeedbackLaw law, TrialResults? trial, HeldOutEstimate? heldOut, string? fault)
    {
        var described = new ValueFunction(law.Fitted.Model)
        {
            Report = law.Fitted.Report is null ? null : Describe(law.Fitted.Model, heldOut),
        };
        return larger with
        {
            Fit = larger.Fit with { Law = law.With(described) },
            Trial = trial,
            HeldOut = heldOut,
            WasCutToSize = plan.MaxLawSize is not null,
            Fault = fault is not null && larger.Fault is null
                ? $"{fault} The law that was learned had no such fault, so first allow more in WithMaxLawSize."
                : fault,
            Notes = [.. Larger.Model.IsSmooth ? larger.Notes : [], Change(law)],
        };
    }

    /// <summary>The larger fit's estimates are not this one's. What is said of its samples still holds.</summary>
    private FitReport Describe(IValueModel model, HeldOutEstimate? heldOut)
    {
        FitReport report = Larger.Report!;
        return report with
        {
            TermCount = ModelShrinker.TermsOf(model)?.IndexSet.Count ?? 0,
            CoordinateCount = WrappedModel.Unwrap(model) is ProjectedModel projected ? projected.Trust.Axes : 0,
            EstimatedL2 = null,
            EstimatedH1 = heldOut?.Error,
            Warnings = [.. report.Warnings.Except(CalibratedError.Warnings(report.EstimatedL2, report.EstimatedH1))],
        };
    }

    private string Change(FeedbackLaw law)
    {
        string reason = plan.MaxLawSize is { } bytes ? $"To fit in {bytes} bytes" : "Since the excess cost allows it";
        string change = law.Fitted.Report is null
            ? "is a linear-quadratic regulator. The one that was learned"
            : $"keeps {ModelShrinker.TermsOf(law.Fitted.Model)?.UsedTerms} terms that are not 0, chosen and fitted for the " +
                $"control. With all {ModelShrinker.TermsOf(Larger.Model)?.UsedTerms} it";
        string before =
            larger.Trial is { } trial ? $", and had a mean excess cost of {Show.Scientific(trial.Summary.MeanExcessCost)}" : "";
        return $"{reason}, the law {change} took {largerSize} bytes{before}.";
    }
}
