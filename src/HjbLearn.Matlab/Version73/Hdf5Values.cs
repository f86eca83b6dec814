namespace HjbLearn.Matlab;

/// <summary>Gathers a variable's numbers, from wherever its layout says they are.</summary>
/// <remarks>
/// Each chunk is read once, in the file's order, and copied to its place, so the chunks' shape costs no time or memory.
/// </remarks>
internal static class Hdf5Values
{
    /// <summary>The numbers read at once from one long run: enough that the reads cost little, and little memory.</summary>
    private const int Slice = 1 << 13;

    public static double[] Read(Hdf5Survey survey, Hdf5Object variable, int count)
    {
        // Nothing of the declared size is allocated until the layout is known to agree with it.
        NumberType type = variable.Number!.Value;
        var storage = new Hdf5Storage(survey, variable, type.Size);
        var values = new double[count];
        if (variable.FillValue is { Length: > 0 } fill)
        {
            ByteCursor.Require(fill.Length == type.Size, "A variable's fill value is not of its type.");
            type.Read(fill, values.AsSpan(0, 1));
            Array.Fill(values, values[0]);
        }

        if (storage.Compact is { } compact)
            type.Read(compact.Span, values);
        for (long first = 0; first < count && storage.Contiguous is { } address; first += Slice)
        {
            Span<double> part = values.AsSpan((int)first, (int)Math.Min(Slice, count - first));
            type.Read(survey.Load(address + (ulong)(first * type.Size), (ulong)(part.Length * type.Size)).Span, part);
        }

        foreach (Hdf5Chunk chunk in storage.Chunks)
        {
            ReadOnlySpan<byte> stored = survey.Load(chunk.Address, chunk.Length).Span;
            Scatter(storage.Filters.Undo(stored, chunk.SkippedFilters, storage.ChunkBytes), chunk.Corner, 0, values);
        }

        return values;

        // Copies a block of a chunk into a block of the variable. A chunk at the edge is stored whole, with padding.
        void Scatter(ReadOnlySpan<byte> from, ulong[] corner, int axis, Span<double> to)
        {
            int length = (int)variable.Dimensions[axis], start = (int)corner[axis], side = (int)storage.ChunkShape[axis];
            int inside = Math.Min(side, length - start), fromStep = from.Length / side, toStep = to.Length / length;
            if (axis == variable.Dimensions.Length - 1)
            {
                type.Read(from, to.Slice(start, inside));
                return;
            }

            for (int i = 0; i < inside; i++)
                Scatter(from.Slice(i * fromStep, fromStep), corner, axis + 1, to.Slice((start + i) * toStep, toStep));
        }
    }
}
