using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Staged;

/// <summary>
/// Writes the steps that move a point y as little as possible to meet rows aᵢ·y ≤ bᵢ, each of which may instead be passed at a
/// price. The caller finds the rows, so that only those that matter are ever formed.
/// </summary>
/// <remarks>
/// This is the dual method of Goldfarb and Idnani (Mathematical Programming 27, 1983), with each multiplier between 0 and its
/// row's price. A row is idle at 0, spent at its price, or active in between. One that is on the wrong side has its multiplier
/// moved until it is met or at its other end. The active rows stay met on the way, unless their own multipliers reach an end.
/// Rows come in groups that are nearly alike. Once one is spent it stands for its group, so that a hopeless limit takes few
/// steps.
/// </remarks>
internal sealed class DualActiveSet
{
    private const double Idle = 0, Spent = 1, Active = 2;

    /// <summary>A row counts as met within this distance, which is some hundred roundings.</summary>
    private const double Met = 1e-11, MetInSingle = 4e-6;

    /// <summary>A row depends on the active ones if the squared sine of its angle to them is below this.</summary>
    private const double Dependent = 1e-18, DependentInSingle = 1e-9;

    private readonly Code _code;
    private readonly int _size, _group;
    private readonly Cells _y, _states, _rows, _held, _prices, _basis, _triangle, _shares, _spent;
    private readonly Variable _count, _chosen, _gap, _price, _own, _sign;

    /// <param name="code">The procedure.</param>
    /// <param name="y">The point.</param>
    /// <param name="groups">How many groups the first rows are in.</param>
    /// <param name="group">The rows in each.</param>
    /// <param name="others">How many more rows there are, each of which stands alone.</param>
    public DualActiveSet(Code code, Cells y, int groups, int group, int others)
    {
        _group = group;
        (_code, _y, _size, _states) = (code, y, y.Length, code.Array("states", groups * group + others));
        (_rows, _held, _prices) = (code.Array("active", _size + 1), code.Array("held", _size + 1), code.Array("caps", _size + 1));
        (_basis, _triangle) = (code.Array("basis", (_size + 1) * _size), code.Array("triangle", (_size + 1) * (_size + 1)));
        (_shares, _count, _spent) = (code.Array("shares", _size + 1), code.Variable("count", 0), code.Array("spent", groups + 1));
        (_chosen, _gap, _price) = (code.Variable("chosen", -1), code.Variable("gap", 0), code.Variable("price", 0));
        (_own, _sign) = (code.Variable("own", 0), code.Variable("sign", 1));
        foreach (Cells room in (Cells[])[_states, _rows, _held, _prices, _shares, _spent])
            room.Set(_ => Idle);
    }

    /// <summary>Whether no row is on its way, so that the next must be looked for.</summary>
    public Truth IsResting => _chosen.Value < 0;

    public Whole Chosen => Row(_chosen.Value);

    /// <summary>Whether a row of a group is spent, and so may be wrong though it is kept.</summary>
    public Truth HasSpent(Whole group) => _spent[group] > 0;

    /// <summary>Makes a row the next to move, if it is on the wrong side by more than any so far, at their prices.</summary>
    public void Consider(Whole row, Real value, Real price, Whole? group = null)
    {
        Real state = _states[row], ifIdle = group is { } own ? Choose(HasSpent(own), 0, value) : value;
        Real wrong = Choose(state < Spent, ifIdle, Choose(state < Active, -value, 0));
        using (_code.If(wrong > _code.ByPrecision(Met, MetInSingle) & price * wrong > _price.Value * _gap.Value))
        {
            (_chosen.Value, _gap.Value, _price.Value) = (row.ToReal(), wrong, price);
            (_own.Value, _sign.Value) = (state * price, 1 - 2 * state);
        }
    }

