namespace Reproduce;

/// <summary>A table of results. Real numbers are shown to three digits, and a null or NaN as an empty cell.</summary>
internal sealed class Table(string caption, params string[] columns)
{
    private readonly List<string[]> _rows = [];

    public void Add(params object?[] cells) => _rows.Add([.. cells.Select(cell => cell switch
    {
        double.NaN => "",
        double number => number.ToString("0.00e0"),
        _ => cell?.ToString() ?? "",
    })]);

    public string Markdown()
    {
        IEnumerable<string[]> lines = [columns, [.. columns.Select(_ => "---")], .. _rows];
        return $"{caption}\n\n{string.Concat(lines.Select(cells => $"| {string.Join(" | ", cells)} |\n"))}";
    }

    /// <summary>Each row starts with the kind of run, so that a quick one is never taken for a full one.</summary>
    public string Csv(string run) => Line("run", columns) + string.Concat(_rows.Select(cells => Line(run, cells)));

    private static string Line(string first, string[] cells) =>
        string.Join(',', cells.Select(cell => cell.Contains(',') ? $"\"{cell}\"" : cell).Prepend(first)) + "\n";
}
