using MathNet.Numerics.Statistics;

namespace Reproduce;

/// <summary>The paper's measures of a fit.</summary>
internal enum Metric
{
    L2,
    H1,
    H2,
    Hjb,
    ControlP95,
    ControlMax,
}

/// <summary>The measures of one method at one number of samples, on each of several training sets.</summary>
internal sealed record Scores(Method Method, int Samples, int? Terms, double[][] Sets)
{
    public IEnumerable<double> Of(Metric metric) => Sets.Select(set => set[(int)metric]);

    public double Mean(Metric metric) => Of(metric).Average();

    public double Median(Metric metric) => Of(metric).Median();

    /// <summary>The standard deviation between training sets; NaN if there is only one.</summary>
    public double Spread(Metric metric) => Of(metric).StandardDeviation();
}
