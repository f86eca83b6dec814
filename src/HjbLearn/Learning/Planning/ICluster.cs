namespace HjbLearn.Learning.Planning;

/// <summary>
/// Processes that make each call together. One leads: it runs the <see cref="Learner"/>, with the others as its
/// <see cref="SamplingSettings.Ranks"/>. Each of those serves it with a <see cref="JobRunner"/>, and is then sent the result.
/// </summary>
internal interface ICluster
{
    /// <param name="plan">What this process was told.</param>
    /// <param name="lead">Makes the call, in the process that leads.</param>
    /// <param name="cancellationToken">Stops the call in every process.</param>
    Dataset Generate(LearningPlan plan, Func<LearningPlan, CancellationToken, Dataset> lead, CancellationToken cancellationToken);

    /// <inheritdoc cref="Generate"/>
    FeedbackLaw Learn(
        LearningPlan plan, Func<LearningPlan, CancellationToken, FeedbackLaw> lead, CancellationToken cancellationToken);
}
