namespace HjbLearn;

/// <summary>
/// So many starts could not be solved that a law fitted to the rest would mislead. The message sums up the reasons.
/// </summary>
public sealed class LearningFailedException : Exception
{
    internal LearningFailedException(string message, Dataset dataset)
        : base(message) => Dataset = dataset;

    /// <summary>The samples that were labelled, and in <see cref="Dataset.Rejected"/> every start that was not.</summary>
    public Dataset Dataset { get; }
}
