using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Ahead;

/// <summary>Writes the steps by which a <see cref="LookAhead"/> runs a plan forward, and measures that run.</summary>
internal sealed class Rollout
{
    private readonly Code _code;
    private readonly Plant _plant;
    private readonly LookAheadPlan _plan;
    private readonly LookAheadParts _parts;
    private readonly StageLayout _layout;
    private readonly Guidance _guidance;
    private readonly Cells _x, _point, _first, _slopes;
    private readonly int _n, _m;

    /// <param name="code">The procedure.</param>
    /// <param name="x">The state.</param>
    /// <param name="plant">The plant, with any economic cost rotated.</param>
    /// <param name="plan">The stages.</param>
    /// <param name="guidance">The policy, and V.</param>
    public Rollout(Code code, Cells x, Plant plant, LookAheadPlan plan, Guidance guidance)
    {
        (_code, _x, _plant, _plan, _guidance, _parts) = (code, x, plant, plan, guidance, LookAheadParts.Of(plant, plan));
        (_layout, _n, _m) = (_parts.Layout, plant.DynamicStates, plant.Controls);
        (_point, _slopes) =
            (code.Array("point", SegmentModel.PointLength(plant, _layout)), code.Array("slopes", plan.Stages * _m));
        (Plan, _first) = (code.Array("run", _layout.PlanLength), code.Array("first", _layout.PlanLength));
        Records = code.Array("records", plan.Stages * _layout.Segments * _layout.RecordLength);
        (Lower, Upper) = (code.Array("lower", plant.Lower), code.Array("upper", plant.Upper));
        Local = code.Result("local", guidance.Local, x);
    }

    /// <summary>The states and the controls of the last run.</summary>
    public Cells Plan { get; }

    /// <summary>Its model.</summary>
    public Cells Records { get; }

    public Cells Lower { get; }

    public Cells Upper { get; }

    /// <summary>What <see cref="Guidance.Local"/> gives at the state.</summary>
    public Cells Local { get; }

    /// <summary>∇²V at the plan's end, as far as it is known.</summary>
    public Cells Hessian => Local[(_m + 1)..];

    public Truth IsHome => Local[_m] < _plan.Home * _plan.Home;

    /// <summary>Whether its first control is that of the law which looks one stage ahead.</summary>
    public bool StartsFromInner => IsHeld && !_plan.Optimises && !_guidance.IsRegulator;

    private bool IsHeld => _plant.SampleTime is not null;

    public Real Bounded(Real control, Whole j) => _plant.BoundsControls ? Clamp(control, Lower[j], Upper[j]) : control;

    /// <summary>Moves a control within the constraints that read it.</summary>
    public void Project(Cells x, Cells control)
    {
        if (_parts.Projection is { } projection && _code.Result("allowed", projection, x, control) is var allowed)
            control.Set(j => allowed[j]);
    }

    /// <summary>Must come before the first run.</summary>
    public void Begin()
    {
        foreach (Cells room in (Cells[])[_point, _slopes, Plan, _first])
            room.Set(_ => 0);
        _point[.._plant.States].Set(a => _x[a]);
        _layout.State(Plan, 0).Set(a => _x[a]);
    }

    /// <summary>Runs the policy or a plan, and returns the cost of the stages.</summary>
    /// <param name="isFirst">Whether it is the policy.</param>
    /// <param name="planned">Otherwise, from a stage, its state and the number of a control to that control.</param>
    /// <param name="pulls">The multiplier of each cubic.</param>
    /// <param name="inner">Makes the law that looks one stage ahead.</param>
    public Real Run(Truth isFirst, Func<Whole, Cells, Whole, Real> planned, Cells pulls, Func<Routine> inner)
    {
        (Variable cost, int all, int z) = (_code.Variable("cost", 0), _plant.States, _layout.Columns);
        foreach (Whole k in _layout.EachStage(_code))
        {
            Cells state = _layout.State(Plan, k), control = _layout.Control(Plan, k);
            _point[.._n].Set(a => state[a]);
            using (_code.If(isFirst))
            {
                Guess(k, control, inner);
                Project(_point[..all], control);
            }

            using (_code.If(!isFirst))
                control.Set(j => Bounded(planned(k, state, j), j));
            _point.Slice(all, _m).Set(j => control[j]);
            if (!_plan.Optimises)
            {
                Cells now = _layout.Unknowns(Plan, k), first = _layout.Unknowns(_first, k);
                _point.Slice(all + _m, z).Set(j => now[j] - (first[j] = Choose(isFirst, now[j], first[j])));
                _point.Slice(all + _m + z, _m).Set(j => _slopes[k * _m + j]);
            }

            Cross(k, pulls);
            _layout.State(Plan, k + 1).Set(a => _layout.Last(Records, k)[a]);
            cost.Value += _layout.Last(Records, k)[_layout.CostAt];
        }

        return cost.Value;
    }

