namespace HjbLearn.Formats.Csv;

/// <summary>Finds the header, below any title, and with it the separator: the one that splits it into our column names.</summary>
internal static class CsvHeaderSearch
{
    // Wrapped column names span a few lines. Without a limit, stray quotes would make the search quadratic.
    private const int MaxHeaderLines = 16;

    private const string Expected =
        "A dataset needs a header row with the columns x1..xn and V; g1..gn and h1_1..hn_n are optional.";

    // Blanks come last, since they also pad the other separators.
    private static readonly char[] Separators = [',', ';', '\t', '|', CsvRow.Blanks];

    public static (CsvRow Header, char Separator) Find(string path, TextLines lines)
    {
        (CsvRow Header, char Separator)? found = null;
        foreach (int line in lines.From(0))
        {
            if (line <= found?.Header.Last)
                continue;

            // A title may name the columns too, so the header is the last such row before the numbers begin.
            if (found is var (header, separator) && StartsData(header, new CsvRow(lines, line, separator, MaxHeaderLines)))
                break;
            found = HeaderAt(lines, line) ?? found;
        }

        return found ?? throw NotFound(path, lines);
    }

    /// <summary>The row that starts on a line, if it names a state and the value.</summary>
    public static CsvRow? HeaderAt(TextLines lines, int line, char separator)
    {
        var row = new CsvRow(lines, line, separator, MaxHeaderLines);

        // The comment mark that NumPy puts before a header is no column, though a blank follows it.
        if (separator == CsvRow.Blanks && row.Cells is ["#" or "%", ..])
            row.Cells.RemoveAt(0);
        return row.Fault is null && CsvColumns.Roles(row).IsSupersetOf([Role.State, Role.Value]) ? row : null;
    }

    private static bool StartsData(CsvRow header, CsvRow row) =>
        row.Cells.Count(CsvNumbers.IsNumber) * 2 > Math.Min(header.Cells.Count, row.Cells.Count(cell => cell.Length > 0));

    private static (CsvRow Header, char Separator)? HeaderAt(TextLines lines, int line)
    {
        // A lone V is what Save writes for an empty dataset whose dimension is unknown.
        if (line == 0 && lines[0] == "V" && !lines.Has(1))
            return (new CsvRow(lines, line, ','), ',');

        foreach (char separator in Separators)
        {
            if (HeaderAt(lines, line, separator) is { } header)
                return (header, separator);
        }

        return null;
    }

    /// <summary>Points at the line that comes nearest to being a header.</summary>
    private static HjbFormatException NotFound(string path, TextLines lines)
    {
        int first = lines.From(0).FirstOrDefault(line => !string.IsNullOrWhiteSpace(lines[line]), -1);
        if (first < 0)
            return new HjbFormatException(path, 1, 1, $"The file is empty. {Expected}");

        if (lines[first].Contains('\0'))
        {
            return new HjbFormatException(
                path, first + 1, 1, "The file is not text, or its encoding is UTF-16 or UTF-32 without a byte-order mark: it " +
                    $"starts with {Excerpt.Of(lines[first])}. Save it as CSV in UTF-8.");
        }

        foreach (int line in lines.From(first))
        {
            foreach (char separator in Separators)
            {
                var row = new CsvRow(lines, line, separator, MaxHeaderLines);
                HashSet<Role> roles = CsvColumns.Roles(row);
                if (row.Cells.Count < 2 || !roles.Overlaps([Role.State, Role.Value]))
                    continue;
                string missing = roles.Contains(Role.State) ? "V" : "x1";
                return row.Fault is null
                    ? row.Error(path, 0, $"The header {Excerpt.Of(lines[line])} has no column {missing}. {Expected}")
                    : row.Error(path, row.Cells.Count - 1, row.Fault);
            }
        }

        return new HjbFormatException(
            path, first + 1, 1, $"The file has no header: it starts with {Excerpt.Of(lines[first])}. {Expected}");
    }
}
