namespace HjbLearn.Learning;

/// <summary>A finished law and the evidence on it, from which its report is written.</summary>
/// <param name="Fit">The law and its samples.</param>
internal sealed record Findings(FittedLaw Fit)
{
    /// <summary>A law that loses less than this on average, and has no other fault, has not suffered from its fit.</summary>
    public const double SlightLoss = 0.01;

    public HeldOutEstimate? HeldOut { get; init; }

    /// <summary>Null where there was no trial.</summary>
    public TrialResults? Trial { get; init; }

    /// <summary>The excess cost that was aimed at; null where there was none.</summary>
    public CostGoal? Goal { get; init; }

    /// <summary>What the trial found wrong, if anything.</summary>
    public string? Fault { get; init; }

    /// <summary>The number of training starts that were solved again from the law's runs.</summary>
    public int Relabelled { get; init; }

    /// <summary>The number of samples that were left out for their saturated controls.</summary>
    public int Dropped { get; init; }

    /// <summary>Whether a larger law was learned, and had to be cut down to the user's size.</summary>
    public bool WasCutToSize { get; init; }

    /// <summary>Why the equilibrium could not be labelled, if that was tried in vain.</summary>
    public string? AnchorObstacle { get; init; }

    /// <summary>The number of samples that are no starts.</summary>
    public int TrajectorySamples { get; init; } =
        Math.Max(0, Fit.Law.ValueFunction.Report!.SampleCount - (Fit.Starts.StartCount - Fit.Starts.Rejected.Length));

    /// <summary>What there is to say of the kind of model.</summary>
    public string[] Notes { get; init; } = [];

    public bool IsNearOptimal => Fault is null && Trial is { Loss: <= SlightLoss } && Trial.Labelled.Any();

    /// <summary>Measures a law on new starts. If it had a trial, runs from them join that.</summary>
    public static Findings Check(FittedLaw fit, TrialResults? trial, TrialDesign design, Sampler sampler)
    {
        WeightedState[] drawn = design.Checks(fit.Law);
        var starts = new ValidationStarts([.. drawn.Select(start => start.State)], sampler);

        // The runs come first, since they may correct a label.
        TrialResults? all = trial?.Concat(starts.Try(fit.Law));
        (Sample, double)[] labels = [.. starts.Optima.Zip(drawn).Where(pair => pair.First is not null)
            .Select(pair => (pair.First!.Start, pair.Second.Weight))];
        return new(fit) { Trial = all, HeldOut = HeldOutEstimate.Of(fit.Law.ValueFunction, labels) };
    }

    public LawReport Report()
    {
        var report = new LawReport
        {
            Fit = Fit.Law.ValueFunction.Report,
            TrajectorySampleCount = TrajectorySamples,
            Notes = [.. Notes],
            Rejected = Fit.Starts.Rejected,
            HeldOutError = HeldOut?.Error,
            IsHeldOutErrorUncertain = HeldOut?.Doubt is not null,
            ClosedLoop = Trial?.Summary,
        };
        if (HeldOut?.Doubt is { } doubt)
            report = report.Note($"The held-out error is uncertain: {doubt}. A firm figure takes many samples.");
        if (Trial is { Law.Fitted.Model.IsSmooth: true } && ControlError.Of(Trial).MaxBy(error => error.Relative) is
            { Relative: > RegionSampler.Tolerable } worst)
        {
            report = report.Note($"The control is worst at {Show.Vector(worst.At.State.AsSpan())}, with a relative error of " +
                $"{Show.Scientific(worst.Relative)}.");
        }

        if (Relabelled > 0)
        {
            report = report.Note($"{Relabelled} of the starts had to be solved again, because a run of the law cost less than " +
                "the label, or succeeded where there was none.");
        }

        if (Dropped > 0)
        {
            report = report.Note($"{Dropped} samples were left out, because the law did better without those whose controls " +
                "are pressed hard against their bounds. V is a guess there.");
        }

        report = Fault is null ? OnFit(report) : OnFit(report).Warn(Fault);
        return AnchorObstacle is null
            ? report
            : report.Warn($"The fit is not anchored, because the equilibrium could not be labelled. {AnchorObstacle}");
    }

    /// <summary>
    /// A large gradient error is a warning, unless the closed loop was seen not to suffer: the error may lie where the control is
    /// saturated, or along states that it does not act on.
    /// </summary>
    private LawReport OnFit(LawReport report)
    {
        FitReport fit = report.Fit!;
        string[] poor = fit.EstimatedL2 is null
            ? []
            : [.. CalibratedError.Warnings(fit.EstimatedL2, fit.EstimatedH1).Intersect(fit.Warnings)];
        bool missed = HeldOut?.Error > CalibratedError.PoorError;
        if (IsNearOptimal && (missed || poor.Length > 0))
        {
            return (report with { Fit = fit with { Warnings = [.. fit.Warnings.Except(poor)] } }).Note(
                "The value function has a large error, which did not harm the closed loop. Rely on the control, and not on V.");
        }

        return !missed ? report : report.Warn(
            $"The fit is poor: on new starts the gradient's relative error is {Show.Scientific(HeldOut!.Error)}. " +
            ClosedLoopWarnings.Remedy(Fit.Law));
    }
}
