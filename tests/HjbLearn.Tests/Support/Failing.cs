namespace HjbLearn.Tests;

internal static class Failing
{
    /// <summary>The law, whether or not it passes its check.</summary>
    public static FeedbackLaw LearnAnyway(this Hjb hjb)
    {
        try
        {
            return hjb.Learn();
        }
        catch (LearningFailedException failure) when (failure.Law is not null)
        {
            return failure.Law;
        }
    }
}
