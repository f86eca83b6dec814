using System.Numerics;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Projects a point on half-spaces aᵢ·y ≤ bᵢ that are in order of priority. One that cannot be reached without leaving an earlier
/// one is approached as closely as they allow. The exported C has the same steps, and the two must change together.
/// </summary>
/// <remarks>
/// This is a parametric active-set method (Best, 1996). Each row in turn is moved from where the point is to where it should be,
/// and the point follows, optimal all the way. On the way an earlier row becomes active, or one's multiplier falls to 0.
/// </remarks>
internal ref struct ActiveSet<T>(int size, ReadOnlySpan<T> rows, Span<T> sides, Span<T> multipliers, Span<T> room, Span<int> active)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    /// <summary>A row whose angle to the active ones has a squared sine below this depends on them.</summary>
    public static readonly T Dependent = T.CreateTruncating(100) * (T.BitIncrement(T.One) - T.One);

    private readonly ReadOnlySpan<T> _rows = rows;
    private readonly Span<T> _sides = sides, _multipliers = multipliers, _room = room;
    private readonly Span<int> _active = active;
    private int _count;

    /// <summary>The part of the present row that the active ones leave free.</summary>
    private readonly Span<T> Free => _room.Slice(2 * size * size, size);

    /// <summary>The present row's coefficient on each active one.</summary>
    private readonly Span<T> Shares => _room.Slice(2 * size * size + size, size);

    public static int RoomFor(int size) => 2 * size * (size + 1);

    /// <summary>Moves the point into one more half-space, as far as a multiplier up to the given one takes it.</summary>
    public void Enforce(int row, Span<T> y, T greatest)
    {
        for (int pass = 0; pass < 2 * size + 4; pass++)
        {
            T excess = Dot(Row(row), y) - _sides[row];
            if (!(excess > T.Zero))
                break;
            Resolve(row);
            T length = Dot(Free, Free);
            bool moves = length > Dependent * Dot(Row(row), Row(row));
            T step = moves ? T.Min(excess / length, greatest - _multipliers[row]) : T.PositiveInfinity;
            int leaving = FirstToLeave(T.One, ref step), joining = -1;
            for (int other = 0; moves && other < row; other++)
            {
                T closing = -Dot(Row(other), Free);
                if (closing > T.Zero && closing * closing > Dependent * length * Dot(Row(other), Row(other))
                    && T.Max(T.Zero, _sides[other] - Dot(Row(other), y)) / closing is var reach && reach < step)
                {
                    (step, leaving, joining) = (reach, -1, other);
                }
            }

            if (!T.IsFinite(step))
                break;
            for (int j = 0; moves && j < size; j++)
                y[j] -= step * Free[j];
            Shift(row, step);
            if (leaving >= 0)
                Replace(leaving, _active[--_count]);
            else if (joining >= 0)
                _active[_count++] = joining;
            else
                break;
        }

        // The row stays where it has come to. If it depends on the active ones, it hands its multiplier to them or replaces one.
        if (!(_multipliers[row] > T.Zero))
        {
            _sides[row] = T.MaxNumber(_sides[row], Dot(Row(row), y));
            return;
        }

        _sides[row] = Dot(Row(row), y);
        Resolve(row);
        if (_count < size && Dot(Free, Free) > Dependent * Dot(Row(row), Row(row)))
        {
            _active[_count++] = row;
            return;
        }

        T back = _multipliers[row];
        int replaced = FirstToLeave(-T.One, ref back);
        Shift(row, -back);
        if (replaced >= 0)
            Replace(replaced, row);
    }

    private static T Dot(ReadOnlySpan<T> a, ReadOnlySpan<T> b)
    {
        T sum = T.Zero;
        for (int j = 0; j < a.Length; j++)
            sum += a[j] * b[j];
        return sum;
    }

    private readonly ReadOnlySpan<T> Row(int row) => _rows.Slice(row * size, size);

    /// <summary>Shortens a change of the present row's multiplier to where the first active one's reaches 0; -1 if none does.</summary>
    private readonly int FirstToLeave(T sign, ref T step)
    {
        int first = -1;
        for (int i = 0; i < _count; i++)
        {
            if (sign * Shares[i] > T.Zero && _multipliers[_active[i]] / (sign * Shares[i]) is var reach && reach < step)
                (step, first) = (reach, i);
        }

        return first;
    }

    /// <summary>A row that leaves has a multiplier of exactly 0, whatever rounding left of it.</summary>
    private readonly void Replace(int place, int row) => (_multipliers[_active[place]], _active[place]) = (T.Zero, row);

    private readonly void Shift(int row, T step)
    {
        _multipliers[row] += step;
        for (int i = 0; i < _count; i++)
            _multipliers[_active[i]] = T.Max(T.Zero, _multipliers[_active[i]] - step * Shares[i]);
    }

    /// <summary>Gives <see cref="Free"/> and <see cref="Shares"/>, by Gram–Schmidt on the active rows and then this one.</summary>
    private readonly void Resolve(int row)
    {
        for (int i = 0; i <= _count; i++)
        {
            Span<T> part = i < _count ? _room.Slice(i * size, size) : Free;
            Span<T> shares = i < _count ? _room.Slice((size + i) * size, size) : Shares;
            Row(i < _count ? _active[i] : row).CopyTo(part);
            for (int k = 0; k < i; k++)
            {
                Span<T> earlier = _room.Slice(k * size, size);
                shares[k] = Dot(earlier, part) / Dot(earlier, earlier);
                for (int j = 0; j < size; j++)
                    part[j] -= shares[k] * earlier[j];
            }
        }

        for (int i = _count - 1; i > 0; i--)
        {
            for (int k = 0; k < i; k++)
                Shares[k] -= Shares[i] * _room[(size + i) * size + k];
        }
    }
}
