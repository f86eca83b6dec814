namespace HjbLearn.Learning;

/// <summary>Holds a finished law to the size that the user allows.</summary>
internal static class LawShrinker
{
    /// <exception cref="InvalidOperationException">The law is too large.</exception>
    public static Findings Shrink(Findings findings, LearningPlan plan, ControlProblem problem, Sampler sampler)
    {
        sampler.Workers.CancellationToken.ThrowIfCancellationRequested();
        return plan.MaxLawSize is { } most && new FeedbackLaw(problem, findings.Fit.Law.Fitted).SizeInBytes is var size && size > most
            ? throw new InvalidOperationException($"The law takes {size} bytes, and WithMaxLawSize allows {most}.")
            : findings;
    }
}
