namespace HjbLearn.ValueModels.Pieces;

/// <summary>What some pieces say of a state together, in their units.</summary>
/// <param name="Best">The piece that promises the least cost.</param>
/// <param name="Value">The value.</param>
/// <param name="Slack">That piece's penalty: about the most that the value may be off by.</param>
internal readonly record struct Verdict(int Best, double Value, double Slack);

/// <summary>
/// The pieces nearest a state, each expanded to it by the <see cref="PieceCode"/>, in memory that the caller lends. It adds what
/// no control needs: the value and the Hessian, and a view of each piece for calibration.
/// </summary>
internal readonly ref struct Neighbourhood
{
    private const int Size = PieceTable.Neighbours, Found = PieceSearch.Found;

    private readonly PieceTable _table;
    private readonly Span<double> _near, _blend;
    private readonly int _n, _width;

    /// <param name="table">The pieces.</param>
    /// <param name="x">The state, in the user's units.</param>
    /// <param name="pieces">Room for one more than the neighbours.</param>
    /// <param name="room">Of <see cref="Room"/> numbers: y, the pieces, their expansions, and then a blend's results.</param>
    /// <param name="areKnown">Whether the pieces are those that were found for this state before.</param>
    public Neighbourhood(
        PieceTable table, ReadOnlySpan<double> x, scoped Span<int> pieces, Span<double> room, bool areKnown = false)
    {
        (_table, _n, _width) = (table, x.Length, table.Code.Width);
        _near = room.Slice(_n, Found * (1 + _width));
        _blend = room[(_n + _near.Length)..];
        table.Code.Placer.Run(x, room);
        if (!areKnown)
            table.Code.Searcher.Run(room, _near);
        for (int i = 0; i < Found; i++)
            _near[i] = pieces[i] = areKnown ? pieces[i] : (int)_near[i];
        table.Code.Expander.Run(room, _near[Found..]);
    }

    public int Count => Math.Min(Size, _table.Count);

    /// <summary>The numbers that it must be lent.</summary>
    public static int Room(int dimension) => 2 * dimension + Found * (1 + PieceCode.Offset + 2 * dimension) + 3 * Size;

    public int Piece(int i) => (int)_near[i];

    /// <summary>q.</summary>
    public double Value(int i) => Own(i)[PieceCode.Value];

    /// <summary>What a piece's penalty grows in proportion to.</summary>
    public double Shape(int i) => Own(i)[PieceCode.Shape];

    /// <summary>d.</summary>
    public ReadOnlySpan<double> Offset(int i) => Own(i).Slice(PieceCode.Offset, _n);

    /// <summary>Writes the gradient in the user's units.</summary>
    /// <param name="gradient">Receives it.</param>
    /// <param name="hessian">Receives the mean packed Hessian in the pieces' units, unless it is empty.</param>
    /// <param name="without">A piece to do without from now on, if any. It must not be the only one.</param>
    public Verdict Blend(Span<double> gradient, Span<double> hessian = default, int without = -1)
    {
        if (_near[..Count].IndexOf(without) is >= 0 and int dropped)
            Own(dropped)[PieceCode.Shape] = double.PositiveInfinity;
        _table.Code.Blender.Run(_near, _blend);
        _blend[.._n].CopyTo(gradient);
        ReadOnlySpan<double> penalties = _blend.Slice(_n, Count), says = _blend[(_n + Size)..], weights = says[Size..];
        (int best, double value, double allSays, double allWeights) = (0, 0, 0, 0);
        for (int i = 0; i < Count; i++)
        {
            best = Value(i) + penalties[i] < Value(best) + penalties[best] ? i : best;
            value += says[i] == 0 ? 0 : says[i] * Corrected(i, penalties[i]);
            (allSays, allWeights) = (allSays + says[i], allWeights + weights[i]);
        }

        hessian.Clear();
        for (int k = 0; k < hessian.Length; k++)
        {
            for (int i = 0; i < Count; i++)
                hessian[k] += weights[i] / allWeights * _table.Expansions[Piece(i) * PieceTable.Stride(_n) + 1 + _n + k];
        }

        return new(Piece(best), value / allSays, penalties[best]);
    }

    private Span<double> Own(int i) => _near.Slice(Found + i * _width, _width);

    /// <summary>
    /// q with its cubic term, (∇V - p)ᵀd/3. On a kink ∇V is no branch's, so the term is kept within the error that q can have.
    /// </summary>
    private double Corrected(int i, double penalty)
    {
        ReadOnlySpan<double> slope = Own(i)[(PieceCode.Offset + _n)..];
        double term = 0;
        for (int a = 0; a < _n; a++)
            term += (_blend[a] / _table.Units.Scales[a] / _table.Units.Value - slope[a]) * Offset(i)[a] / 3;
        return Value(i) + Math.Max(-penalty / 2, Math.Min(penalty / 2, term));
    }
}
