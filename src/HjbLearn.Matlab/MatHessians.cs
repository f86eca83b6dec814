using System.Collections.Immutable;

namespace HjbLearn.Matlab;

/// <summary>Reads the samples' Hessians from an array of any of the shapes that people store them in.</summary>
/// <remarks>
/// A whole symmetric matrix reads the same by rows as by columns, so only the samples' axis matters. With as many samples as
/// states, the shape does not show that axis, but symmetry does: an array that is symmetric either way is the same either way.
/// </remarks>
internal static class MatHessians
{
    /// <summary>For each column of H, the diagonal first, its place in the upper triangle by rows.</summary>
    public static int[] Places(int n)
    {
        IEnumerable<int> axes = Enumerable.Range(0, n);
        return
        [
            .. axes.Select(i => PackedSymmetric.Index(i, i, n)),
            .. axes.SelectMany(i => axes.Skip(i + 1).Select(j => PackedSymmetric.Index(i, j, n))),
        ];
    }

    /// <summary>Each sample's upper triangle by rows; empty where it is unknown.</summary>
    public static ImmutableArray<double>[] Read(MatArray array, int count, int n, string path)
    {
        long packed = n * (n + 1L) / 2, whole = (long)n * n;
        bool Is(params long[] shape) =>
            array.Dimensions.SequenceEqual(MatArray.Normalise([.. shape.Select(ulong.CreateChecked)]));
        var first = new MatSamples(array, count, samplesLast: false, path);
        var last = new MatSamples(array, count, samplesLast: true, path);

        if (Is(count, packed) || (n == 1 && Is(1, count)))
        {
            int[] places = Places(n);
            return [.. Enumerable.Range(0, count).Select(sample => Reorder(first.IfKnown(sample), places))];
        }

        if (Is(n, n, count) && !(Is(count, n, n) && AreSymmetric(first, n)))
            return Pack(last, n);
        if (Is(count, n, n) || Is(count, whole))
            return Pack(first, n);

        string remedy = Is(packed, count) || Is(whole, count) ? "Transpose it"
            : array.Dimensions[1..].Aggregate(1L, (product, length) => product * length) is var width &&
                array.Rows < count && (width == packed || width == whole) ? "Use a row of NaN where it is unknown"
            : "Save it in one of these shapes, or leave it out";
        throw new HjbFormatException(
            path,
            $"{array.Name} must be {count}×{packed} to match X, with the diagonal and then the entries above it by rows, or " +
            $"hold whole matrices as {count}×{n}×{n}, {n}×{n}×{count} or {count}×{whole}, but is {array.Shape}. {remedy}.");
    }

    private static ImmutableArray<double> Reorder(ImmutableArray<double> row, int[] places)
    {
        var packed = new double[row.Length];
        for (int k = 0; k < packed.Length; k++)
            packed[places[k]] = row[k];
        return [.. packed];
    }

    private static bool AreSymmetric(MatSamples matrices, int n) => Enumerable.Range(0, matrices.Count).Select(matrices.Entries)
        .All(matrix => Array.TrueForAll(matrix, double.IsNaN) ||
            (Array.TrueForAll(matrix, double.IsFinite) && Lopsided(matrix, n) is null));

    private static ImmutableArray<double>[] Pack(MatSamples matrices, int n) =>
        [.. Enumerable.Range(0, matrices.Count).Select(sample => Pack(matrices, n, sample))];

    private static ImmutableArray<double> Pack(MatSamples matrices, int n, int sample)
    {
        double[] matrix = [.. matrices.IfKnown(sample)];
        if (matrix.Length == 0)
            return [];
        if (Lopsided(matrix, n) is not var (upper, lower))
            return ImmutableArray.Create(PackedSymmetric.FromFull(matrix, n));
        throw matrices.Error(
            $"Each Hessian must be symmetric, but {matrices.Describe(sample, upper)} is {Show.Number(matrix[upper])} and " +
            $"{matrices.Describe(sample, lower)} is {Show.Number(matrix[lower])}. Fill both triangles; if they differ by " +
            "noise, save their mean.");
    }

    /// <summary>The places of the first two entries that should be equal and are not.</summary>
    private static (int Upper, int Lower)? Lopsided(double[] matrix, int n)
    {
        double allowed = Sample.SymmetryTolerance * matrix.Max(Math.Abs);
        for (int upper = 0; upper < matrix.Length; upper++)
        {
            int lower = upper % n * n + upper / n;
            if (upper > lower && Math.Abs(matrix[upper] - matrix[lower]) > allowed)
                return (upper, lower);
        }

        return null;
    }
}
