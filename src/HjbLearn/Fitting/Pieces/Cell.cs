namespace HjbLearn.Fitting.Pieces;

/// <summary>The labels at whose states one piece is the best.</summary>
/// <param name="Waste">What they waste together.</param>
/// <param name="Saving">How much more they would without the piece.</param>
/// <param name="Worst">The label that wastes most.</param>
internal readonly record struct Cell(double Waste, double Saving, int Worst)
{
    /// <summary>A piece stands in for its nearest few, so none of those is dropped with it.</summary>
    private const int StandIns = 3;

    /// <summary>Each piece's cell, and what each label wastes. One that is a piece itself counts as wasting nothing.</summary>
    public static (Cell[] Cells, double[] Wastes) Of(Plant plant, WeightedLabel[] labels, Calibration pieces, Workers workers)
    {
        (var cells, var wastes) = (new Cell[pieces.Sources.Length], new double[labels.Length]);
        HashSet<int> sources = [.. pieces.Sources];
        foreach ((int j, (int piece, double waste, double without)) in Wastes(plant, labels, pieces, workers).Index())
        {
            (Cell cell, wastes[j]) = (cells[piece], sources.Contains(j) ? 0 : waste);
            int worst = cell.Waste == 0 || wastes[j] > wastes[cell.Worst] ? j : cell.Worst;
            cells[piece] = new(cell.Waste + wastes[j], cell.Saving + (without - waste), worst);
        }

        return (cells, wastes);
    }

    /// <summary>At most so many of some pieces that can be dropped together, those that save least first.</summary>
    public static HashSet<int> Idle(Cell[] cells, Calibration pieces, IEnumerable<int> among, int most)
    {
        HashSet<int> idle = [];
        foreach (int piece in among.OrderBy(piece => cells[piece].Saving).TakeWhile(_ => idle.Count < most))
        {
            int first = pieces.Sources[piece] * (PieceTable.Neighbours + 1);
            if (!pieces.Neighbours.Skip(first).Take(1 + StandIns).Any(idle.Contains))
                idle.Add(piece);
        }

        return idle;
    }

    /// <summary>For each label, its best piece, and what it wastes with and without that.</summary>
    private static (int Piece, double Waste, double Without)[] Wastes(
        Plant plant, WeightedLabel[] labels, Calibration pieces, Workers workers)
    {
        const int Found = PieceTable.Neighbours + 1;
        var wastes = new (int, double, double)[labels.Length];
        workers.Run((labels.Length + Calibration.Chunk - 1) / Calibration.Chunk, workers.Threads, task =>
        {
            Span<double> room = stackalloc double[Neighbourhood.Room(plant.States)];
            Span<double> costate = stackalloc double[plant.States];
            for (int j = task * Calibration.Chunk; j < Math.Min(labels.Length, (task + 1) * Calibration.Chunk); j++)
            {
                var near = new Neighbourhood(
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
