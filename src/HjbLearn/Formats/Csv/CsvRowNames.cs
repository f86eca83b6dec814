using System.Globalization;

namespace HjbLearn.Formats.Csv;

/// <summary>Tells whether each row starts with a name that the header has no cell for, as in R's <c>write.table</c>.</summary>
/// <remarks>
/// Such rows are one cell longer than the header. So are rows that end with a separator, and rows whose last column has no name,
/// and to take one kind for another shifts every column. Length is therefore never enough: the first cells must show it too.
/// </remarks>
internal static class CsvRowNames
{
    /// <param name="path">The file.</param>
    /// <param name="columns">The columns, as if there were no row names.</param>
    /// <param name="separator">The separator.</param>
    /// <param name="rows">The rows. Only the first is read, unless it may have a name.</param>
    /// <exception cref="HjbFormatException">A row makes a sample either way, and nothing shows which is meant.</exception>
    public static bool ArePresent(string path, CsvColumns columns, char separator, IEnumerable<CsvRow> rows)
    {
        int width = columns.Header.Cells.Count, count = 0;
        bool marked = true, countFromOne = true, countFromZero = true, overflows = false;
        CsvRow? doubtful = null;
        foreach (CsvRow row in rows)
        {
            string name = row.Cells[0];
            bool quoted = IsQuotedUnlikeNumbers(row, separator);
            if (!quoted && !IsWhole(name) && !IsText(name))
                return false;
            marked &= IsText(name) ? columns.IsUsed(0) : quoted;

            // Between blanks, an empty last cell leaves no trace.
            if (count == 0 && row.Cells.Count != width + 1 && !(separator == CsvRow.Blanks && marked && row.Quoted is [0, ..]))
                return false;
            countFromZero &= name == count.ToString(CultureInfo.InvariantCulture);
            countFromOne &= name == (++count).ToString(CultureInfo.InvariantCulture);
            if (doubtful is null && row.Cells[^1].Length == 0 && columns.IsWholeSample(row, 0) && columns.IsWholeSample(row, 1))
                doubtful = row;
            overflows |= row.Cells[^1].Length > 0;
        }

        if (count > 0 && marked)
            return true;
        if (doubtful is not null)
        {
            throw doubtful.Error(
                path,
                0,
                $"The row has one cell more than the header, so {Excerpt.Of(doubtful.Cells[0])} may be the row's name, or its " +
                $"{Excerpt.Of(columns.Header.Cells[0])}. If it is a name, put one for that column at the start of the header; " +
                "if not, end the header with a separator, as the rows do.");
        }

        // One row makes no sequence, and a first column that we pass over may be the count itself.
        return count > 1 && overflows && (countFromOne || countFromZero) && columns.IsUsed(0);
    }

    /// <summary>7, or 7.0 from a program that writes every number with a point.</summary>
    private static bool IsWhole(string cell) =>
        cell.Split('.') is [{ Length: > 0 } digits, .. var fraction] &&
        digits.All(char.IsAsciiDigit) && fraction.All(part => part.All(digit => digit == '0'));

    private static bool IsText(string cell) => !CsvNumbers.IsNumber(cell) && !CsvNumbers.IsMissing(cell);

    /// <summary>
    /// R quotes no number, but all text, which a row's name is even if it reads 1.1, as that of a repeated row does. A number
    /// with a separator in it is quoted for that reason alone.
    /// </summary>
    private static bool IsQuotedUnlikeNumbers(CsvRow row, char separator) =>
        row.Quoted is [0, ..] && !row.Cells[0].Contains(separator) &&
        row.Cells.Where((_, cell) => !row.Quoted.Contains(cell)).Any(CsvNumbers.IsNumber);
}
