using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Writes the procedure that projects a point y on half-spaces aᵢ·y ≤ bᵢ, which are in order of priority. One that cannot be
/// reached without leaving an earlier one is approached as closely as they allow.
/// </summary>
/// <remarks>
/// This is a parametric active-set method (Best, 1996). Each row in turn is moved from where the point is to where it should be,
/// and the point follows, optimal all the way. On the way an earlier row becomes active, or one's multiplier falls to 0.
/// </remarks>
internal sealed class ActiveSet
{
    /// <summary>
    /// The most for the multiplier of a soft row. One on which y has almost no hold then gets almost no effort.
    /// </summary>
    public const double Price = 1e3;

    /// <summary>As good as any price, and still a number where a hard row cannot be kept.</summary>
    public const double HardPrice = 1e12;

    /// <summary>A multiplier above this share of its price has reached it, but for round-off.</summary>
    public const double Spent = 0.999;

    /// <summary>
    /// A row depends on the active ones if the squared sine of its angle to them is below a hundred roundings, since a step
    /// between them would be mostly error.
    /// </summary>
    private const double Dependent = 2e-14, DependentInSingle = 1e-5;

    private readonly Code _code = new("project", "Projects y on the half-spaces rows y <= sides, in their order of priority.");
    private readonly Cells _rows, _y, _sides, _multipliers, _active, _parts, _shares;
    private readonly Variable _count;
    private readonly int _size;

    private ActiveSet(int size, int rows)
    {
        (_size, _rows, _y) = (size, _code.Input("rows", rows * size), _code.Output("y", size));
        (_sides, _multipliers) = (_code.Output("sides", rows), _code.Output("multipliers", rows));
        (_active, _count) = (_code.Array("active", size + 1), _code.Variable("count", 0));
        (_parts, _shares) = (_code.Array("parts", (size + 1) * size), _code.Array("shares", (size + 1) * size));

        // None is read before it is written, but a C compiler cannot see that, and would warn.
        foreach (Cells room in (Cells[])[_active, _parts, _shares])
            room.Set(_ => 0);
    }

    /// <summary>From the rows, y and the sides to y, the sides as far as they were reached, and the multipliers.</summary>
    /// <param name="size">The length of y.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="hard">How many of the first are met at any price.</param>
    /// <param name="yields">Whether a row that has spent its multiplier only pulls, and does not hold later ones back.</param>
    public static Procedure Projection(int size, int rows, int hard, bool yields)
    {
        var set = new ActiveSet(size, rows);
        foreach (Whole row in set._code.Loop(0, rows))
        {
            set._multipliers[row] = 0;
            using (set._code.If(set._code.Dot(set.Normal(row), set._y) > set._sides[row]))
                set.Follow(row, Choose(row < hard, HardPrice, Price), yields);
        }

        return set._code.Build();
    }

    private Cells Normal(Whole row) => _rows.Row(row, _size);

    private Whole Active(Whole place) => _active[place].ToWhole(_sides.Length - 1);

    /// <summary>Moves the point into one more half-space, as far as a multiplier up to the given one takes it.</summary>
    private void Follow(Whole row, Real greatest, bool yields)
    {
        // Each pass but the last makes one row active or idle. Twice for each unknown, and a few more, end any cycle.
        int passes = 2 * _size + 5;
        (Cells normal, Real dependent) = (Normal(row), _code.ByPrecision(Dependent, DependentInSingle));
        foreach (Whole pass in _code.Loop(0, passes))
        {
            Whole count = _count.Value.ToWhole(_size);
            (Cells free, Cells shares) = Resolve(row, count);
            Real length = _code.Dot(free, free), left = greatest - _multipliers[row];
            Truth moves = count < _size & length > dependent * _code.Dot(normal, normal);

            // The multiplier grows until the row is met or its price is spent, unless the active set changes first.
            Real needed = Greater(_code.Dot(normal, _y) - _sides[row], 0) / length;
            Variable step = _code.Variable("step", Choose(moves, Lesser(needed, left), left));
            Variable leaving = _code.Variable("leaving", -1), joining = _code.Variable("joining", -1);
            foreach (Whole i in _code.Range(count))
            {
                (Real share, Real multiplier) = (shares[i], _multipliers[Active(i)]);
                using (_code.If(share > 0 & multiplier < step.Value * share))
                    (step.Value, leaving.Value) = (multiplier / share, i.ToReal());
            }

            using (_code.If(moves))
            {
                foreach (Whole other in _code.Range(row))
                {
                    Cells earlier = Normal(other);
                    Real closing = -_code.Dot(earlier, free), slack = Greater(_sides[other] - _code.Dot(earlier, _y), 0);
                    Truth isIndependent = Square(closing) > dependent * length * _code.Dot(earlier, earlier);
                    using (_code.If(slack < step.Value * closing & isIndependent))
                        (step.Value, leaving.Value, joining.Value) = (slack / closing, -1, other.ToReal());
                }

                _y.Set(j => _y[j] - step.Value * free[j]);
            }

            _multipliers[row] += step.Value;
            foreach (Whole i in _code.Range(count))
            {
                Whole held = Active(i);
                _multipliers[held] = Greater(_multipliers[held] - step.Value * shares[i], 0);
            }

            Truth leaves = leaving.Value >= 0, ends = pass > passes - 2 | !(leaves | joining.Value >= 0);
            using (_code.If(leaves))
                _multipliers[Active(leaving.Value.ToWhole(_size))] = 0;
            using (_code.If(ends))
                Settle(row, moves, yields ? greatest : null);
            _code.BreakIf(ends);

            // The last active row takes the place of one that leaves, and one that joins takes a new place.
            Whole place = Choose(leaves, leaving.Value, _count.Value).ToWhole(_size);
            _active[place] = Choose(leaves, _active[count - 1], joining.Value);
            _count.Value += Choose(leaves, -1, 1);
        }
    }

    /// <summary>
    /// The row stays where it has come to, unless it yields. If the active ones block it, it only leans on them.
    /// </summary>
    private void Settle(Whole row, Truth moves, Real? yieldsAt)
    {
        _sides[row] = _code.Dot(Normal(row), _y);
        if (yieldsAt is { } price)
        {
            Truth released = _multipliers[row] > price * Spent;
            (_sides[row], moves) = (Choose(released, double.PositiveInfinity, _sides[row]), moves & !released);
        }

        _count.Value += Choose(moves, 1, 0);
    }

    /// <summary>
    /// The part of a row that the active ones leave free, and its coefficient on each of them, by Gram–Schmidt on them and then
    /// on it. That leaves it in the next place of the active ones.
    /// </summary>
    private (Cells Free, Cells Shares) Resolve(Whole row, Whole count)
    {
        _active[count] = row.ToReal();
        foreach (Whole i in _code.Range(count + 1))
        {
            (Cells part, Cells whole) = (_parts.Row(i, _size), Normal(Active(i)));
            part.Set(j => whole[j]);
            foreach (Whole k in _code.Range(i))
            {
                Cells earlier = _parts.Row(k, _size);
                Real share = _shares[i * _size + k] = _code.Dot(earlier, part) / _code.Dot(earlier, earlier);
                part.Set(j => part[j] - share * earlier[j]);
            }
        }

        Cells shares = _shares.Row(count, _size);
        foreach (Whole back in _code.Range(1, count))
        {
            Whole i = (count - back).AtLeast(0);
            foreach (Whole k in _code.Range(i))
                shares[k] -= shares[i] * _shares[i * _size + k];
        }

        return (_parts.Row(count, _size), shares);
    }
}
