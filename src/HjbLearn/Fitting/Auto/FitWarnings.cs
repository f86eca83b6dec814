namespace HjbLearn;

/// <summary>The reasons to distrust an automatic fit.</summary>
internal static class FitWarnings
{
    /// <summary>The control is linear in the gradient, so beyond this it is typically a tenth off, and far more in places.</summary>
    private const double PoorError = 0.1;

    public static IEnumerable<string> Of(FitReport report, ValueFunction function, Dataset dataset)
    {
        if (report.EstimatedL2 is not { } l2)
        {
            yield return "The error cannot be estimated from a single state. Add samples.";
        }
        else if (Math.Max(l2, report.EstimatedH1 ?? 0) > PoorError)
        {
            (string name, double error) = report.EstimatedH1 is { } h1 && h1 > l2 ? ("gradient", h1) : ("value", l2);
            yield return $"The fit is poor: the estimated relative error of the {name} is {Show.Scientific(error)}. Add samples. " +
                "If that does not help, the value function probably has kinks, which no polynomial can follow: use a smaller box.";
        }
    }
}