    /// <summary>
    /// Writes how far the run passes each face, summed over its segments, and returns the total. A face that is passed at the
    /// start has the first segment to come back in.
    /// </summary>
    public Real Measure(Cells passed)
    {
        passed.Set(_ => 0);
        foreach (Cells cubic in _parts.StateFaces.Select(face => _layout.Cubic(Records, face)))
        {
            Real beyond = Greater(cubic[0], 0);
            for (int i = 0; i < StageLayout.Order - 1; i++)
                cubic[i] -= (1 - i / 3.0) * beyond;
        }

        var hull = new HullRows(_code);
        foreach (Whole segment in _code.Loop(0, _plan.Stages * _layout.Segments))
        {
            foreach (Whole face in _layout.EachFace(_code))
            {
                Cells cubic = _layout.Cubic(Records.Row(segment, _layout.RecordLength), face);
                using (_code.If(HullRows.Top(cubic) > 0))
                {
                    Variable most = _code.Variable("most", 0);
                    foreach (Whole row in hull.In(segment))
                        most.Value = Greater(hull.Mean(segment, row, i => cubic[i]), most.Value);
                    passed[face] += most.Value;
                }
            }
        }

        return _code.Sum(passed.Length, f => passed[f]);
    }

    /// <summary>Writes the gradient of the cost at the plan's end. Returns that cost if it is a waste, and otherwise 0.</summary>
    public Real End(Cells slope, Truth isFirst)
    {
        Cells end = _layout.State(Plan, _plan.Stages), first = _layout.State(_first, _plan.Stages);
        if (_plan.Optimises)
        {
            _point[.._n].Set(a => end[a]);
            _code.Call(_guidance.Gradient, _point[.._plant.States], slope);
            return 0;
        }

        first.Set(a => Choose(isFirst, end[a], first[a]));
        slope[.._n].Set(a => _code.Sum(_n, b => Hessian[a * _n + b] * (end[b] - first[b])));
        return 0.5 * _code.Sum(_n, a => slope[a] * (end[a] - first[a]));
    }

    /// <summary>
    /// A held law's first control is the regulator's near the equilibrium, and a held guard's is the best for one hold.
    /// </summary>
    private void Guess(Whole stage, Cells control, Func<Routine> inner)
    {
        bool isRegulated =
            IsHeld && _guidance.HasRegulator && (_guidance.IsRegulator || (!_plan.IsThorough && _guidance.IsSmooth));
        void Regulate() => control.Set(j => Bounded(Local[j], j));
        if (isRegulated && _plan.Stages == 1)
        {
            Regulate();
            return;
        }

        Cells x = _point[.._plant.States], costate = _code.Result("costate", _guidance.Costate, x);
        Cells policy = _code.Result("policy", _guidance.Minimiser.Routine, x, costate), guess = _code.Array("guess", 2 * _m);
        Formula Held(double time) => FirstGuess.For(_plant, _guidance.Minimiser, time);
        Formula first = Held(IsHeld ? _plan.First : 0);
        Call(stage, first, _plan.Later == _plan.First ? first : Held(_plan.Later), x, policy, costate, Hessian, guess);
        control.Set(j => Bounded(guess[j], j));
        _slopes.Row(stage, _m).Set(j => guess[_m + j]);
        if (StartsFromInner)
        {
            using (_code.If(stage < 1))
                _code.Call(inner(), x, control);
        }
        else if (IsHeld)
        {
            using (_code.If(stage.Literal is not null ? IsHome : isRegulated ? stage < 1 : stage < 1 & IsHome))
                Regulate();
        }
    }

    /// <summary>Writes the records of a stage.</summary>
    private void Cross(Whole stage, Cells pulls)
    {
        Cells? carry = _layout.Segments > 1 ? _code.Array("carry", _layout.CarryLength) : null;
        carry?.Set(_ => 0);
        carry?[.._n].Set(a => _point[a]);
        foreach (Whole a in _code.Range(carry is null ? 0 : _layout.StateColumns))
            carry![_n + a * (_layout.Columns + 1)] = 1;
        foreach (Whole s in _layout.EachSegment(_code))
        {
            Cells record = _layout.Record(Records, stage, s);
            _point[^_layout.Faces..].Set(f => pulls[(stage * _layout.Segments + s) * _layout.Faces + f]);
            Call(stage, _parts.First, _parts.Later, carry is null ? [_point, record] : [_point, carry, record]);
            carry?.Set(i => record[i]);
        }
    }

    private void Call(Whole stage, Routine first, Routine later, params Cells[] arguments)
    {
        if (first == later)
        {
            _code.Call(first, arguments);
            return;
        }

        using (_code.If(stage < 1))
            _code.Call(first, arguments);
        using (_code.If(stage > 0))
            _code.Call(later, arguments);
    }
}
