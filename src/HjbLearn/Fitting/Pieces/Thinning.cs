namespace HjbLearn.Fitting.Pieces;

/// <summary>Chooses the pieces that waste least when there is room for only so many.</summary>
/// <remarks>
/// Each pass drops the pieces that save least, and calibrates the rest again. What a piece saves rests on its neighbours, so a
/// pass drops only a few. Further passes then make room for the labels that are served worst, and the best choice is kept.
/// </remarks>
internal static class Thinning
{
    /// <summary>The share of the pieces that a pass drops, and that an exchange does.</summary>
    private const double Dropped = 0.2, Exchanged = 0.06;

    private const int Exchanges = 12;

    /// <summary>A pass reads so many labels for each piece, but at least the second number.</summary>
    private const int LabelsPerPiece = 16, LeastLabels = 10_000;

    /// <param name="plant">The plant.</param>
    /// <param name="labels">All labels.</param>
    /// <param name="pieces">Those that are pieces now.</param>
    /// <param name="room">The most pieces; at least one.</param>
    /// <param name="calibrate">From some labels, and the places of the pieces among them.</param>
    /// <param name="workers">The threads.</param>
    /// <returns>The labels that are to be pieces.</returns>
    public static int[] To(
        Plant plant, WeightedLabel[] labels, int[] pieces, int room, Func<WeightedLabel[], int[], Calibration> calibrate,
        Workers workers)
    {
        // The pieces, by what they save; the labels that would serve best as further ones; and the waste.
        (int[] Useful, int[] Wanted, double Waste) Survey(int[] chosen, int drop)
        {
            double share = (double)Math.Max(LeastLabels, LabelsPerPiece * chosen.Length) / labels.Length;
            int[] read = [.. chosen.Union(Enumerable.Range(0, labels.Length).Where(j => PositionHash.Uniform(0, j) < share))];
            WeightedLabel[] some = [.. read.Select(j => labels[j])];
            Calibration calibration = calibrate(some, [.. Enumerable.Range(0, chosen.Length)]);
            Cell[] cells = Cell.Of(plant, some, calibration, workers).Cells;
            HashSet<int> idle = Cell.Idle(cells, calibration, Enumerable.Range(0, cells.Length), drop);
            return (
                [.. Enumerable.Range(0, cells.Length).Except(idle).Select(piece => read[calibration.Sources[piece]])],
                [.. cells.Where(cell => cell.Waste > 0).OrderByDescending(cell => cell.Waste).Select(cell => read[cell.Worst])],
                cells.Sum(cell => cell.Waste));
        }

        while (pieces.Length > room)
            pieces = Survey(pieces, Math.Min(pieces.Length - room, (int)Math.Ceiling(Dropped * pieces.Length))).Useful;

        (int[] Pieces, double Waste) best = (pieces, double.PositiveInfinity);
        for (int pass = 0, count = (int)Math.Ceiling(Exchanged * room); pass <= Exchanges; pass++)
        {
            (_, int[] wanted, double waste) = Survey(pieces, 0);
            best = waste < best.Waste ? (pieces, waste) : best;
            pieces = [.. pieces, .. wanted.Take(count)];
            while (pieces.Length > room)
                pieces = Survey(pieces, pieces.Length - room).Useful;
        }

        return best.Pieces;
    }
}
