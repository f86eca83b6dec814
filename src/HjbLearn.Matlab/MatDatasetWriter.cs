using System.Collections.Immutable;

namespace HjbLearn.Matlab;

/// <summary>Lays a dataset out as MATLAB variables.</summary>
internal static class MatDatasetWriter
{
    public static void Write(Stream file, Dataset dataset)
    {
        int count = dataset.Count, n = dataset.StateCount;
        MatHeader.Write(file);
        if (dataset.Rejected is { IsEmpty: false } rejected)
        {
            Add(MatVariables.RejectedStates, rejected.Length, n, (row, column) => rejected[row].State[column]);
            Add(
                MatVariables.RejectedReasons,
                rejected.Length,
                rejected.Max(start => start.Reason.Length),
                (row, column) => Character(rejected[row].Reason, column),
                isText: true);
        }

        if (dataset.HasOrigins)
            Add(MatVariables.Origins, count, 2, (row, column) => column == 0 ? dataset[row].Trajectory : dataset[row].Time);
        if (dataset.Any(sample => !sample.PackedHessian.IsEmpty))
        {
            int[] places = MatHessians.Places(n);
            Add("H", count, places.Length, (row, k) => EntryOrNaN(dataset[row].PackedHessian, places[k]));
        }

        if (dataset.DirectionCount * n is > 0 and int width)
        {
            Add(MatVariables.Directions, count, width, (row, k) => EntryOrNaN(dataset[row].Directional?.Directions ?? [], k));
            Add(MatVariables.Products, count, width, (row, k) => EntryOrNaN(dataset[row].Directional?.Products ?? [], k));
        }

        if (dataset.Any(sample => !sample.Gradient.IsEmpty))
            Add("G", count, n, (row, column) => EntryOrNaN(dataset[row].Gradient, column));

        // The format has no end mark. With the required variables last, a copy cut short anywhere is still refused.
        Add("X", count, n, (row, column) => dataset[row].State[column]);
        Add("V", count, 1, (row, _) => dataset[row].Value);

        void Add(string name, int rows, int columns, Func<int, int, double> entry, bool isText = false)
        {
            if ((long)rows * columns > Mat5Writer.MaxEntries)
            {
                throw new ArgumentException(
                    $"dataset must fit a MAT-file's 2 GB for each variable, but {name} would be {rows}×{columns}. " +
                    "Use Dataset.Save.",
                    nameof(dataset));
            }

            var values = new double[rows * columns];
            for (int i = 0; i < values.Length; i++)
                values[i] = entry(i % rows, i / rows);
            Mat5Writer.Write(file, new MatArray(name, rows, columns, values, isText));
        }
    }

    private static double EntryOrNaN(ImmutableArray<double> values, int index) =>
        index < values.Length ? values[index] : double.NaN;

    /// <summary>A char matrix is padded with spaces, and storage by columns would tear a surrogate pair apart.</summary>
    private static char Character(string text, int index) =>
        index >= text.Length ? ' ' : char.IsSurrogate(text[index]) ? '\uFFFD' : text[index];
}
