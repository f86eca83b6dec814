namespace HjbLearn;

/// <summary>
/// Learning has no law to be trusted: too many starts could not be solved, or the best law diverged or passed a limit from a
/// start where the optimum does not. The message says where, and what to do.
/// </summary>
public sealed class LearningFailedException : Exception
{
    internal LearningFailedException(string message, Dataset dataset)
        : base(message) => Dataset = dataset;

    /// <summary>The samples that were labelled, and in <see cref="Dataset.Rejected"/> every start that was not.</summary>
    public Dataset Dataset { get; }

    /// <summary>The best law, with its report, where that failed its check; null where there was none.</summary>
    public FeedbackLaw? Law { get; internal init; }
}
