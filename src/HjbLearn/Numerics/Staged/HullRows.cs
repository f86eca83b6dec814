using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Staged;

/// <summary>The linear rows that keep a cubic at or below 0 over the whole of a segment.</summary>
/// <remarks>
/// A cubic lies below its greatest Bernstein coefficient, and those of a piece come nearer to it as the square of the piece's
/// length. So the rows are the coefficients of some pieces, each a fixed mean of the four of the whole. The pieces of a plan's
/// first segment shrink towards its start, where no control can undo what a coarser row would ask for.
/// </remarks>
internal sealed class HullRows(Code code)
{
    /// <summary>The rows of the first segment; no other has more.</summary>
    public const int Most = 12;

    private const int Later = 6;

    private readonly Cells _weights = code.Array("weights", [.. Of(0, 1.0 / 64, 1.0 / 16, 0.25, 0.5, 1), .. Of(0, 0.5, 1)]);

    /// <summary>A bound on a cubic, from its four coefficients.</summary>
    public static Real Top(Cells cubic) => Greater(Greater(cubic[0], cubic[1]), Greater(cubic[2], cubic[3]));

    /// <summary>The rows of a segment, which is counted from the start of the plan.</summary>
    public IEnumerable<Whole> In(Whole segment) => code.Loop(0, Most - IsLater(segment) * (Most - Later));

    /// <summary>A row's mean of four numbers.</summary>
    public Real Mean(Whole segment, Whole row, Func<Whole, Real> coefficient) =>
        code.Sum(StageLayout.Order, i => _weights[(IsLater(segment) * Most + row) * StageLayout.Order + i] * coefficient(i));

    private static Whole IsLater(Whole segment) => segment.Literal is { } known ? Math.Min(known, 1) : segment.AtMost(1);

    /// <summary>
    /// The two ends, and the two inner coefficients of each piece, which are values of the blossom. A joint lies between its
    /// neighbours, and needs no row.
    /// </summary>
    private static IEnumerable<double> Of(params double[] knots) => knots.Zip(knots[1..])
        .SelectMany(
            piece => Blossom(piece.First, piece.First, piece.Second).Concat(Blossom(piece.First, piece.Second, piece.Second)))
        .Concat(Blossom(0, 0, 0)).Concat(Blossom(1, 1, 1));

    /// <summary>The coefficients of Π (1 - t + tz).</summary>
    private static double[] Blossom(params double[] times) => times.Aggregate((double[])[1], (product, t) =>
        [.. product.Append(0).Zip(product.Prepend(0), (stays, moves) => (1 - t) * stays + t * moves)]);
}
