namespace HjbLearn.Numerics.Small;

/// <summary>
/// Which blocks a sparse block matrix and its LU factors have, and the steps that eliminate it in the order of its rows. The
/// blocks off the diagonal begin as diagonal matrices. Places count blocks, which are stored row after row.
/// </summary>
internal sealed class BlockPattern
{
    private readonly int[,] _places;

    /// <param name="size">The blocks along the diagonal.</param>
    /// <param name="entries">The others that are not 0.</param>
    public BlockPattern(int size, IEnumerable<(int Row, int Column)> entries)
    {
        bool[,] has = new bool[size, size], filled = new bool[size, size];
        foreach ((int row, int column) in entries.Concat(Enumerable.Range(0, size).Select(k => (k, k))))
            has[row, column] = true;
        IEnumerable<int> After(int k) => Enumerable.Range(k + 1, size - k - 1);
        int[] Below(int k) => [.. After(k).Where(row => has[row, k])];
        int[] Beside(int k) => [.. After(k).Where(column => has[k, column])];
        for (int k = 0; k < size; k++)
        {
            foreach ((int row, int column) in Below(k).SelectMany(_ => Beside(k), (row, column) => (row, column)))
                has[row, column] = filled[row, column] = true;
        }

        _places = new int[size, size];
        for (int entry = 0; entry < size * size; entry++)
            _places[entry / size, entry % size] = has[entry / size, entry % size] ? Count++ : -1;
        Pivots = [.. Enumerable.Range(0, size).Select(k => new Pivot(Place(k, k), Beside(k), [.. Below(k).Select(row =>
            new Update(row, Place(row, k), !filled[row, k], [.. Beside(k).Select(column => Place(row, column))]))]))];
    }

    /// <summary>The blocks, with those that the elimination fills in.</summary>
    public int Count { get; }

    public Pivot[] Pivots { get; }

    public int Place(int row, int column) => _places[row, column];

    /// <summary>One step of the elimination.</summary>
    /// <param name="Place">That of the block on the diagonal.</param>
    /// <param name="Columns">Those of the blocks to its right, which follow it in the storage.</param>
    /// <param name="Updates">The rows below that have a block under it.</param>
    internal readonly record struct Pivot(int Place, int[] Columns, Update[] Updates);

    /// <summary>What a step does to one row below its pivot.</summary>
    /// <param name="Row">The row.</param>
    /// <param name="Place">That of its block under the pivot.</param>
    /// <param name="IsDiagonal">Whether that block is still a diagonal matrix.</param>
    /// <param name="Targets">The places of its blocks in the pivot's columns.</param>
    internal readonly record struct Update(int Row, int Place, bool IsDiagonal, int[] Targets);
}
