namespace HjbLearn.Matlab;

/// <summary>The arrays that were asked of a file, and the names of all its variables.</summary>
internal sealed record MatContents(Dictionary<string, MatArray> Arrays, List<string> Names);

/// <summary>A real matrix, or a matrix of UTF-16 code units, stored by columns as in MATLAB.</summary>
internal sealed record MatArray(string Name, int Rows, int Columns, double[] Values, bool IsText = false)
{
    public string Shape => $"{Rows}×{Columns}";

    public double this[int row, int column] => Values[column * Rows + row];

    /// <summary>Checks the dimensions that a file declares, before anything of that size is allocated.</summary>
    public static (int Rows, int Columns) CheckShape(string path, string name, IReadOnlyList<ulong> dimensions)
    {
        string shape = string.Join('×', dimensions);
        if (dimensions.Skip(2).Any(length => length != 1))
            throw new HjbFormatException(path, $"{name} must be a matrix with one row for each sample, but is {shape}.");

        ulong rows = dimensions.Count > 0 ? dimensions[0] : 1, columns = dimensions.Count > 1 ? dimensions[1] : 1;
        double count = (double)rows * columns;
        if (Math.Max(count, Math.Max(rows, columns)) > Array.MaxLength ||
            count * sizeof(double) > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
        {
            throw new HjbFormatException(
                path, $"{name} is declared as {shape}, which is too large to load. If the file is not damaged, split it.");
        }

        return ((int)rows, (int)columns);
    }

    /// <summary>The exception for a variable that is, say, "a struct".</summary>
    public static HjbFormatException NotNumeric(string path, string name, string kind) =>
        new(path, $"{name} must be a full matrix of real numbers, but is {kind}. Convert it, and save the file again.");
}
