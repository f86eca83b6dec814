using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Staged;

/// <summary>Writes the procedure that minimises a linear-quadratic model in stages, within bounds and priced faces.</summary>
/// <remarks>
/// A Riccati sweep gives each stage a gain K and a factor L. With δu = L⁻ᵀy - Kδx the objective is ½|y + w|², so the problem is
/// to project -w on the rows. A sweep back gives w, and the normal of any row; a sweep forward gives the values of all rows.
/// Where no row is passed that is all the work, and each one that is adds two sweeps.
/// </remarks>
internal sealed class StagedQp
{
    /// <summary>A pivot is at least this share of its diagonal entry, below which it would be round-off.</summary>
    private const double LeastPivot = 1e-13, LeastPivotInSingle = 1e-6;

    private readonly Code _code =
        new("staged_step", "The step to the least point of a plan's quadratic model, within its limits.");
    private readonly StageLayout _layout;
    private readonly Cells _records, _room, _prices, _slope, _hessian, _move, _gains, _pulls, _summary, _factors, _y;
    private readonly int _n, _m, _z, _nx;

    private StagedQp(StageLayout layout)
    {
        (_layout, _n, _m, _z, _nx) = (layout, layout.States, layout.Controls, layout.Columns, layout.StateColumns);
        _records = _code.Input("records", layout.Stages * layout.Segments * layout.RecordLength);
        (_room, _prices) = (_code.Input("room", layout.Stages * 2 * _m), _code.Input("prices", layout.Faces + 1));
        (_slope, _hessian) = (_code.Input("slope", _n), _code.Input("hessian", _n * _n));
        (_move, _gains) = (_code.Output("move", layout.PlanLength), _code.Output("gains", layout.GainsLength));
        (_pulls, _summary) = (_code.Output("pulls", layout.Cubics + 1), _code.Output("summary", 2));
        (_factors, _y) = (_code.Array("factors", layout.Stages * _m * _m), _code.Array("y", layout.Stages * _m));
    }

    private int FaceRows => _layout.Cubics * HullRows.Most;

    /// <summary>
    /// From the records, how far each control may go up and down, the price of each face and then of the bounds, and the gradient
    /// and the Hessian at the end. To the move of the plan, the gains, and the multiplier of each cubic; and last to twice the
    /// gain that the move's curvature stands for, and the top of the cubics after it.
    /// </summary>
    /// <param name="layout">The sizes.</param>
    /// <param name="units">That of each control; null where none has a bound.</param>
    public static Procedure For(StageLayout layout, double[]? units)
    {
        var qp = new StagedQp(layout);
        qp.Factor();
        qp.SweepBack(qp._y, layout.Stages - 1, a => -qp._slope[a], (k, j) => -layout.Last(qp._records, k)[layout.CostAt + 1 + j]);
        qp._summary[1] = double.NegativeInfinity;
        qp._pulls.Set(_ => 0);
        if (units is null && layout.Faces == 0)
            qp.SweepForward();
        else
            qp.Project(units);
        qp._summary[0] = qp._code.Dot(qp._y, qp._y);
        return qp._code.Build();
    }

    private CholeskyCode FactorOf(Whole stage) => new(_code, _factors.Row(stage, _m * _m), _m);

    private Cells Jacobian(Whole stage) => _layout.Last(_records, stage).Slice(_n, _n * _z);

    private Cells Gain(Whole stage, Whole state) => _gains.Row(stage * _n + state, _m);

    /// <summary>The Riccati sweep. With H the stage's Hessian plus JᵀPJ, the next P is H less its part in the controls.</summary>
    private void Factor()
    {
        Cells value = _nx == 0 ? _hessian : _code.Array("value", _n * _n), bent = _code.Array("bent", _n);
        Cells whole = _code.Array("whole", _z * _z);
        if (_nx > 0)
            value.Set(i => _hessian[i]);
        foreach (Whole back in _layout.EachStage(_code))
        {
            Whole k = _layout.Stages - 1 - back;
            Cells jacobian = Jacobian(k), own = _layout.Last(_records, k).Slice(_layout.CostAt + 1 + _z, _z * _z);
            foreach (Whole j in _code.Range(_z))
            {
                bent.Set(a => _code.Sum(_n, b => value[a * _n + b] * jacobian[b * _z + j]));
                foreach (Whole i in _code.Range(j, _z))
                    whole[i * _z + j] = whole[j * _z + i] = own[i * _z + j] + _code.Sum(_n, a => jacobian[a * _z + i] * bent[a]);
            }

            Real Effort(Whole i, Whole j) => whole[(_nx + i) * _z + _nx + j];
            FactorOf(k).Factor(Effort, i => _code.ByPrecision(LeastPivot, LeastPivotInSingle) * Effort(i, i));
            foreach (Whole a in _code.Range(_nx))
            {
                Cells gain = Gain(k, a);
                FactorOf(k).Forward(gain, j => whole[a * _z + _nx + j]);
                FactorOf(k).Backward(gain, j => gain[j]);
                foreach (Whole b in _code.Range(a + 1))
                    value[a * _n + b] = value[b * _n + a] = whole[a * _z + b] - _code.Dot(gain, whole.From(b * _z + _nx, _m));
            }
        }
    }

