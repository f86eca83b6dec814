using System.Text.RegularExpressions;

namespace HjbLearn.Learning;

/// <summary>Judges and sums up the starts that could not be labelled.</summary>
internal static partial class Rejections
{
    /// <summary>Failures cluster. Past a fifth of the starts there is a whole region in which the law would be a guess.</summary>
    public const double MaxShare = 0.2;

    private const int MaxReasons = 3;

    /// <exception cref="LearningFailedException">More than the given share of the starts was rejected.</exception>
    public static void RequireAtMost(double share, Dataset dataset)
    {
        if (dataset.Rejected.Length > share * dataset.StartCount)
        {
            throw new LearningFailedException(
                $"{Summarise(dataset, Environment.NewLine + "- ")}{Environment.NewLine}A law fitted to the rest would mislead. " +
                "Mend the cause or shrink the domain; to fit the rest all the same, pass new Dataset(exception.Dataset) to " +
                "WithData.",
                dataset);
        }
    }

    /// <summary>
    /// The commonest reasons, each with its count and an example. Reasons that differ only in their numbers are one.
    /// </summary>
    public static string Summarise(Dataset dataset, string separator) =>
        $"{dataset.Rejected.Length} of {dataset.StartCount} starts could not be solved:"
            + string.Concat(dataset.Rejected
            .GroupBy(start => Numbers().Replace(start.Reason, ""))
            .OrderByDescending(group => group.Count())
            .Take(MaxReasons)
            .Select(group => $"{separator}{group.Count()} like {group.First()}"));

    [GeneratedRegex(@"[-+]?\d[\d.]*(E[-+]?\d+)?", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Numbers();
}
