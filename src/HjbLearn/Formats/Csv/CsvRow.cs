using System.Text;

namespace HjbLearn.Formats.Csv;

/// <summary>One row of a table, split into trimmed cells. A quoted cell may carry it over several lines.</summary>
/// <remarks>
/// A CSV library reads a stream once, with one separator. The search for the header splits any line in several ways, one of them
/// at runs of blanks, and row names are told by their quotes.
/// </remarks>
internal sealed class CsvRow
{
    /// <summary>The separator that stands for any run of white space, as in aligned columns.</summary>
    public const char Blanks = ' ';

    // More lines than any note has. Without a limit, a stray quote would draw the rest of the file into memory.
    private const int MaxLines = 1000;

    private readonly TextLines _lines;
    private readonly char _separator;
    private readonly int _lineLimit;
    private string _line;
    private int _position;

    /// <summary>Splits the row that starts at an index into <paramref name="lines"/>.</summary>
    public CsvRow(TextLines lines, int first, char separator, int maxLines = MaxLines)
    {
        (_lines, _separator, First, Last) = (lines, separator, first, first);
        (_line, _lineLimit) = (lines[first], first + maxLines);
        do
        {
            SkipPadding();
            if (separator == Blanks && Rest.IsEmpty)
                break;
            Cells.Add(Rest.StartsWith('"') ? ReadQuoted() : ReadPlain());
        }
        while (Fault is null && _position++ < _line.Length);
    }

    public List<string> Cells { get; } = [];

    /// <summary>The indices of the cells that stand in quotes.</summary>
    public List<int> Quoted { get; } = [];

    /// <summary>The index of the row's first line.</summary>
    public int First { get; }

    /// <summary>The index of the row's last line.</summary>
    public int Last { get; private set; }

    /// <summary>What is wrong with the quotes of the last cell, at which splitting stopped; null if nothing is.</summary>
    public string? Fault { get; private set; }

    public bool IsBlank => Fault is null && Cells.TrueForAll(cell => cell.Length == 0);

    private ReadOnlySpan<char> Rest => _line.AsSpan(_position);

    /// <summary>The exception for a fault in the cell with the given index.</summary>
    public HjbFormatException Error(string path, int cell, string problem) => new(path, First + 1, cell + 1, problem);

    /// <summary>A cell whose every letter matters.</summary>
    /// <exception cref="HjbFormatException">Some of its bytes could not be decoded.</exception>
    public string Decoded(string path, int cell) => Cells[cell].Contains(TextLines.Undecoded, StringComparison.Ordinal)
        ? throw Error(
            path, cell, $"{Excerpt.Of(Cells[cell].Replace(TextLines.Undecoded, "?", StringComparison.Ordinal))} is in another " +
                "encoding than UTF-8. Save the file as UTF-8, which Excel calls CSV UTF-8.")
        : Cells[cell];

    private void SkipPadding()
    {
        while (!Rest.IsEmpty && char.IsWhiteSpace(Rest[0]) && (Rest[0] != _separator || _separator == Blanks))
            _position++;
    }

    private string ReadPlain()
    {
        int length = _separator == Blanks ? Rest.IndexOfAny(' ', '\t') : Rest.IndexOf(_separator);
        ReadOnlySpan<char> cell = length < 0 ? Rest : Rest[..length];
        _position += cell.Length;
        return cell.Trim().ToString();
    }

    private string ReadQuoted()
    {
        var cell = new StringBuilder();
        Quoted.Add(Cells.Count);
        _position++;
        while (true)
        {
            int length = Rest.IndexOf('"');
            if (length < 0)
            {
                if (Last + 1 == _lineLimit || !_lines.Has(Last + 1))
                {
                    string when = _lines.Has(Last + 1) ? $"not closed within {_lineLimit - First} lines" : "never closed";
                    Fault = $"The quote that opens this cell is {when}. Close it, or remove it.";
                    return "";
                }

                cell.Append(Rest).Append('\n');
                (Last, _line, _position) = (Last + 1, _lines[Last + 1], 0);
                continue;
            }

            cell.Append(Rest[..length]);
            _position += length + 1;
            if (!Rest.StartsWith('"'))
                break;
            cell.Append('"');
            _position++;
        }

        if (ReadPlain() is { Length: > 0 } after)
            Fault = $"{Excerpt.Of(after)} follows the cell's closing quote. Write a quote inside a quoted cell twice.";
        return cell.ToString().Trim();
    }
}
