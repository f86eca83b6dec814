namespace HjbLearn.Matlab;

/// <summary>The arrays that were asked of a file, and the names of all its variables.</summary>
internal sealed record MatContents(Dictionary<string, MatArray> Arrays, List<string> Names);

/// <summary>A variable. Its real numbers, or UTF-16 code units, are stored with the first index fastest, as in MATLAB.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Dimensions">At least two, and after those no trailing 1.</param>
/// <param name="Values">Empty unless it holds numbers or text.</param>
/// <param name="OtherKind">Null for real numbers; otherwise what it is, such as "a struct" or <see cref="Text"/>.</param>
internal sealed record MatArray(string Name, int[] Dimensions, double[] Values, string? OtherKind = null)
{
    public const string Text = "text", Cells = "a cell array";

    public MatArray(string name, int rows, int columns, double[] values, bool isText = false)
        : this(name, [rows, columns], values, isText ? Text : null)
    {
    }

    public int Rows => Dimensions[0];

    public int Columns => Dimensions[1];

    public bool IsText => OtherKind == Text;

    public string Shape => string.Join('×', Dimensions);

    /// <summary>The dimensions that a file declares, as MATLAB shows them.</summary>
    public static int[] Normalise(IReadOnlyList<ulong> declared)
    {
        List<int> dimensions = [.. declared.Select(int.CreateSaturating), 1, 1];
        while (dimensions is [_, _, .., 1])
            dimensions.RemoveAt(dimensions.Count - 1);
        return [.. dimensions];
    }

    /// <summary>The number of entries that a file declares, checked before anything of that size is allocated.</summary>
    public static int CheckedCount(string path, string name, IReadOnlyList<ulong> declared)
    {
        double count = declared.Aggregate(1.0, (product, length) => product * length);
        if (declared.Any(length => length > (ulong)Array.MaxLength) || !(count <= Array.MaxLength) ||
            count * sizeof(double) > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
        {
            throw new HjbFormatException(
                path,
                $"{name} is declared as {string.Join('×', declared)}, which is too large to load. If the file is not damaged, " +
                "split it.");
        }

        return (int)count;
    }
}
