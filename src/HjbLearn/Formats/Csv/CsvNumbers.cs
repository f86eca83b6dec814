using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Formats.Csv;

/// <summary>Reads the numbers of one file, and sees to it that they all use one decimal mark.</summary>
/// <remarks>
/// Alone, 1,234 may be a little over one or a little over a thousand. Such a number is read with its mark as the decimal mark,
/// and is accepted only if the rest of the file, or failing that the separator, bears that out.
/// </remarks>
internal sealed partial class CsvNumbers(string path, char separator)
{
    private const NumberStyles Style =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly HashSet<string> MissingWords =
        new(["", "NaN", "-NaN", "+NaN", "-nan(ind)", "NA", "N/A", "#N/A", "null", "None"], StringComparer.OrdinalIgnoreCase);

    private (char Mark, CsvRow Row, int Cell)? _firstMarked;
    private bool _markIsProven;

    public static bool IsMissing(string cell) => MissingWords.Contains(cell);

    public static bool IsNumber(string cell) => TryParse(cell, out _, out _);

    /// <summary>Reads a finite number, or throws.</summary>
    public double Read(CsvRow row, int cell, string columnName)
    {
        string text = row.Cells[cell];
        if (!TryParse(text, out double value, out char mark))
        {
            string given = text.Length == 0 ? "empty" : Excerpt.Of(row.Decoded(path, cell));
            throw row.Error(
                path,
                cell,
                $"{columnName} must be a finite number, such as -1.25e-3, but is {given}. Correct it, or delete the row.");
        }

        if (mark == default)
            return value;

        (char firstMark, CsvRow firstRow, int firstCell) = _firstMarked ??= (mark, row, cell);
        if (mark != firstMark)
        {
            throw row.Error(
                path,
                cell,
                $"{Excerpt.Of(text)} implies a decimal {Name(mark)}, but {Excerpt.Of(firstRow.Cells[firstCell])} on line " +
                $"{firstRow.First + 1}, column {firstCell + 1} a decimal {Name(firstMark)}. Use one decimal mark throughout, " +
                "and no thousands separators.");
        }

        _markIsProven = _markIsProven || !Thousands().IsMatch(text);
        return value;
    }

    /// <summary>Throws if, with every number read, the decimal mark is still in doubt.</summary>
    public void Finish()
    {
        char usual = separator == ';' ? ',' : '.';
        if (!_markIsProven && _firstMarked is var (mark, row, cell) && mark != usual)
        {
            throw row.Error(
                path,
                cell,
                $"The {Name(mark)} in {Excerpt.Of(row.Cells[cell])} may mark decimals or thousands, and no other number shows " +
                $"which. Save the file with a decimal {Name(usual)} and no thousands separators.");
        }
    }

    private static string Name(char mark) => mark == ',' ? "comma" : "point";

    private static bool TryParse(string text, out double value, out char mark)
    {
        mark = text.Contains('.') ? '.' : default;
        if (!double.TryParse(text, Style, CultureInfo.InvariantCulture, out value))
        {
            // The typographic minus sign, and Fortran's exponent letter.
            text = text.Replace('\u2212', '-').Replace('D', 'e').Replace('d', 'e');
            string group = Grouped().Match(text).Groups["group"].Value;
            if (group.Length > 0)
                text = text.Replace(group, "", StringComparison.Ordinal);

            // One mark for the thousands leaves the other for the decimals, even in a number that has none.
            mark = group == "." || text.Contains(',') ? ',' : group == "," || text.Contains('.') ? '.' : default;
            if (!double.TryParse(text.Replace(',', '.'), Style, CultureInfo.InvariantCulture, out value))
                return false;
        }

        // The parser passes over trailing NUL characters, which here mean a file that was not written to its end.
        return double.IsFinite(value) && text[^1] != '\0';
    }

    /// <summary>A number whose only mark might be a thousands separator.</summary>
    [GeneratedRegex(@"^[+\-\u2212]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex Thousands();

    /// <summary>A number whose thousands separator cannot be a decimal mark: 1 234, 1'234.5, 1,234.5 or 1.234.567.</summary>
    [GeneratedRegex(
        """
        ^[+-]? [1-9][0-9]{0,2}
        (   (?<group>['\u0020\u00A0\u2009\u202F\u2019]) [0-9]{3} (\k<group>[0-9]{3})* ([.,][0-9]+)?
        |   ((?<group>,)[0-9]{3})+ \.[0-9]+
        |   ((?<group>\.)[0-9]{3})+ ,[0-9]+
        |   (?<group>[.,]) [0-9]{3} (\k<group>[0-9]{3})+
        )$
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Grouped();
}
