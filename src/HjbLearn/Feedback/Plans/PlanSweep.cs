using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>
/// Writes the procedure that takes the cost to go back across one stage, and chooses that stage's step and gains.
/// </summary>
/// <remarks>
/// Within a hold the control is one more state, so each segment takes the cost to go back by the chain rule, with the second
/// derivatives of the dynamics. At the sample the control is chosen within its bounds (Tassa, Mansard and Todorov, 2014), and the
/// last control takes its place: the cost and the rows of a move are all that read it. At a minimum, the result is V's gradient
/// and Hessian. Where the cost is not convex in a free control, the gain is not finite and the stage stays as it was.
/// </remarks>
internal sealed class PlanSweep
{
    /// <summary>A control that has no effect still gets this much curvature, so that its step is 0.</summary>
    private const double LeastEffort = 1e-13, LeastEffortInSingle = 1e-7;

    /// <summary>
    /// At this damping the curvature of the dynamics counts half. Far from a minimum it is what makes a cost concave, and without
    /// it the step is Gauss and Newton's.
    /// </summary>
    private const double Distrust = 1e-4;

    private readonly Code _code = new("sweep_stage", "The cost to go a sample earlier, and the step that minimises it.");
    private readonly PlanLayout _layout;
    private readonly StageModel _model;
    private readonly Cells _dials, _run, _stage, _value, _slope, _hessian;
    private readonly int _n, _m, _z, _d;

    private PlanSweep(PlanLayout layout)
    {
        (_layout, _model, _n, _m, _z) =
            (layout, layout.Model, layout.Plant.DynamicStates, layout.Plant.Controls, layout.Model.Size);
        (_dials, _run) = (_code.Input("dials", PlanLayout.Dials), _code.Input("run", layout.RunStageLength));
        (_stage, _value) = (_code.Output("stage", layout.StageLength), _code.Output("value", layout.ValueLength));
        (_slope, _hessian, _d) = (_value.Slice(1, _z), _value[(1 + _z)..], _z - _m);
    }

    private Real Stiffness => _dials[(int)Dial.Stiffness] * _model.CostUnit;

    /// <summary>
    /// From the dials and the stage of a run, to the plan's stage and the cost to go, both of which it also reads.
    /// </summary>
    public static Procedure Stage(PlanLayout layout) => new PlanSweep(layout).Write();

    private Procedure Write()
    {
        if (_model.Decay < 1)
            _value.Set(i => _model.Decay * _value[i]);
        double decay = Math.Pow(_model.Decay, 1.0 / _model.Segments);
        Variable weight = _code.Variable("weight", _model.Decay);
        foreach (Whole back in _layout.EachSegment(_code))
        {
            Whole s = _model.Segments - 1 - back;
            int opening = _model.Opening?.Parameters[1].Length / 2 ?? 0;
            Penalise(_model.Closing, s, opening, _layout.Point(_run, s + 1));
            Cross(_layout.Point(_run, s), weight.Value /= decay);
            Penalise(_model.Opening, s, 0, _layout.Point(_run, s));
        }

        Choose();
        return _code.Build();
    }

    /// <summary>The slope and the curvature of a row's penalty.</summary>
    private (Real Slope, Real Curvature) Penalty(Real row, Whole number)
    {
        Real slope = Greater(_layout.Multipliers(_stage)[number] + Stiffness * row, 0);
        return (slope, Real.Choose(slope > 0, Stiffness * _dials[(int)Dial.Bend], 0));
    }

    private void Penalise(Formula? jets, Whole segment, int first, Cells point)
    {
        if (jets is null)
            return;
        int count = jets.Parameters[1].Length / 2;
        (Cells weights, Variable total) = (_code.Array("weights", 2 * count), _code.Variable("total", 0));
        foreach (Whole r in _code.Range(count))
        {
            (weights[r], weights[count + r]) = Penalty(
                _layout.Segment(_run, segment)[1 + first + r], _layout.MoveRows.Length + segment * _model.RowCount + first + r);
            total.Value += weights[r];
        }

        using (_code.If(total.Value > 0))
        {
            Cells added = _code.Result("added", jets, point, weights);
            _value[1..].Set(i => _value[1 + i] + added[i]);
        }
    }

    /// <summary>
    /// The parameters and the control pass through unchanged, so their rows of the Jacobian J are the identity's.
    /// </summary>
    private void Cross(Cells point, Real weight)
    {
        (Cells costate, Cells bent) = (_code.Array("costate", _n + 1), _code.Array("bent", _z * _z));
        (Cells slope, Real trust) = (_code.Array("slope", _n), 1 / (1 + _dials[(int)Dial.Damping] / Distrust));
        slope.Set(a => _slope[a]);
        costate[.._n].Set(a => trust * slope[a]);
        costate[_n] = weight;
        Cells jets = _code.Result("jets", _model.Crossing, point, costate), columns = jets[(_z + _z * _z)..];
        Real Along(Whole column, Cells vector) => Unrolled.Sum(_n, a => columns[column * _n + a] * vector[a]);
        _slope[.._n].Set(_ => 0);
        _slope.Set(j => _slope[j] + weight * jets[j] + Along(j, slope));
        foreach ((int first, int end) in (ReadOnlySpan<(int, int)>)[(0, _n), (_n, _z)])
        {
            foreach (Whole j in _code.Loop(first, end))
            {
                bent.Row(j, _z).Set(
                    a => Along(j, _hessian.Row(a, _z)) is var sum && first > 0 ? sum + _hessian[j * _z + a] : sum);
            }
        }

        foreach ((int first, int end) in (ReadOnlySpan<(int, int)>)[(0, _n), (_n, _z)])
        {
            foreach (Whole i in _code.Loop(first, end))
            {
                foreach (Whole j in _code.Loop(0, i + 1))
                {
                    Real entry = jets[_z + i * _z + j] + Along(i, bent.Row(j, _z));
                    _hessian[i * _z + j] = _hessian[j * _z + i] = first > 0 ? entry + bent[j * _z + i] : entry;
                }
            }
        }
    }

