using System.Text.RegularExpressions;

namespace HjbLearn.Learning.Sampling;

/// <summary>Judges and sums up the starts that could not be labelled.</summary>
internal static partial class Rejections
{
    /// <summary>Failures cluster. Past a fifth of the starts there is a whole region in which the law would be a guess.</summary>
    public const double MaxShare = 0.2;

    /// <summary>Past three quarters it is the problem that is at fault.</summary>
    public const double Hopeless = 0.75;

    private const int MaxReasons = 3;

    /// <exception cref="LearningFailedException">More than the given share failed, of those that can keep the limits.</exception>
    public static void RequireAtMost(double share, Dataset dataset)
    {
        int failed = dataset.Rejected.Count(start => !start.IsBeyondLimits);
        if (failed > share * (failed + dataset.StartCount - dataset.Rejected.Length))
        {
            throw new LearningFailedException(
                $"{Summarise(dataset, Environment.NewLine + "- ")}{Environment.NewLine}A law fitted to the rest would mislead. " +
                "Mend the cause or shrink the domain; to fit the rest all the same, pass new Dataset(exception.Dataset) to " +
                "WithData.",
                dataset);
        }
    }

    /// <exception cref="LearningFailedException">There is no sample.</exception>
    public static void RequireSome(Dataset dataset)
    {
        if (dataset.Count == 0)
        {
            throw new LearningFailedException(
                dataset.Rejected.FirstOrDefault(start => start.CannotArrive) is { } late
                    ? $"No start can meet the terminal constraint. {late} Allow more time or wider bounds, or move the domain."
                    : $"No start can keep the limits, so there is nothing to fit. {dataset.Rejected[0]} Move the domain " +
                        "inside them.",
                dataset);
        }
    }

    /// <summary>
    /// The commonest reasons, each with its count and an example. Reasons that differ only in their numbers are one.
    /// </summary>
    public static string Summarise(Dataset dataset, string separator) =>
        $"{dataset.Rejected.Count(start => !start.IsBeyondLimits)} of {dataset.StartCount} starts could not be solved:"
            + string.Concat(dataset.Rejected.Where(start => !start.IsBeyondLimits)
            .GroupBy(start => Numbers().Replace(start.Reason, ""))
            .OrderByDescending(group => group.Count())
            .Take(MaxReasons)
            .Select(group => $"{separator}{group.Count()} like {group.First()}"));

    /// <summary>How many starts cannot keep the limits, and where they lie; null if there are none.</summary>
    public static string? BeyondLimits(Dataset dataset, Plant plant)
    {
        RejectedStart[] beyond = [.. dataset.Rejected.Where(start => start.IsBeyondLimits)];
        if (beyond.Length == 0)
            return null;
        bool IsOutside(RejectedStart start) => plant.Limits?.Worst([.. start.State, .. plant.Trim], statesOnly: true).Value > 0;
        int outside = beyond.Count(IsOutside);
        double[] Corner(Func<IEnumerable<double>, double> of) =>
            [.. Enumerable.Range(0, plant.States).Select(a => of(beyond.Select(start => start.State[a])))];
        (string what, string then) = plant.Ends is not null
            ? ("no control meets the terminal constraint within the limits", "comes as near as it can")
            : ($"the limits cannot be kept: {outside} are beyond one already, and {beyond.Length - outside} are bound to " +
                "cross one", "only heads back inside");
        return $"From {beyond.Length} of the {dataset.StartCount} starts {what}. They lie between " +
            $"{Show.Vector(Corner(Enumerable.Min))} and {Show.Vector(Corner(Enumerable.Max))}, and Report.Rejected lists them. " +
            $"From there the law {then}.";
    }

    [GeneratedRegex(@"[-+]?\d[\d.]*(E[-+]?\d+)?", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Numbers();
}
