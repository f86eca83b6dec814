namespace HjbLearn.ValueModels.Pieces;

/// <summary>
/// Second-order expansions of V about many states. They are stored as floats, whose rounding is far below an expansion's own
/// error, so that both precisions of C have the same small tables. Immutable and thread-safe.
/// </summary>
/// <param name="Units">Those of every number here.</param>
/// <param name="Tree">The centres.</param>
/// <param name="Expansions">For each, the value, the gradient and the packed Hessian.</param>
/// <param name="Penalties">For each, how fast its error may grow with the distance. See <see cref="PieceCode"/>.</param>
internal sealed record PieceTable(PieceUnits Units, PieceTree Tree, float[] Expansions, float[] Penalties)
{
    /// <summary>Beyond this every piece is far from every other, and finding the nearest takes a pass over them all.</summary>
    public const int MaxDimension = 12;

    /// <summary>How many pieces are asked at a state. Half as many miss branches, and twice as many gain nothing.</summary>
    public const int Neighbours = 16;

    /// <summary>A copy is made to be changed, so it shares no code.</summary>
    private PieceTable(PieceTable other) =>
        (Units, Tree, Expansions, Penalties) = (other.Units, other.Tree, other.Expansions, other.Penalties);

    public int Count => Tree.Count;

    public PieceCode Code => LazyInitializer.EnsureInitialized(ref field, () => new(this));

    /// <summary>The numbers of one expansion.</summary>
    public static int Stride(int dimension) => 1 + dimension + PackedSymmetric.Length(dimension);

    /// <summary>The most that one reading of so many pieces does.</summary>
    public static string Work(int count) =>
        $"{count + 2 * PieceTree.LeavesFor(count) - 2} distances and {Math.Min(count, Neighbours)} expansions for a reading of V";

    /// <summary>The size of so many pieces, with their tree's boxes.</summary>
    public static long Bytes(int count, int dimension) =>
        sizeof(float) * ((long)count * (Stride(dimension) + 1 + dimension) + 4L * dimension * PieceTree.LeavesFor(count));

    /// <summary>What a piece adds to the tables, with its share of the tree's boxes at its greatest.</summary>
    public static int BytesEach(int dimension) => sizeof(float) * (Stride(dimension) + 1 + dimension) + 3 * dimension;
}