    /// <summary>
    /// With Q the stage's model in the control u and in s, what the cost to go reads: Vₛ = Qₛ + Qₛᵤk, Vₛₛ = Qₛₛ + QₛᵤK.
    /// </summary>
    private void Choose()
    {
        (Plant plant, int width) = (_layout.Plant, _layout.Width);
        Real damping = _dials[(int)Dial.Damping] * _model.CostUnit;
        Real effort = damping + _code.ByPrecision(LeastEffort, LeastEffortInSingle) * _model.CostUnit;
        (Cells pull, Cells curvature, Cells mixed) =
            (_code.Array("pull", _m), _code.Array("curvature", _m * _m), _code.Array("mixed", width * _m));
        pull.Set(j => _slope[_d + j]);
        foreach (Whole i in _code.Range(_m))
            curvature.Row(i, _m).Set(j => _hessian[(_d + i) * _z + _d + j]);
        foreach (Whole a in _code.Range(_d))
        {
            mixed.Row(a, _m).Set(j => _hessian[a * _z + _d + j]);
            _hessian.From(a * _z + _d, _m).Set(_ => 0);
        }

        _slope[_d..].Set(_ => 0);
        _hessian[(_d * _z)..].Set(_ => 0);
        if (_layout.HasMoves)
            AddMove(pull, curvature, mixed[(_d * _m)..]);
        for (int j = 0; j < _m; j++)
            curvature[j * (_m + 1)] += effort * Math.Pow(plant.Span(j), -2);
        for (int a = 0; a < _n; a++)
            _hessian[a * (_z + 1)] += damping * Math.Pow(plant.Domain.HalfWidth(a), -2);

        var box = new BoxStep(_code, curvature, pull, plant.BoundsControls ? Room() : null);
        Cells k = box.Point;
        _value[0] -= _code.Sum(_m, j => k[j] * (pull[j] + 0.5 * _code.Dot(curvature.Row(j, _m), k)));
        using (_code.If(_value[0].IsFinite))
        {
            _layout.Step(_stage).Set(j => k[j]);
            foreach (Whole a in _code.Loop(0, width))
            {
                Cells gain = _layout.Gain(_stage, a);
                box.Solve(gain, j => -mixed[a * _m + j]);
                _slope[a] += _code.Dot(mixed.Row(a, _m), k);
                foreach (Whole b in _code.Loop(0, a + 1))
                    _hessian[b * _z + a] = _hessian[a * _z + b] += _code.Dot(mixed.Row(b, _m), gain);
            }
        }
    }

    /// <summary>How far each control may go down and up.</summary>
    private (Cells, Cells) Room()
    {
        ((Cells lower, Cells upper), Cells control) = (_layout.Bounds(_code), _layout.Point(_run, 0)[^_m..]);
        lower.Set(j => lower[j] - control[j]);
        upper.Set(j => upper[j] - control[j]);
        return (lower, upper);
    }

    /// <summary>A function of Δu has one gradient and Hessian in the control, and but for their signs in the last.</summary>
    private void AddMove(Cells pull, Cells curvature, Cells mixed)
    {
        (double[] s, Real weight) = (_layout.Plant.Stepping!.MoveCost ?? new double[_m * _m], _run[0]);
        Real[] move = [.. Enumerable.Range(0, _m).Select(j => _layout.Point(_run, 0)[^_m..][j] - _layout.LastOfRun(_run)[j])];
        Real[] bends = [.. s.Select(entry => 2 * entry * weight)];
        Real[] slopes = [.. Enumerable.Range(0, _m).Select(i => Unrolled.Sum(_m, j => bends[i * _m + j] * move[j]))];
        foreach ((int r, (int j, _, int sign)) in _layout.MoveRows.Index())
        {
            ((Real slope, Real bend), Real scale) =
                (Penalty(_layout.MoveValues(_run)[r], r), sign / _layout.MoveUnit(j) * weight);
            (slopes[j], bends[j * (_m + 1)]) = (slopes[j] + scale * slope, bends[j * (_m + 1)] + scale * scale * bend);
        }

        for (int i = 0; i < _m; i++)
        {
            (pull[i], _slope[_d + i]) = (pull[i] + slopes[i], -slopes[i]);
            for (int j = 0, at = i * _m; j < _m; j++, at++)
                (curvature[at], mixed[at], _hessian[(_d + i) * _z + _d + j]) = (curvature[at] + bends[at], -bends[at], bends[at]);
        }
    }
}
