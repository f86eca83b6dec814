using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// How a law does in closed loop from labelled starts. Immutable. The excess cost of a run is J/V - 1, where J is its cost over
/// the problem's horizon, terminal cost included, and V is the start's value. A run that diverges has an infinite excess cost.
/// Of an economic cost, the part that every run from the start pays is left out of both J and V.
/// </summary>
public sealed class VerificationReport
{
    /// <summary>A state is well beyond the domain when it is this many half-widths past a face.</summary>
    private const double WellBeyond = 0.5;

    /// <summary>A limit that is passed by less than this many half-widths is passed by round-off.</summary>
    private const double RoundOff = 1e-9;

    /// <summary>Neither a label's error nor a run's explains a cost this share below the optimum.</summary>
    private const double TooGood = 0.01;

    private readonly Box _domain;
    private readonly Naming _names;

    internal VerificationReport(
        ImmutableArray<double> excessCosts, ImmutableArray<double> worstStart, int leftDomain, int unmeasured, Box? reach,
        Box domain, Naming names)
    {
        _names = names;
        (ExcessCosts, WorstStart, LeftDomain, Unmeasured, _domain) = (excessCosts, worstStart, leftDomain, unmeasured, domain);
        HasReach = reach is not null;
        Reach = reach ?? Box.Symmetric([.. domain.Lower.Select(_ => double.MaxValue / 2)]);
    }

    /// <summary>The excess cost of each run, in the order of the samples, but for the <see cref="Unmeasured"/>.</summary>
    public ImmutableArray<double> ExcessCosts { get; }

    /// <summary>The number of runs.</summary>
    public int Count => ExcessCosts.Length + Unmeasured;

    /// <summary>
    /// The number of runs that did not diverge, from starts whose optimal cost could not be found. Only the trial of
    /// <see cref="Hjb.Learn"/> has such runs. If all are such, the statistics of the excess cost are 0.
    /// </summary>
    public int Unmeasured { get; }

    /// <summary>The mean excess cost; infinite if any run diverged.</summary>
    public double MeanExcessCost => ExcessCosts.DefaultIfEmpty().Average();

    /// <summary>The median excess cost.</summary>
    public double MedianExcessCost => Validation.Quantile(ExcessCosts.DefaultIfEmpty(), 0.5);

    /// <summary>The 95th percentile of the excess cost.</summary>
    public double P95ExcessCost => Validation.Quantile(ExcessCosts.DefaultIfEmpty(), 0.95);

    /// <summary>The largest excess cost.</summary>
    public double MaxExcessCost => ExcessCosts.DefaultIfEmpty().Max();

    /// <summary>The start with the largest excess cost.</summary>
    public ImmutableArray<double> WorstStart { get; }

    /// <summary>
    /// The number of runs that ran away, in their state or their cost, ran out of steps or, given all time, never settled.
    /// </summary>
    public int Diverged => ExcessCosts.Count(double.IsPositiveInfinity);

    /// <summary>The number of runs that were ever outside the problem's domain, as optimal trajectories often are too.</summary>
    public int LeftDomain { get; }

    /// <summary>
    /// The least and the greatest value that each state took in any run. A law file of format 1 does not record it, and gives the
    /// widest box there is.
    /// </summary>
    public Box Reach { get; }

    /// <summary>
    /// The most that any run passed a state bound or a constraint by; 0 if all kept them. It is a distance, in
    /// half-widths of the domain. Up to 1e-4 is a law's tolerance.
    /// </summary>
    public double MaxViolation { get; private set; }

    /// <summary>The start of that run; empty if all kept their limits.</summary>
    public ImmutableArray<double> MaxViolationStart { get; private set; } = [];

    /// <summary>
    /// The largest <see cref="ClosedLoopTrajectory.TerminalMiss"/>; null where there is no terminal constraint.
    /// </summary>
    public double? MaxTerminalMiss { get; private set; }

    internal string? Arrival =>
        MaxTerminalMiss is { } miss ? $"within {Show.Scientific(miss)} half-widths of the terminal constraint" : null;

    /// <summary>The name of the limit that it passed.</summary>
    internal string ViolatedLimit { get; private set; } = "";

    /// <summary>Null where no limit was passed by more than round-off.</summary>
    internal string? Violation => MaxViolation < RoundOff ? null
        : $"{ViolatedLimit} passed by {Show.Scientific(MaxViolation)} half-widths, from " +
            $"{Show.Vector(MaxViolationStart.AsSpan())}";

    internal bool HasReach { get; }

    /// <summary>The states that went well beyond the domain, with their ranges; null where none did.</summary>
    internal string? Excursions
    {
        get
        {
            const int MostNamed = 6;
            double Beyond(int i) =>
                Math.Max(Reach.Upper[i] - _domain.Upper[i], _domain.Lower[i] - Reach.Lower[i]) / _domain.HalfWidth(i);
            int[] far = [.. Enumerable.Range(0, HasReach ? Reach.Dimension : 0).Where(i => Beyond(i) > WellBeyond)];
            IEnumerable<string> ranges = far.OrderByDescending(Beyond).Take(MostNamed).Order()
                .Select(i => $"{_names.State(i)} from {Show.Number(Reach.Lower[i])} to {Show.Number(Reach.Upper[i])}");
            return far.Length == 0 ? null : $"well beyond the domain: {string.Join(", ", ranges)}" +
                (far.Length > MostNamed ? $", and {far.Length - MostNamed} more states" : "");
        }
    }

    internal string Outcomes => $"{Diverged} diverged, {LeftDomain} left the domain" +
        (Unmeasured > 0 ? $", {Unmeasured} finished with no optimum to compare" : "");

    /// <summary>The report as text.</summary>
    public override string ToString() =>
        $"Closed loop from {Count} starts: {Outcomes}{Environment.NewLine}" +
        $"  excess cost mean {Show.Scientific(MeanExcessCost)}, median {Show.Scientific(MedianExcessCost)}, " +
        $"p95 {Show.Scientific(P95ExcessCost)}, worst {Show.Scientific(MaxExcessCost)} from {Show.Vector(WorstStart.AsSpan())}" +
        (Violation is { } passed ? $"{Environment.NewLine}  {passed}" : "") +
        (Arrival is { } near ? $"{Environment.NewLine}  every run ended {near}" : "") +
        (Excursions is { } far ? $"{Environment.NewLine}  {far}" : "") +
        (MedianExcessCost < -TooGood && MaxViolation <= Limits.Tolerance && !(MaxTerminalMiss > Plant.Arrived)
            ? $"{Environment.NewLine}  No law beats the optimum: these labels are not of this problem."
            : "");

    internal VerificationReport With(double violation, ImmutableArray<double> start, string limit)
    {
        var copy = (VerificationReport)MemberwiseClone();
        (copy.MaxViolation, copy.MaxViolationStart, copy.ViolatedLimit) = (violation, start, limit);
        return copy;
    }

    internal VerificationReport Missing(double? distance)
    {
        var copy = (VerificationReport)MemberwiseClone();
        copy.MaxTerminalMiss = distance;
        return copy;
    }
}
