namespace HjbLearn.Fitting.Pieces;

/// <summary>A piece of another branch that promises less at a label's state than the label has.</summary>
/// <param name="Label">The label.</param>
/// <param name="Piece">The label that the piece was made from.</param>
/// <param name="Strength">The penalty that the piece would need, to be wrong.</param>
internal readonly record struct Rival(int Label, int Piece, double Strength);

/// <summary>
/// Pieces made from some of the labels, with penalties under which none promises less than any label near it has.
/// </summary>
/// <param name="Table">The pieces.</param>
/// <param name="Sources">The label that each was made from.</param>
/// <param name="Neighbours">For each label, the pieces that were found for it.</param>
/// <param name="Typical">The median penalty that a piece needed.</param>
/// <param name="Rivals">At most one for each label. Either it is wrong, or the label is a dearer local minimum.</param>
internal sealed record Calibration(PieceTable Table, int[] Sources, int[] Neighbours, double Typical, Rival[] Rivals)
{
    /// <summary>About what is needed by a V that has the size 1 and changes its curvature over the distance 1.</summary>
    public const double FirstTypical = 0.1;

    /// <summary>The labels of one task.</summary>
    public const int Chunk = 512;

    /// <summary>
    /// With the penalty that it just needs, a piece would tie with the truth where it is worst. With twice that, its bound is
    /// above the truth by at least its own error.
    /// </summary>
    private const double Safety = 2;

    /// <summary>Fewer pieces are too far apart for their median to say what a near one needs.</summary>
    private const int FewPieces = 32;

    /// <summary>A quadratic V needs no penalty, but the weights need one to divide by.</summary>
    private const double LeastTypical = 1e-3;

    /// <summary>A rival is worth a solve if it needs at least this share of the typical penalty.</summary>
    private const double Notable = 0.5;

    /// <summary>Two labels are of two branches if Hermite's rule leaves this share of a shortfall unexplained.</summary>
    private const double Unexplained = 0.3;

    /// <param name="units">The pieces' units.</param>
    /// <param name="labels">All labels.</param>
    /// <param name="chosen">Those that are to be pieces; at least one.</param>
    /// <param name="typical">That of the last calibration.</param>
    /// <param name="noise">The relative error of the labels' values.</param>
    /// <param name="isOpen">Whether a label, given first, may have the piece from another as its rival.</param>
    /// <param name="workers">The threads.</param>
    public static Calibration Of(
        PieceUnits units, WeightedLabel[] labels, int[] chosen, double typical, double noise, Func<int, int, bool> isOpen,
        Workers workers)
    {
        const int Found = PieceTable.Neighbours + 1;
        int n = units.Dimension;
        int[] sources =
            [.. PieceTree.Order([.. chosen.SelectMany(j => units.Place(labels[j].Sample))], n).Select(k => chosen[k])];
        var table = new PieceTable(
            units, new([.. sources.SelectMany(j => units.Place(labels[j].Sample))], n),
            [.. sources.SelectMany(j => units.Expansion(labels[j].Sample))], []);
        (int[] neighbours, var needs, var rivals) =
            (new int[labels.Length * Found], new double[sources.Length], new Rival[labels.Length]);
        workers.Run((labels.Length + Chunk - 1) / Chunk, workers.Threads, task =>
        {
            Span<double> room = stackalloc double[Neighbourhood.Room(n)];
            for (int j = task * Chunk; j < Math.Min(labels.Length, (task + 1) * Chunk); j++)
            {
                Sample label = labels[j].Sample;
                var near = new Neighbourhood(table, label.State.AsSpan(), neighbours.AsSpan(j * Found, Found), room);
                for (int i = 0; i < near.Count; i++)
                {
                    double shortfall = (label.Value - noise * Math.Abs(label.Value)) / units.Value - near.Value(i);
                    (double need, int source) = (shortfall / near.Shape(i), sources[near.Piece(i)]);
                    Raise(ref needs[near.Piece(i)], source == j ? 0 : need);
                    if (need > Math.Max(Notable * typical, rivals[j].Strength) && isOpen(j, source)
                        && Math.Abs(Mismatch(labels[source].Sample, label, near.Offset(i), units)) > Unexplained * shortfall)
                    {
                        rivals[j] = new(j, source, need);
                    }
                }
            }
        });

        // A piece that no label has tried may be as wrong as any other.
        typical = needs.Length < FewPieces ? typical : Math.Max(LeastTypical, needs.Order().ElementAt(needs.Length / 2));
        table = table with { Penalties = [.. needs.Select(need => (float)(Safety * Math.Max(need, typical)))] };
        return new(table, sources, neighbours, typical, [.. rivals.Where(rival => rival.Strength > 0)]);
    }

    /// <summary>The greatest of many numbers is the same in whichever order the threads bring them.</summary>
    private static void Raise(ref double greatest, double number)
    {
        for (double seen = Volatile.Read(ref greatest); number > seen; seen = Volatile.Read(ref greatest))
            Interlocked.CompareExchange(ref greatest, number, seen);
    }

    /// <summary>
    /// What Hermite's rule ΔV = ½(g₀ + g₁)ᵀd - dᵀ(H₁ - H₀)d/12 misses, in the pieces' units. On one branch it is of fifth order.
    /// </summary>
    private static double Mismatch(Sample from, Sample to, ReadOnlySpan<double> offset, PieceUnits units)
    {
        double mismatch = to.Value - from.Value;
        for (int a = 0, entry = 0; a < offset.Length; a++)
        {
            double d = offset[a] / units.Scales[a];
            mismatch -= (from.Gradient[a] + to.Gradient[a]) / 2 * d;
            for (int b = a; b < offset.Length; b++, entry++)
            {
                double change = to.PackedHessian[entry] - from.PackedHessian[entry];
                mismatch += change * d * offset[b] / units.Scales[b] / (a == b ? 12 : 6);
            }
        }

        return mismatch / units.Value;
    }
}
