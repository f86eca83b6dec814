namespace HjbLearn.Benchmarks;

/// <summary>Some rows of the speed table that are measured together.</summary>
/// <param name="Name">The word that selects the group on the command line.</param>
/// <param name="Summary">What it measures, for the usage text.</param>
/// <param name="Measure">Measures the rows, one by one.</param>
/// <param name="ByDefault">Whether it runs when no group is named.</param>
internal sealed record Group(string Name, string Summary, Func<IEnumerable<Row>> Measure, bool ByDefault = true);

/// <summary>One line of the speed table.</summary>
/// <param name="Work">What was measured.</param>
/// <param name="Ours">Our figure, with its unit.</param>
/// <param name="Baseline">What it is compared with, with its unit.</param>
/// <param name="Ratio">The ratio of the two; NaN where there is none.</param>
internal sealed record Row(string Work, string Ours, string Baseline = "", double Ratio = double.NaN)
{
    /// <summary>Whether the result is wrong, however fast. The command then fails.</summary>
    public bool Wrong { get; init; }

    public override string ToString() => $"| {Work} | {Ours} | {Baseline} | {Times(Ratio)} | {(Wrong ? "WRONG" : "")} |";

    private static string Times(double ratio) => double.IsNaN(ratio) ? "" : ratio >= 100 ? $"{ratio:F0}x" : $"{ratio:G3}x";
}
