using System.Collections.Immutable;

namespace HjbLearn.Matlab;

/// <summary>Makes a dataset of a file's variables, whichever version stored them.</summary>
internal sealed class MatDatasetReader(MatContents contents, string path)
{
    public const string RejectedStates = "RejectedX";
    public const string RejectedReasons = "RejectedReason";

    // Enough names to recognise a file by.
    private const int MaxListed = 20;

    public static IReadOnlySet<string> Names { get; } =
        new HashSet<string> { "X", "V", "G", "H", RejectedStates, RejectedReasons };

    public static Dataset Read(MatContents contents, string path) => new MatDatasetReader(contents, path).Read();

    /// <summary>For each column of H, the diagonal first, its place in the upper triangle by rows.</summary>
    public static int[] HessianPlaces(int n)
    {
        IEnumerable<int> axes = Enumerable.Range(0, n);
        return
        [
            .. axes.Select(i => PackedSymmetric.Index(i, i, n)),
            .. axes.SelectMany(i => axes.Skip(i + 1).Select(j => PackedSymmetric.Index(i, j, n))),
        ];
    }

    private Dataset Read()
    {
        MatArray x = Required("X"), v = Required("V");
        int count = v.Values.Length;
        if (v.Rows > 1 && v.Columns > 1)
            throw Error($"V must be a column or a row, with one value for each sample, but is {v.Shape}.");

        x = AsColumn(x, count);
        int n = x.Columns;
        if (x.Rows != count || (n == 0 && count > 0))
        {
            throw Error(
                $"X must have a row for each of the {count} values in V, and a column for each state, but is {x.Shape}." +
                (n == count ? " Transpose it." : ""));
        }

        MatArray? g = Optional("G", count, n, "a column for each state");
        MatArray? h = Optional("H", count, n * (n + 1L) / 2, "the diagonal and then the entries above it by rows");
        int[] places = h is null ? [] : HessianPlaces(n);
        v = AsColumn(v, count);
        IEnumerable<Sample> samples = Enumerable.Range(0, count).Select(row =>
            new Sample(Row(x, row), Row(v, row)[0], RowIfKnown(g, row), Reorder(RowIfKnown(h, row), places)));
        return new Dataset(samples, Rejected(n), n);
    }

    /// <summary>With one state, each variable is a vector, and may be a row as well as a column.</summary>
    private static MatArray AsColumn(MatArray array, int count) =>
        array.Rows == 1 && array.Columns == count ? array with { Rows = count, Columns = 1 } : array;

    private static ImmutableArray<double> Reorder(ImmutableArray<double> row, int[] places)
    {
        var packed = new double[row.Length];
        for (int k = 0; k < packed.Length; k++)
            packed[places[k]] = row[k];
        return [.. packed];
    }

    private MatArray? Numeric(string name)
    {
        MatArray? array = contents.Arrays.GetValueOrDefault(name);
        return array is { IsText: true } ? throw MatArray.NotNumeric(path, name, "text") : array;
    }

    private MatArray Required(string name)
    {
        if (Numeric(name) is { } array)
            return array;

        string[] names = [.. contents.Names.Where(other => other.Length > 0 && char.IsAsciiLetter(other[0]))];
        string found = names.Length == 0 ? "none" : string.Join(", ", names.Take(MaxListed).Select(Excerpt.Of));
        throw Error(
            $"There is no variable {name}; the file has {found}{(names.Length > MaxListed ? " and more" : "")}. " +
            "A dataset needs X and V, in capitals; G and H are optional. " +
            "To save the fields of a struct s, use save(file, '-struct', 's').");
    }

    private MatArray? Optional(string name, int rows, long columns, string layout)
    {
        if (Numeric(name) is not { Values.Length: > 0 } array)
            return null;
        array = AsColumn(array, rows);
        if (array.Rows == rows && array.Columns == columns)
            return array;

        string remedy = array.Rows == columns && array.Columns == rows ? "Transpose it" : "Use a row of NaN where it is unknown";
        throw Error($"{name} must be {rows}×{columns} to match X, with {layout}, but is {array.Shape}. {remedy}.");
    }

    private ImmutableArray<double> RowIfKnown(MatArray? array, int row) =>
        array is null || Enumerable.Range(0, array.Columns).All(column => double.IsNaN(array[row, column]))
            ? []
            : Row(array, row);

    private ImmutableArray<double> Row(MatArray array, int row)
    {
        ImmutableArray<double>.Builder values = ImmutableArray.CreateBuilder<double>(array.Columns);
        for (int column = 0; column < array.Columns; column++)
        {
            double value = array[row, column];
            if (!double.IsFinite(value))
            {
                string remedy = array.Name is "G" or "H" ? "make the whole row NaN if it is unknown" : "remove the sample";
                throw Error(
                    $"{array.Name}({row + 1}, {column + 1}) must be finite, but is {Show.Number(value)}. " +
                    $"Correct it, or {remedy}.");
            }

            values.Add(value);
        }

        return values.MoveToImmutable();
    }

    private IEnumerable<RejectedStart> Rejected(int n)
    {
        if (Numeric(RejectedStates) is not { Values.Length: > 0 } states)
            return [];
        if (states.Columns != n)
            throw Error($"{RejectedStates} must have {n} columns to match X, but is {states.Shape}.");
        if (contents.Arrays.GetValueOrDefault(RejectedReasons) is not { IsText: true } reasons || reasons.Rows != states.Rows)
            throw Error($"{RejectedReasons} must be a char matrix with a row for each of the {states.Rows} in {RejectedStates}.");

        return Enumerable.Range(0, states.Rows).Select(row =>
        {
            string reason =
                string.Concat(Enumerable.Range(0, reasons.Columns).Select(column => (char)reasons[row, column])).Trim();
            return reason.Length > 0
                ? new RejectedStart(Row(states, row), reason)
                : throw Error($"Row {row + 1} of {RejectedReasons} must give a reason, but is blank.");
        });
    }

    private HjbFormatException Error(string problem) => new(path, problem);
}
