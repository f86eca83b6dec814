using System.Collections.Immutable;
using System.Globalization;

namespace HjbLearn.Formats.Csv;

/// <summary>
/// Writes a dataset as UTF-8 with commas and line feeds, each number in the fewest digits that restore its bits.
/// </summary>
internal static class CsvDatasetWriter
{
    public static void Write(Stream stream, Dataset dataset)
    {
        int n = dataset.StateCount;
        int gradientCells = dataset.Any(sample => !sample.Gradient.IsEmpty) ? n : 0;
        int hessianCells = dataset.Any(sample => !sample.PackedHessian.IsEmpty) ? PackedSymmetric.Length(n) : 0;
        int directions = dataset.DirectionCount, originCells = dataset.HasOrigins ? 2 : 0;
        bool hasReasons = !dataset.Rejected.IsEmpty;

        using var writer = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
        writer.WriteLine(
            string.Join(',', Header(n, gradientCells > 0, hessianCells > 0, directions, originCells > 0, hasReasons)));
        foreach (Sample sample in dataset)
        {
            WriteState(writer, sample.State);
            WriteNumber(writer, sample.Value);
            WriteCells(writer, sample.Gradient, gradientCells);
            WriteCells(writer, sample.PackedHessian, hessianCells);
            WriteCells(writer, sample.Directional?.Directions ?? [], n * directions);
            WriteCells(writer, sample.Directional?.Products ?? [], n * directions);
            WriteCells(writer, originCells > 0 ? [sample.Trajectory, sample.Time] : [], originCells);
            writer.WriteLine(hasReasons ? "," : "");
        }

        foreach (RejectedStart start in dataset.Rejected)
        {
            WriteState(writer, start.State);
            WriteCells(writer, [], gradientCells + hessianCells + 2 * n * directions + originCells);
            writer.WriteLine($",\"{start.Reason.Replace("\"", "\"\"", StringComparison.Ordinal)}\"");
        }
    }

    private static IEnumerable<Quantity> Header(
        int n, bool hasGradients, bool hasHessians, int directions, bool hasOrigins, bool hasReasons)
    {
        IEnumerable<Quantity> Vector(Role role, int j = 0) => Enumerable.Range(1, n).Select(i => new Quantity(role, i, j));
        IEnumerable<Quantity> Along(Role role) => Enumerable.Range(1, directions).SelectMany(j => Vector(role, j));
        IEnumerable<Quantity> triangle =
            Enumerable.Range(1, n).SelectMany(i => Enumerable.Range(i, n - i + 1).Select(j => new Quantity(Role.Hessian, i, j)));
        return
        [
            .. Vector(Role.State),
            new(Role.Value),
            .. hasGradients ? Vector(Role.Gradient) : [],
            .. hasHessians ? triangle : [],
            .. Along(Role.Direction),
            .. Along(Role.Product),
            .. hasOrigins ? new Quantity[] { new(Role.Trajectory), new(Role.Time) } : [],
            .. hasReasons ? new Quantity[] { new(Role.Reason) } : [],
        ];
    }

    private static void WriteState(StreamWriter writer, ImmutableArray<double> state)
    {
        foreach (double x in state)
        {
            WriteNumber(writer, x);
            writer.Write(',');
        }
    }

    /// <summary>Writes so many cells, each after a comma; those beyond the values are blank.</summary>
    private static void WriteCells(StreamWriter writer, ImmutableArray<double> values, int count)
    {
        for (int i = 0; i < count; i++)
        {
            writer.Write(',');
            if (i < values.Length)
                WriteNumber(writer, values[i]);
        }
    }

    private static void WriteNumber(StreamWriter writer, double value)
    {
        // The longest double, -2.2250738585072014E-308, has 24 characters.
        Span<char> text = stackalloc char[32];
        value.TryFormat(text, out int length, provider: CultureInfo.InvariantCulture);
        writer.Write(text[..length]);
    }
}