    /// <summary>
    /// Writes the gradient in y of a linear function, given by its slopes at the end of a stage and in each up to it.
    /// </summary>
    private void SweepBack(Cells into, Whole last, Func<Whole, Real> atEnd, Func<Whole, Whole, Real> inStage)
    {
        Cells costate = _code.Array("costate", _n), total = _code.Array("total", _z);
        costate.Set(atEnd);
        foreach (Whole back in _nx == 0 ? _code.Range(1) : _code.Loop(0, last + 1))
        {
            Whole k = _nx == 0 ? 0 : (last - back).AtLeast(0);
            Cells jacobian = Jacobian(k);
            total.Set(j => inStage(k, j) + _code.Sum(_n, a => jacobian[a * _z + j] * costate[a]));
            FactorOf(k).Forward(into.Row(k, _m), j => total[_nx + j]);
            costate[.._nx].Set(a => total[a] - _code.Dot(Gain(k, a), total[_nx..]));
        }
    }

    /// <summary>Writes the move that y stands for.</summary>
    private void SweepForward()
    {
        _move[.._n].Set(_ => 0);
        foreach (Whole k in _layout.EachStage(_code))
        {
            Cells row = _layout.Row(_move, k), control = row[_n..], jacobian = Jacobian(k);
            FactorOf(k).Backward(control, j => _y[k * _m + j]);
            foreach (Whole a in _code.Range(_nx))
                control.Set(j => control[j] - Gain(k, a)[j] * row[a]);
            _layout.State(_move, k + 1).Set(a => _code.Dot(jacobian.Row(a, _z), _layout.Unknowns(_move, k)));
        }
    }

    /// <summary>The rows of the faces come first, and then each control's upper and lower bound.</summary>
    private void Project(double[]? units)
    {
        // A pass changes the state of one row. These let each unknown change its mind twice, and a face be spent all along.
        int passes = 5 * _y.Length + 16 + 3 * Math.Min(_layout.Cubics, _layout.Stages * _layout.Segments);
        (var set, var hull) = (new DualActiveSet(_code, _y, _layout.Cubics, HullRows.Most, _room.Length), new HullRows(_code));
        Cells normal = _code.Array("normal", _y.Length);
        normal.Set(_ => 0);
        Cells? scales = units is null ? null : _code.Array("scales", [.. units.Select(unit => 1 / unit)]);
        foreach (Whole pass in _code.Loop(0, passes))
        {
            Truth isLast = pass > passes - 2, looks = set.IsResting;
            using (_code.If(looks | isLast))
            {
                SweepForward();
                using (_code.If(looks))
                    Scan(set, hull, scales);
            }

            _code.BreakIf(set.IsResting | isLast);
            using (_code.If(looks))
                Normal(set.Chosen, hull, scales, normal);
            set.Move(normal);
        }

        if (_layout.Faces > 0)
            set.Multipliers(_pulls, cubic => _prices[FaceOf(cubic)]);
    }

    private Whole FaceOf(Whole cubic) => cubic - cubic / _layout.Faces * _layout.Faces;

    private void Scan(DualActiveSet set, HullRows hull, Cells? scales)
    {
        Cells moved = _code.Array("moved", StageLayout.Order);
        _summary[1] = double.NegativeInfinity;
        foreach (Whole k in _layout.EachStage(_code))
        {
            Cells move = _layout.Unknowns(_move, k);
            foreach (Whole j in _code.Range(scales is null ? 0 : _m))
            {
                (Whole upper, Real change, Real price) = (2 * (k * _m + j), move[_nx + j], _prices[_layout.Faces]);
                set.Consider(FaceRows + upper, (change - _room[upper]) * scales![j], price);
                set.Consider(FaceRows + upper + 1, (-change - _room[upper + 1]) * scales[j], price);
            }

            foreach (Whole s in _layout.EachSegment(_code))
            {
                foreach (Whole face in _layout.EachFace(_code))
                {
                    (Cells cubic, Whole segment) =
                        (_layout.Cubic(_layout.Record(_records, k, s), face), k * _layout.Segments + s);
                    moved.Set(i => cubic[i] + _code.Dot(cubic.From(StageLayout.Order + i * _z, _z), move));
                    Real top = HullRows.Top(moved);
                    _summary[1] = Greater(_summary[1], top);
                    Whole index = segment * _layout.Faces + face;
                    using (_code.If(top > 0 | set.HasSpent(index)))
                    {
                        foreach (Whole row in hull.In(segment))
                        {
                            set.Consider(
                                index * HullRows.Most + row, hull.Mean(segment, row, i => moved[i]), _prices[face], index);
                        }
                    }
                }
            }
        }
    }

    /// <summary>Writes the gradient of a row in y.</summary>
    private void Normal(Whole row, HullRows hull, Cells? scales, Cells normal)
    {
        (Cells slope, Variable stage) = (_code.Array("row", _z), _code.Variable("stage", 0));
        slope.Set(_ => 0);
        if (scales is not null)
        {
            using (_code.If(row > FaceRows - 1))
            {
                Whole side = (row - FaceRows).AtLeast(0), k = side / (2 * _m), j = side / 2 - k * _m;
                (slope[_nx + j], stage.Value) = (Choose(side > side / 2 * 2, -scales[j], scales[j]), k.ToReal());
            }
        }

        if (_layout.Faces > 0)
        {
            using (_code.If(row < FaceRows))
            {
                Whole index = row / HullRows.Most, segment = index / _layout.Faces;
                Cells cubic = _layout.Cubic(_records.Row(segment, _layout.RecordLength), FaceOf(index));
                slope.Set(j => hull.Mean(segment, row - index * HullRows.Most, i => cubic[StageLayout.Order + i * _z + j]));
                stage.Value = (segment / _layout.Segments).ToReal();
            }
        }

        Whole last = stage.Value.ToWhole(_layout.Stages - 1);
        normal.Set(_ => 0);
        SweepBack(normal, last, _ => 0, (k, j) => _nx == 0 ? slope[j] : Choose(k < last, 0, slope[j]));
    }
}
