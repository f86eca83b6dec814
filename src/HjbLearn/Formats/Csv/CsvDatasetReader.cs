using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace HjbLearn.Formats.Csv;

/// <summary>Reads a dataset from CSV as programs and spreadsheets save it. The rules are in docs/data.md.</summary>
internal sealed class CsvDatasetReader
{
    private readonly string _path;
    private readonly TextLines _lines;
    private readonly char _separator;
    private readonly CsvColumns _columns;
    private readonly string[] _writtenHeader;
    private readonly CsvNumbers _numbers;
    private readonly List<Sample> _samples = [];
    private readonly List<RejectedStart> _rejected = [];

    private CsvDatasetReader(Stream file, string path)
    {
        _path = path;
        _lines = new TextLines(file, path);
        (CsvRow header, _separator) = CsvHeaderSearch.Find(path, _lines);
        _columns = new CsvColumns(path, header);
        _writtenHeader = [.. header.Cells];
        if (CsvRowNames.ArePresent(path, _columns, _separator, DataRows()))
        {
            header.Cells.Insert(0, "");
            _columns = new CsvColumns(path, header);
        }

        _numbers = new CsvNumbers(path, _separator);
    }

    private CsvRow Header => _columns.Header;

    public static Dataset Read(string path) => InputFile.Read(path, file => new CsvDatasetReader(file, path).ReadRows());

    private Dataset ReadRows()
    {
        if (FirstSampleAmong(0, Header.First) is { } above)
        {
            throw above.Error(
                _path, 0, $"This row of numbers stands above the header on line {Header.First + 1}. Move or delete it.");
        }

        foreach (CsvRow row in DataRows())
        {
            CheckShape(row);
            if (_columns.Reason is int reason && !CsvNumbers.IsMissing(row.Cells[reason]))
                _rejected.Add(ReadRejected(row, reason));
            else
                _samples.Add(ReadSample(row));
        }

        _numbers.Finish();
        return new Dataset(_samples, _rejected, _columns.State.Length);
    }

    /// <summary>The rows below the header, but for blank ones, comments and repeats of the header.</summary>
    private IEnumerable<CsvRow> DataRows()
    {
        CsvRow row = Header;
        foreach (int line in _lines.From(Header.Last + 1))
        {
            if (line <= row.Last)
                continue;
            bool isComment = IsComment(line);
            row = isComment ? new CsvRow(_lines, line, _separator, maxLines: 1) : new CsvRow(_lines, line, _separator);
            if (!RepeatsHeader(row) && !isComment && !row.IsBlank)
                yield return row;
        }
    }

    private CsvRow? FirstSampleAmong(int firstLine, int endLine) => Enumerable.Range(firstLine, endLine - firstLine)
        .Select(line => new CsvRow(_lines, line, _separator, maxLines: 1))
        .FirstOrDefault(_columns.LooksLikeSample);

    /// <summary>
    /// A remark after "# ", or a code fence. Not #REF!, and not a sample whose label, in an extra column, starts so.
    /// </summary>
    private bool IsComment(int line)
    {
        ReadOnlySpan<char> text = _lines[line].AsSpan().Trim();
        return (text is "#" or "```" || text.StartsWith("# ")) &&
            (_columns.IsUsed(0) || FirstSampleAmong(line, line + 1) is null);
    }

    /// <summary>Joining the files of several shards repeats the header. Another header, even as a comment, is refused.</summary>
    private bool RepeatsHeader(CsvRow row)
    {
        if (_columns.LooksLikeSample(row) || CsvHeaderSearch.HeaderAt(_lines, row.First, _separator) is not { } header)
            return false;
        if (header.Cells.SequenceEqual(_writtenHeader))
            return true;
        throw row.Error(
            _path, 0, $"This header differs from the one on line {Header.First + 1}. Load each table from its own file.");
    }

    private void CheckShape(CsvRow row)
    {
        if (row.Fault is not null)
            throw row.Error(_path, row.Cells.Count - 1, row.Fault);
        if (FirstSampleAmong(row.First + 1, row.Last + 1) is { } swallowed)
        {
            throw row.Error(
                _path,
                Math.Max(0, row.Cells.FindIndex(cell => cell.Contains('\n') || cell.Contains(_separator))),
                $"The quote that opens this cell takes in the sample on line {swallowed.First + 1}. Close it, or remove it.");
        }

        // Such a row is not passed over, since it may as well be a sample that failed.
        if (row.First == Header.Last + 1 && !row.Cells.Exists(CsvNumbers.IsNumber))
        {
            throw row.Error(
                _path,
                0,
                $"The row {Excerpt.Of(_lines[row.First])} has no numbers. If it gives units, delete it, or move them into the " +
                "names, as in x1 [rad].");
        }

        if (row.Cells.Count < _columns.NamedCount)
        {
            throw row.Error(
                _path,
                row.Cells.Count,
                $"The row {Excerpt.Of(_lines[row.First])} ends after {row.Cells.Count} of the header's {_columns.NamedCount} " +
                "cells. If the file was cut short, save it again; otherwise give the row all its cells, or delete it.");
        }

        // A note may stand beside the table. A number there may have been pushed out by a stray separator.
        for (int cell = _columns.NamedCount; cell < row.Cells.Count; cell++)
        {
            if (row.Cells[cell].Length > 0 && (cell >= Header.Cells.Count || CsvNumbers.IsNumber(row.Cells[cell])))
            {
                string hint = _separator == ',' ? ", such as a decimal comma" : "";
                throw row.Error(
                    _path,
                    cell,
                    $"{Excerpt.Of(row.Cells[cell])} lies beyond the header's {_columns.NamedCount} names. Look for a stray " +
                    $"separator in the row{hint}, or give every column a name, that of any row names too.");
            }
        }
    }