    /// <summary>Moves the chosen row's multiplier until that row or an active one changes its state.</summary>
    public void Move(Cells normal)
    {
        Whole count = _count.Value.ToWhole(_size);
        (Cells free, Real sign) = (Resolve(normal, count), _sign.Value);
        Real length = _code.Dot(free, free), left = Choose(sign > 0, _price.Value - _own.Value, _own.Value);
        Truth moves = count < _size & length > _code.ByPrecision(Dependent, DependentInSingle) * _code.Dot(normal, normal);
        Truth reaches = moves & _gap.Value < left * length;
        Variable step = _code.Variable("step", Choose(reaches, _gap.Value / length, left)), leaving =
            _code.Variable("leaving", -1);
        foreach (Whole i in _code.Range(count))
        {
            Real fall = sign * _shares[i], room = Choose(fall > 0, _held[i], _prices[i] - _held[i]);
            using (_code.If(room < step.Value * Abs(fall)))
                (step.Value, leaving.Value) = (Greater(room, 0) / Abs(fall), i.ToReal());
        }

        Real change = sign * step.Value;
        using (_code.If(moves))
        {
            _y.Set(j => _y[j] - change * free[j]);
            _gap.Value = Greater(_gap.Value - step.Value * length, 0);
        }

        _own.Value += change;
        foreach (Whole i in _code.Range(count))
            _held[i] -= change * _shares[i];
        Truth leaves = leaving.Value >= 0;
        using (_code.If(leaves))
            Remove(leaving.Value.ToWhole(_size - 1), count, sign);
        using (_code.If(!leaves & reaches))
        {
            Real norm = _triangle[count * (_size + 1) + count] = Sqrt(length);
            free.Set(j => free[j] / norm);
            (_rows[count], _held[count], _prices[count]) = (_chosen.Value, _own.Value, _price.Value);
            _count.Value += 1;
        }

        using (_code.If(!leaves))
        {
            Enter(Chosen, Choose(reaches, Active, Choose(sign > 0, Spent, Idle)));
            (_chosen.Value, _gap.Value) = (-1, 0);
        }
    }

    /// <summary>Writes the sum of each group's multipliers, and last a number that means nothing.</summary>
    public void Multipliers(Cells into, Func<Whole, Real> price)
    {
        into.Set(group => _spent[group] * price(group));
        foreach (Whole i in _code.Range(_count.Value.ToWhole(_size)))
            into[Row(_rows[i]) / _group] += _held[i];
    }

    private Whole Row(Real number) => number.ToWhole(_states.Length - 1);

    private void Enter(Whole row, Real state)
    {
        Real IsSpent(Real each) => each * (Active - each);
        _spent[row / _group] += IsSpent(state) - IsSpent(_states[row]);
        _states[row] = state;
    }

    /// <summary>
    /// The part of a normal that the active ones leave free, in the next place of their orthonormal basis. Its coordinates go in
    /// the next row of the triangle, and its share of each active normal in the shares.
    /// </summary>
    private Cells Resolve(Cells normal, Whole count)
    {
        Cells free = _basis.Row(count, _size), coordinates = _triangle.Row(count, _size + 1);
        free.Set(j => normal[j]);
        foreach (Whole i in _code.Range(count))
        {
            Cells axis = _basis.Row(i, _size);
            Real along = _shares[i] = coordinates[i] = _code.Dot(axis, free);
            free.Set(j => free[j] - along * axis[j]);
        }

        foreach (Whole back in _code.Range(count))
        {
            Whole i = (count - 1 - back).AtLeast(0);
            Cells row = _triangle.Row(i, _size + 1);
            Real share = _shares[i] /= row[i];
            foreach (Whole k in _code.Range(i))
                _shares[k] -= share * row[k];
        }

        return free;
    }

    /// <summary>Takes a row out of the active ones. Each later one moves up, and a rotation restores the triangle.</summary>
    private void Remove(Whole place, Whole count, Real sign)
    {
        Enter(Row(_rows[place]), Choose(sign * _shares[place] > 0, Idle, Spent));
        foreach (Whole i in _code.Range(place, count - 1))
        {
            (_rows[i], _held[i], _prices[i]) = (_rows[i + 1], _held[i + 1], _prices[i + 1]);
            Cells next = _triangle.Row(i + 1, _size + 1);
            Real norm = Sqrt(Square(next[i]) + Square(next[i + 1])), cos = next[i] / norm, sin = next[i + 1] / norm;
            void Rotate(Cells cells, Whole first, Whole second)
            {
                (Real a, Real b) = (cells[first], cells[second]);
                (cells[first], cells[second]) = (cos * a + sin * b, cos * b - sin * a);
            }

            foreach (Whole later in _code.Range(i + 1, count))
                Rotate(_triangle.Row(later, _size + 1), i, i + 1);
            foreach (Whole j in _code.Range(_size))
                Rotate(_basis, i * _size + j, (i + 1) * _size + j);
            foreach (Whole k in _code.Range(i + 1))
                _triangle[i * (_size + 1) + k] = next[k];
        }

        _count.Value -= 1;
    }
}
