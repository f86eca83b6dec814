namespace HjbLearn.Fitting.Pieces;

/// <summary>One step towards the fewest pieces that waste little: the labels to make into pieces, and those to unmake.</summary>
/// <remarks>
/// Each label belongs to the piece that is best at its state. A piece has a price, in excess cost. Where the labels of one waste
/// more than that together, the worst of them becomes a piece too. One whose labels would waste hardly more without it is
/// dropped.
/// </remarks>
/// <param name="Added">The labels that become pieces.</param>
/// <param name="Dropped">Those that cease to be.</param>
/// <param name="Misled">How many labels the pieces led astray.</param>
internal sealed record Revision(int[] Added, int[] Dropped, int Misled)
{
    /// <summary>
    /// A label that alone wastes this much has been given another branch's control. Along a wall of V a piece serves little more
    /// than its own state, so one new piece for each old would be too slow, and each such label becomes one.
    /// </summary>
    private const double Astray = 1e-3;

    /// <summary>
    /// A piece is dropped if it saves less than this share of its price, so that it is not added again at once.
    /// </summary>
    private const double Hysteresis = 0.2;

    /// <summary>A few pieces are priced as so many would be, or their number would hardly grow.</summary>
    private const int LeastCount = 200;

    /// <summary>Once the room is this full, the price rises to what only the last share of the pieces' labels waste.</summary>
    private const double Crowded = 0.8, Wasteful = 0.1;

    /// <param name="plant">The plant.</param>
    /// <param name="labels">The labels that were calibrated on.</param>
    /// <param name="pieces">The result of that.</param>
    /// <param name="price">That of all the pieces together, in the unit of the labels' wastes.</param>
    /// <param name="room">The most pieces.</param>
    /// <param name="mayDrop">Whether any may be dropped.</param>
    /// <param name="workers">The threads.</param>
    public static Revision Of(
        Plant plant, WeightedLabel[] labels, Calibration pieces, double price, int room, bool mayDrop, Workers workers)
    {
        int count = pieces.Sources.Length;
        (Cell[] cells, double[] wastes) = Cell.Of(plant, labels, pieces, workers);
        int[] byWaste = [.. Enumerable.Range(0, count).OrderByDescending(piece => cells[piece].Waste)];
        price = Math.Max(
            price / Math.Max(count, LeastCount), count > Crowded * room ? cells[byWaste[(int)(Wasteful * count)]].Waste : 0);
        IEnumerable<int> cheap = Enumerable.Range(0, count).Where(piece => cells[piece].Saving < Hysteresis * price);
        HashSet<int> dropped = Cell.Idle(cells, pieces, cheap, mayDrop && count > PieceTable.Neighbours ? count : 0);
        IEnumerable<int> worst = byWaste.TakeWhile(piece => cells[piece].Waste > price).Select(piece => cells[piece].Worst);
        int[] astray = [.. Enumerable.Range(0, labels.Length).Where(j => wastes[j] > Math.Max(Astray, price))
            .OrderByDescending(j => wastes[j]).Take(count / 2)];
        return new(
            [.. worst.Union(astray).Take(room - count + dropped.Count)], [.. dropped.Select(piece => pieces.Sources[piece])],
            astray.Length);
    }
}
