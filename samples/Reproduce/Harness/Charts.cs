using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>The paper's plots of mean errors, and the numbers behind them.</summary>
internal static class Charts
{
    public static readonly Metric[] Sobolev = [Metric.L2, Metric.H1, Metric.H2];
    public static readonly Metric[] WithResidual = [.. Sobolev, Metric.Hjb];

    private static readonly string[] Names = ["L² error", "H¹ error", "H² error", "HJB residual"];

    /// <summary>A panel for each metric, with a curve for each method.</summary>
    public static IEnumerable<Figure> AgainstSamples(Scores[] scores, Metric[] metrics, string title) => metrics.Select(metric =>
        Panel(scores, metric, "samples N", point => point.Samples, point => point.Method.Name)
            .WithLogAxes(x: true, y: true)
            .WithTitle(title));

    public static Figure Panel(
        IEnumerable<Scores> scores, Metric metric, string axis, Func<Scores, double> across, Func<Scores, string> label) =>
        Plots.Lines(
            axis,
            Names[(int)metric],
            scores.GroupBy(label).Select(curve =>
                new Curve(curve.Key, curve.Select(across), curve.Select(point => point.Mean(metric)), CurveStyle.Marked)));

    public static string Sets(Scores[] scores) =>
        scores[0].Sets.Length is > 1 and int count ? $"mean of {count} sets" : "one set";

    /// <summary>Lists every point of a figure, and any that the paper's text quotes beside it.</summary>
    public static Table Numbers(int figure, Study study, IEnumerable<Scores> scores)
    {
        var table = new Table(
            $"The numbers of Figure {figure}: means over {study.Sampling} training sets, and the standard deviation of L2.",
            "method", "basis", "lambda", "q", "N", "M", "sets", "L2", "L2 sd", "H1", "H2", "HJB");
        foreach (Scores point in scores)
        {
            Method method = point.Method;
            table.Add(
                method.Name, method.Basis, method.IsAuto ? null : method.Lambda ?? study.Lambda, point.Terms, point.Samples,
                method.Equations(point.Samples, study.Box.Dimension), point.Sets.Length, point.Mean(Metric.L2),
                point.Spread(Metric.L2), point.Mean(Metric.H1), point.Mean(Metric.H2), point.Mean(Metric.Hjb));
        }

        return table;
    }
}
