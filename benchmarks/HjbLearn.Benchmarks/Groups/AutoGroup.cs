using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class AutoGroup
{
    private const int Seeds = 20;

    public static Group Group { get; } =
        new("auto", "errors, estimates and times of Regression.Auto, against the paper's recipe", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        yield return Control(12, paper: 0.63);
        yield return Control(29, paper: 0.016);
        yield return Control(60, paper: 0.003);
        if (!TestFiles.HasAuthorsData)
        {
            yield return new Row("Auto on the paper's data", "skipped: the paper's datasets are absent");
            yield break;
        }

        foreach (AutoCase test in AutoCase.All)
        {
            yield return Fit(test, anchor: null);
            if (test.Problem is not null)
                yield return Fit(test, test.Anchor());
        }
    }

    private static Row Control(int samples, double paper)
    {
        double error = Enumerable.Range(0, Seeds).Average(seed => AutoCase.ControlError(samples, seed));
        string work = $"Van der Pol, N = {samples}: p95 control error, mean of {Seeds} Sobol sets";
        return new Row(work, $"{100 * error:0.#####}%", $"paper's recipe, {100 * paper:G2}%", paper / error);
    }

    private static Row Fit(AutoCase test, Sample? anchor)
    {
        Dataset data = test.Training();
        ValueFunction? function = null;
        double seconds = Timing.Seconds(() => function = Regression.Auto().Fit(data, test.Box, anchor, default));
        (double error, double estimate) = test.Validate(function!);
        return new Row(
            $"{test.Name}, N = {test.Samples}{(anchor is null ? "" : ", anchored")}: {(test.OfGradient ? "H¹" : "L²")} error",
            $"{error:0.0e0}, estimated {estimate:0.0e0}; {function!.IndexSet.Count} terms in {Timing.Format(seconds)}",
            $"paper's recipe, {test.Paper:0.0e0}",
            test.Paper / error)
        {
            Wrong = !(estimate / error is >= 1 / 3.0 and <= 3),
        };
    }
}