    private RejectedStart ReadRejected(CsvRow row, int reason)
    {
        int[] labels =
            [_columns.Value, .. _columns.Gradient, .. _columns.Hessian, .. _columns.Mirror, .. _columns.Products];
        foreach (int cell in labels)
        {
            if (!CsvNumbers.IsMissing(row.Cells[cell]))
                throw row.Error(_path, cell, $"The row has both {Header.Cells[cell]} and a {Quantity.Reason}. Clear one.");
        }

        return new RejectedStart(ReadAll(row, _columns.State), row.Decoded(_path, reason));
    }

    private Sample ReadSample(CsvRow row)
    {
        ImmutableArray<double> state = ReadAll(row, _columns.State);
        double value = _numbers.Read(row, _columns.Value, "V");
        ImmutableArray<double> gradient = IsAbsent(row, _columns.Gradient, "gradient") ? [] : ReadAll(row, _columns.Gradient);
        var sample = new Sample(state, value, gradient, ReadHessian(row), ReadOrigin(row)) { Directional = ReadDirectional(row) };
        return sample.PackedHessian.IsEmpty || sample.Directional is null
            ? sample
            : throw row.Error(_path, _columns.Products[0], "The row has its Hessian both whole and along directions. Clear one.");
    }

    /// <summary>Each direction is there with its product, or both are left empty.</summary>
    private DirectionalHessian? ReadDirectional(CsvRow row)
    {
        int n = Math.Max(1, _columns.State.Length);
        (int[] Direction, int[] Product)[] known = [.. _columns.Directions.Chunk(n).Zip(_columns.Products.Chunk(n))
            .Where(pair => !IsAbsent(row, [.. pair.First, .. pair.Second], "direction and its product"))];
        return known.Length == 0 ? null : new(
            ReadAll(row, [.. known.SelectMany(pair => pair.Direction)]),
            ReadAll(row, [.. known.SelectMany(pair => pair.Product)]));
    }

    private SampleOrigin? ReadOrigin(CsvRow row)
    {
        int[] cells = _columns.Origin;
        if (IsAbsent(row, cells, "origin"))
            return null;
        ImmutableArray<double> origin = ReadAll(row, cells);
        if (!SampleOrigin.IsTrajectory(origin[0]))
            throw Wrong(cells[0], "a whole number of at most 15 digits");
        return origin[1] >= 0 ? new((long)origin[0], origin[1]) : throw Wrong(cells[1], "at least 0");

        HjbFormatException Wrong(int cell, string expected) => row.Error(
            _path, cell, $"{Header.Cells[cell]} must be {expected}, but is {Excerpt.Of(row.Cells[cell])}. Correct it, or " +
                "leave both cells of the origin empty.");
    }

    private ImmutableArray<double> ReadHessian(CsvRow row)
    {
        int[] cells = _columns.Hessian, mirror = _columns.Mirror;
        bool oneTriangle = cells.AsSpan().SequenceEqual(mirror);
        if (IsAbsent(row, oneTriangle ? cells : [.. cells, .. mirror], "Hessian"))
            return [];
        ImmutableArray<double> upper = ReadAll(row, cells);
        if (oneTriangle)
            return upper;

        ImmutableArray<double> lower = ReadAll(row, mirror);
        double allowed = Sample.SymmetryTolerance * upper.Max(Math.Abs);
        for (int k = 0; k < cells.Length; k++)
        {
            if (Math.Abs(upper[k] - lower[k]) > allowed)
            {
                throw row.Error(
                    _path,
                    mirror[k],
                    $"The Hessian must be symmetric, but {Header.Cells[mirror[k]]} is {Show.Number(lower[k])} and " +
                    $"{Header.Cells[cells[k]]} is {Show.Number(upper[k])}. Correct them, or keep the columns of one triangle.");
            }
        }

        return [.. upper.Zip(lower, (a, b) => a == b ? a : a + (b - a) / 2)];
    }

    /// <summary>Tells whether all of the cells are missing, and throws if only some are.</summary>
    private bool IsAbsent(CsvRow row, int[] cells, string what)
    {
        int missing = cells.Count(cell => CsvNumbers.IsMissing(row.Cells[cell]));
        if (missing == 0 || missing == cells.Length)
            return missing == cells.Length;

        int first = Array.Find(cells, cell => CsvNumbers.IsMissing(row.Cells[cell]));
        throw row.Error(
            _path,
            first,
            $"{Header.Cells[first]} is missing, but other cells of the row's {what} are not. " +
            "Fill them all, or leave them all empty.");
    }

    private ImmutableArray<double> ReadAll(CsvRow row, int[] cells)
    {
        var values = new double[cells.Length];
        for (int i = 0; i < cells.Length; i++)
            values[i] = _numbers.Read(row, cells[i], Header.Cells[cells[i]]);
        return ImmutableCollectionsMarshal.AsImmutableArray(values);
    }
}
