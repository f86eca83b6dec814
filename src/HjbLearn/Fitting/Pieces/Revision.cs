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

    /// <summary>A piece stands in for its nearest few, so none of those is dropped with it.</summary>
    private const int StandIns = 3;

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
        var cells = new (double Waste, double Saving, int Worst, double WorstWaste)[count];
        HashSet<int> sources = [.. pieces.Sources];
        List<(int Label, double Waste)> misled = [];
        foreach ((int j, (int piece, double waste, double without)) in Wastes(plant, labels, pieces, workers).Index())
        {
            cells[piece].Saving += without - waste;
            if (sources.Contains(j))
                continue;
            cells[piece].Waste += waste;
            if (waste > Astray)
                misled.Add((j, waste));
            if (waste > cells[piece].WorstWaste)
                (cells[piece].Worst, cells[piece].WorstWaste) = (j, waste);
        }

        int[] byWaste = [.. Enumerable.Range(0, count).OrderByDescending(piece => cells[piece].Waste)];
        price = Math.Max(
            price / Math.Max(count, LeastCount), count > Crowded * room ? cells[byWaste[(int)(Wasteful * count)]].Waste : 0);
        HashSet<int> dropped = [];
        foreach (int piece in Enumerable.Range(0, count).Where(piece => mayDrop && cells[piece].Saving < Hysteresis * price)
            .OrderBy(piece => cells[piece].Saving))
        {
            int first = pieces.Sources[piece] * (PieceTable.Neighbours + 1);
            if (count > PieceTable.Neighbours && !pieces.Neighbours.Skip(first).Take(1 + StandIns).Any(dropped.Contains))
                dropped.Add(piece);
        }

        IEnumerable<int> worst = byWaste.TakeWhile(piece => cells[piece].Waste > price).Select(piece => cells[piece].Worst);
        int[] astray = [.. misled.Where(each => each.Waste > price).OrderByDescending(each => each.Waste)
            .Select(each => each.Label).Take(count / 2)];
        return new(
            [.. worst.Union(astray).Take(room - count + dropped.Count)], [.. dropped.Select(piece => pieces.Sources[piece])],
            astray.Length);
    }

    /// <summary>For each label, its best piece, and what it wastes with and without that.</summary>
    private static unsafe (int Piece, double Waste, double Without)[] Wastes(
        Plant plant, WeightedLabel[] labels, Calibration pieces, Workers workers)
    {
        const int Found = PieceTable.Neighbours + 1;
        var wastes = new (int, double, double)[labels.Length];
        workers.Run((labels.Length + Calibration.Chunk - 1) / Calibration.Chunk, workers.Threads, task =>
        {
            double* room = stackalloc double[Neighbourhood<double>.Room(plant.States)];
            Span<double> costate = stackalloc double[plant.States];
            for (int j = task * Calibration.Chunk; j < Math.Min(labels.Length, (task + 1) * Calibration.Chunk); j++)
            {
                var near = new Neighbourhood<double>(
                    pieces.Table, labels[j].Sample.State.AsSpan(), pieces.Neighbours.AsSpan(j * Found, Found), room,
                    areKnown: true);
                int best = near.Blend(costate).Best;
                double waste = labels[j].Waste(plant, costate);
                if (near.Count > 1)
                    near.Blend(costate, without: best);
                wastes[j] = (best, waste, labels[j].Waste(plant, costate));
            }
        });
        return wastes;
    }
}
