namespace HjbLearn.Learning.Trials;

/// <summary>A label with its trajectory.</summary>
internal sealed record Optimum(Sample Label, Guide Guide)
{
    /// <summary>
    /// The states that it passes through. Late in a finite horizon it lets go of the plant, as a stationary law never does, so
    /// they end half way.
    /// </summary>
    public TimedState[] Path(Plant plant) => [.. Guide.Times.ToArray().TakeWhile(time => time <= plant.EffectiveHorizon / 2)
        .Select((time, i) => new TimedState(
            time, plant.Turns.Wrap(Guide.Points.Slice(i * (plant.States + plant.Controls), plant.States))))];

    /// <summary>One of its controls, at a state of its path.</summary>
    public double Control(Plant plant, int state, int control) =>
        Guide.Points[state * (plant.States + plant.Controls) + plant.States + control];
}

/// <summary>A state that laws are run from, with the best optimum that is known for it.</summary>
internal sealed class TrialStart(double[] state, Optimum? optimum)
{
    /// <summary>Whether a run has led to no label. A failed solve is dear, so none is repeated.</summary>
    private bool _isAbandoned;

    private bool? _isBeyondHold;

    public double[] State => state;

    /// <summary>Null where it has no label.</summary>
    public Optimum? Optimum { get; private set; } = optimum;

    /// <summary>Whether no control was found that keeps the limits from it. It is then no test of a law.</summary>
    public bool IsBeyondLimits { get; private init; }

    /// <summary>Whether the same was found of held controls, though an unheld one keeps them.</summary>
    public bool IsBeyondHold => _isBeyondHold ?? false;

    /// <summary>Whether a check picked it out, so that no trial may pass over it.</summary>
    public bool WasHunted { get; private init; }

    /// <summary>Labels some states, on every rank.</summary>
    public static TrialStart[] Label(IEnumerable<double[]> states, Sampler sampler)
    {
        Start[] starts =
            [.. states.Select(x => new Start(0, x, KeepHessian: false, SampleOrigin.OfStart(x)) { KeepGuide = true })];
        CheckpointRecord?[] records = sampler.Solve(starts, LearningStage.Trial);
        sampler.Token.ThrowIfCancellationRequested();
        return [.. starts.Zip(records, (start, record) =>
            new TrialStart(start.State, record!.Value.Sample is { } label ? new(label, record.Value.Guide!) : null)
            {
                IsBeyondLimits = record.Value.Rejected is { IsBeyondLimits: true },
            })];
    }

    /// <summary>The labels that some starts have, with the weights that they were drawn with.</summary>
    public static WeightedLabel[] Weighted(TrialStart[] starts, WeightedState[] drawn, Plant plant) => [.. starts.Zip(drawn)
        .Where(pair => pair.First.Optimum is not null)
        .Select(pair => new WeightedLabel(plant, pair.First.Optimum!.Label, pair.Second.Weight))];

    /// <summary>The same start, as one that a check picked out.</summary>
    public TrialStart Hunted() => new(state, Optimum) { WasHunted = true };

    /// <summary>
    /// Where a held law's run passes a limit and comes home, finds out whether the sampled optimum must pass it too.
    /// </summary>
    public void Excuse(FeedbackLaw law, Trial run, Sampler sampler)
    {
        if (Optimum is not null && run is { Diverged: false, Violation.Size: > Limits.Tolerance })
        {
            _isBeyondHold ??= sampler.Held!.Solve(state, law, sampler.Token) is { } held ? held.Violation > Limits.Tolerance / 2
                : null;
        }
    }

    /// <summary>Takes the optimum that a run leads to, if the run refutes the label.</summary>
    public void Learn(FeedbackLaw law, Trial run, Sampler sampler)
    {
        if (_isAbandoned || !Refutation.IsBeaten(run, sampler.Labeller))
            return;
        ISolution? found = Refutation.Solve(law, run, hessian: false, sampler);
        (Optimum, _isAbandoned) = (found is null ? null : new(found.Label.WithoutHessian(), found.Guide), found is null);
    }
}
