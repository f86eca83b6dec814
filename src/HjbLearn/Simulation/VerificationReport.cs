using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// How a law does in closed loop from labelled starts. Immutable. The excess cost of a run is J/V - 1, where J is its cost over
/// the problem's horizon, terminal cost included, and V is the start's value. A run that diverges has an infinite excess cost.
/// </summary>
public sealed class VerificationReport
{
    internal VerificationReport(ImmutableArray<double> excessCosts, ImmutableArray<double> worstStart, int leftDomain) =>
        (ExcessCosts, WorstStart, LeftDomain) = (excessCosts, worstStart, leftDomain);

    /// <summary>The excess cost of each run, in the order of the samples.</summary>
    public ImmutableArray<double> ExcessCosts { get; }

    /// <summary>The number of runs.</summary>
    public int Count => ExcessCosts.Length;

    /// <summary>The mean excess cost; infinite if any run diverged.</summary>
    public double MeanExcessCost => ExcessCosts.Average();

    /// <summary>The median excess cost.</summary>
    public double MedianExcessCost => Validation.Quantile(ExcessCosts, 0.5);

    /// <summary>The 95th percentile of the excess cost.</summary>
    public double P95ExcessCost => Validation.Quantile(ExcessCosts, 0.95);

    /// <summary>The largest excess cost.</summary>
    public double MaxExcessCost => ExcessCosts.Max();

    /// <summary>The start with the largest excess cost.</summary>
    public ImmutableArray<double> WorstStart { get; }

    /// <summary>
    /// The number of runs that ran away, cost a thousand times the optimum, ran out of steps or, given all time, never settled.
    /// </summary>
    public int Diverged => ExcessCosts.Count(double.IsPositiveInfinity);

    /// <summary>The number of runs that were ever outside the problem's domain, as optimal trajectories often are too.</summary>
    public int LeftDomain { get; }

    /// <summary>The report as two lines of text.</summary>
    public override string ToString() =>
        $"Closed loop from {Count} starts: {Diverged} diverged, {LeftDomain} left the domain{Environment.NewLine}" +
        $"  excess cost mean {Show.Scientific(MeanExcessCost)}, median {Show.Scientific(MedianExcessCost)}, " +
        $"p95 {Show.Scientific(P95ExcessCost)}, worst {Show.Scientific(MaxExcessCost)} from {Show.Vector(WorstStart.AsSpan())}" +
        (MedianExcessCost < -0.01 ? $"{Environment.NewLine}  No law beats the optimum: these labels are not of this " +
            "problem." : "");
}
