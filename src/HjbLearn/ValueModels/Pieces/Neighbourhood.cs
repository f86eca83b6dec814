using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>What some pieces say of a state together, in their units.</summary>
/// <param name="Best">The piece that promises the least cost.</param>
/// <param name="Value">The value.</param>
/// <param name="Slack">That piece's penalty: about the most that the value may be off by.</param>
internal readonly record struct Verdict<T>(int Best, T Value, T Slack);

/// <summary>
/// The pieces nearest a state, each expanded to it, in memory that the caller lends. The C of <c>CPieces</c> takes the same
/// steps, and at <see cref="float"/> this rounds as that does. Saved laws depend on every constant here.
/// </summary>
/// <remarks>
/// V is the least of several smooth branches. At the offset d from its centre, with r = |d|, a piece predicts the value q and the
/// gradient p = g + Hd of its own branch, and has a penalty e that bounds the error of q:
/// <code>
/// e = C r (r² + 0.3 |Hd|²) / (1 - r⁴/R⁴)
/// </code>
/// R is the distance of the nearest piece that is left out, so a piece has lost all weight by the time that it is replaced.
/// <code>
/// 1. Choose the branch. q + e is an upper bound of V, and those bounds within min e of the least share the say.
/// 2. Weigh every piece by 1/e, and by how well its gradient agrees with that branch's.
/// 3. Take the mean of g + ½H(d + d̄), where d̄ is the mean offset. On one branch its error is of the order of |d̄|², where
///    that of the mean of p has the mean of |d|²; and d̄ is small, since the pieces lie all round.
/// </code>
/// Every weight is continuous in the state, so the control is too. Across a kink it changes within a layer as thin as the pieces
/// can place it, and the closed loop leaves that layer, since both branches lead away from it.
/// </remarks>
internal readonly unsafe ref struct Neighbourhood<T>
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>The weight of |Hd|² in a penalty. Where V is steep its curvature also changes fast.</summary>
    public const double Steepness = 0.3;

    /// <summary>A gradient agrees if its squared miss is within this many times (e/r)², which bounds its own error.</summary>
    public const double Agreement = 4;

    /// <summary>Added to r² and to 1 - r⁴/R⁴, so that no weight is 0/0 or beyond the range of a float.</summary>
    public const double Blur = 1e-6;

    private const int Size = PieceTable.Neighbours;

    private readonly PieceTable _table;
    private readonly ReadOnlySpan<int> _pieces;
    private readonly int _n;
    private readonly T* _squares, _values, _shapes, _weights, _offsets, _slopes, _mean;

    /// <param name="table">The pieces.</param>
    /// <param name="x">The state, in the user's units.</param>
    /// <param name="pieces">Room for one more than the neighbours.</param>
    /// <param name="room">Of <see cref="Room"/> numbers.</param>
    /// <param name="areKnown">Whether the pieces are those that were found for this state before.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Neighbourhood(PieceTable table, ReadOnlySpan<T> x, Span<int> pieces, T* room, bool areKnown = false)
    {
        int n = _n = x.Length;
        T* y = room, turns = y + n;
        _table = table;
        _pieces = pieces;
        _mean = turns + n;
        _squares = _mean + n;
        _values = _squares + Size + 1;
        _shapes = _values + Size;
        _weights = _shapes + Size;
        _offsets = _weights + 3 * Size;
        _slopes = _offsets + (Size + 1) * n;
        for (int a = 0; a < n; a++)
        {
            turns[a] = Of(table.Units.Turns[a]);
            y[a] = (x[a] - Of(table.Units.Origin[a])) * Of(table.Units.Scales[a]);
            y[a] -= table.Units.Periods[a] > 0 ? turns[a] * T.Floor(y[a] / turns[a] + Of(0.5)) : T.Zero;
        }

        if (!areKnown)
            table.Tree.Nearest(y, turns, pieces, new Span<T>(_squares, Size + 1));
        _squares[Size] = T.PositiveInfinity;
        for (int i = 0; i < Math.Min(Size + 1, table.Count); i++)
            _squares[i] = Offset(y, turns, i);
        for (int i = 0; i < Count; i++)
            Expand(i);
    }

    public int Count => Math.Min(Size, _table.Count);

    /// <summary>The numbers that it must be lent.</summary>
    public static int Room(int dimension) => 7 * Size + 1 + (2 * Size + 4) * dimension;

    public int Piece(int i) => _pieces[i];

    /// <summary>q.</summary>
    public T Value(int i) => _values[i];

    /// <summary>r (r² + 0.3 |Hd|²).</summary>
    public T Shape(int i) => _shapes[i];

    /// <summary>d.</summary>
    public ReadOnlySpan<T> Offset(int i) => new(_offsets + i * _n, _n);

    /// <summary>Writes the gradient in the user's units.</summary>
    /// <param name="gradient">Receives it.</param>
    /// <param name="hessian">Receives the mean packed Hessian in the pieces' units, unless it is empty.</param>
    /// <param name="without">A piece to do without, if any. It must not be the only one.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Verdict<T> Blend(Span<T> gradient, Span<T> hessian = default, int without = -1)
    {
        int n = _n, count = Count, best = 0;
        T* penalties = _weights + Size, says = penalties + Size;
        T bound = T.PositiveInfinity, width = bound;
        for (int i = 0; i < count; i++)
        {
            T ratio = _squares[i] / (_squares[Size] + Of(Blur));
            penalties[i] = _pieces[i] == without
                ? T.PositiveInfinity
                : Of(_table.Penalties[_pieces[i]]) * _shapes[i] / (T.One - ratio * ratio + Of(Blur));
            width = T.MinNative(width, penalties[i]);
            if (_values[i] + penalties[i] < bound)
                (bound, best) = (_values[i] + penalties[i], i);
        }

        for (int i = 0; i < count; i++)
        {
            T say = T.MaxNative(T.One - (_values[i] + penalties[i] - bound) / width, T.Zero);
            says[i] = say * say;
        }

        Mean(says, _slopes);
        for (int i = 0; i < count; i++)
        {
            T miss = T.Zero;
            for (int a = 0; a < n; a++)
                miss += (_slopes[i * n + a] - _mean[a]) * (_slopes[i * n + a] - _mean[a]);
            T discord = T.One + miss * (_squares[i] + Of(Blur)) / (Of(Agreement) * penalties[i]) / penalties[i];
            _weights[i] = width / penalties[i] / discord / discord;
        }

        Mean(_weights, _offsets);
        MeanGradient(gradient, hessian);
        T value = T.Zero;
        for (int i = 0; i < count; i++)
            value += says[i] == T.Zero ? T.Zero : says[i] * Corrected(i, gradient, penalties[i]);
        for (int a = 0; a < n; a++)
            gradient[a] *= Of(_table.Units.Scales[a]) * Of(_table.Units.Value / 2);
        return new(_pieces[best], value, penalties[best]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Of(double number) => T.CreateTruncating(number);

    /// <summary>Adds the product of a packed symmetric matrix and a vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddProduct(float* packed, T* vector, T* sum, int n)
    {
        for (int a = 0; a < n; a++)
        {
            T row = sum[a] + T.CreateTruncating(*packed++) * vector[a];
            for (int b = a + 1; b < n; b++)
            {
                T entry = T.CreateTruncating(*packed++);
                row += entry * vector[b];
                sum[b] += entry * vector[a];
            }

            sum[a] = row;
        }
    }

    /// <summary>Writes d, the shorter way round, and returns r².</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Offset(T* y, T* turns, int i)
    {
        T square = T.Zero;
        ReadOnlySpan<float> centre = _table.Tree.Centres.AsSpan(_pieces[i] * _n, _n);
        for (int a = 0; a < centre.Length; a++)
        {
            T d = y[a] - T.CreateTruncating(centre[a]);
            d = T.Abs(d + d) > turns[a] ? d - T.CopySign(turns[a], d) : d;
            _offsets[i * _n + a] = d;
            square += d * d;
        }

        return square;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Expand(int i)
    {
        int n = _n;
        T* d = _offsets + i * n, slope = _slopes + i * n;
        fixed (float* piece = &_table.Expansions[_pieces[i] * PieceTable.Stride(n)])
        {
            new Span<T>(slope, n).Clear();
            AddProduct(piece + 1 + n, d, slope, n);
            T value = T.CreateTruncating(piece[0]), bend = T.Zero, square = _squares[i] + Of(Blur);
            for (int a = 0; a < n; a++)
            {
                value += d[a] * (T.CreateTruncating(piece[1 + a]) + Of(0.5) * slope[a]);
                bend += slope[a] * slope[a];
                slope[a] += T.CreateTruncating(piece[1 + a]);
            }

            (_values[i], _shapes[i]) = (value, T.Sqrt(square) * (square + Of(Steepness) * bend));
        }
    }

    /// <summary>Scales some weights to a sum of 1, and takes the mean of a vector for each piece.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Mean(T* weights, T* rows)
    {
        (T total, int count) = (T.Zero, Count);
        for (int i = 0; i < count; i++)
            total += weights[i];
        for (int i = 0; i < count; i++)
            weights[i] /= total;
        for (int a = 0; a < _n; a++)
        {
            T sum = T.Zero;
            for (int i = 0; i < count; i++)
                sum += weights[i] * rows[i * _n + a];
            _mean[a] = sum;
        }
    }

    /// <summary>
    /// q with its cubic term, (∇V - p)ᵀd/3. On a kink ∇V is no branch's, so the term is kept within the error that q can have.
    /// </summary>
    private T Corrected(int i, ReadOnlySpan<T> twice, T penalty)
    {
        T term = T.Zero, most = Of(0.5) * penalty;
        for (int a = 0; a < _n; a++)
            term += (Of(0.5) * twice[a] - _slopes[i * _n + a]) * _offsets[i * _n + a] / Of(3);
        return _values[i] + T.Max(-most, T.Min(most, term));
    }

    /// <summary>Writes twice the gradient: the mean of p + g + Hd̄.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MeanGradient(Span<T> gradient, Span<T> hessian)
    {
        int n = _n;
        T* twice = stackalloc T[PieceTable.MaxDimension];
        gradient.Clear();
        hessian.Clear();
        for (int i = 0; i < Count; i++)
        {
            fixed (float* piece = &_table.Expansions[_pieces[i] * PieceTable.Stride(n)])
            {
                for (int a = 0; a < n; a++)
                    twice[a] = _slopes[i * n + a] + T.CreateTruncating(piece[1 + a]);
                AddProduct(piece + 1 + n, _mean, twice, n);
                for (int a = 0; a < n; a++)
                    gradient[a] += _weights[i] * twice[a];
                for (int k = 0; k < hessian.Length; k++)
                    hessian[k] += _weights[i] * T.CreateTruncating(piece[1 + n + k]);
            }
        }
    }
}
