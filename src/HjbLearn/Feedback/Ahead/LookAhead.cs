using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Ahead;

/// <summary>Writes the law that plans a few held controls within the limits, and applies the first.</summary>
/// <remarks>
/// The plan minimises the cost of its stages plus V at its end, which makes a short one as good as a long one.
/// <code>
/// 1. Run the policy over the stages. If that keeps the limits, and is to be trusted, its control is the law's.
/// 2. Take a step of Gauss and Newton within the limits: a <see cref="StagedQp"/> on the run's <see cref="SegmentModel"/>s.
/// 3. Run the new plan, with the step's gains about it. If it is worse, shorten the step and run that.
/// 4. Correct ∇²V by the change of ∇V at the end, and go on from 2 until a step is small.
/// </code>
/// The policy is trusted near the equilibrium, so that the gain there is the regulator's whatever the prediction's error; and
/// everywhere by a plan that does not optimise, whose cost is then the waste of leaving the policy's run.
/// </remarks>
internal sealed class LookAhead
{
    /// <summary>The names of the routine, with one stage and with more.</summary>
    public const string Near = "look_a_step", Far = "look_ahead";

    /// <summary>A run from home is taken to keep a limit that is this many times as far away.</summary>
    private const double Clearance = 4;

    /// <summary>
    /// A step is small if its square in pushes is below this. An unheld law needs more digits, since a jump in its control would
    /// stall an integrator.
    /// </summary>
    private const double Small = 1e-4, SmallIfQuick = 1e-2, SmallUnheld = 1e-10, SmallInSingle = 1e-8;

    /// <summary>A run on a limit passes it by so much.</summary>
    private const double RoundOff = 1e-10, RoundOffInSingle = 4e-6;

    /// <summary>A step that is worse keeps this share of its length.</summary>
    private const double Shortening = 0.3;

    /// <summary>One correction leaves ∇²V at least this share of its curvature along the move (Powell, 1978).</summary>
    private const double LeastCurvature = 0.2;

    private readonly Code _code;
    private readonly Plant _posed, _plant;
    private readonly LookAheadPlan _plan;
    private readonly LookAheadParts _parts;
    private readonly StageLayout _layout;
    private readonly Guidance _guidance;
    private readonly Cells _x, _u, _point, _records, _run, _first, _slopes, _base, _move, _gains, _pulls, _lower, _upper, _local;
    private readonly int _n, _m;

    private LookAhead(Plant posed, LookAheadPlan plan, Guidance guidance)
    {
        _code = new(plan.Stages > 1 ? Far : Near, "The first control of a short plan that keeps the limits.");
        (_plant, _plan, _guidance, _parts) = (posed.Rotated, plan, guidance, LookAheadParts.Of(posed.Rotated, plan));
        (_posed, _layout, _n, _m) = (posed, _parts.Layout, posed.DynamicStates, posed.Controls);
        (_x, _u) = (_code.Input("x", posed.States), _code.Output("u", _m));
        _point = _code.Array("point", SegmentModel.PointLength(posed, _layout));
        _records = _code.Array("records", plan.Stages * _layout.Segments * _layout.RecordLength);
        (_run, _first) = (_code.Array("run", _layout.PlanLength), _code.Array("first", _layout.PlanLength));
        (_base, _move) = (_code.Array("base", _layout.PlanLength), _code.Array("move", _layout.PlanLength));
        (_slopes, _pulls) = (_code.Array("slopes", plan.Stages * _m), _code.Array("pulls", _layout.Cubics + 1));
        _gains = _code.Array("gains", _parts.Step.Parameters[^3].Length);
        (_lower, _upper) = (_code.Array("lower", posed.Lower), _code.Array("upper", posed.Upper));
        _local = _code.Result("local", guidance.Local, _x);
    }

    private bool IsHeld => _plant.SampleTime is not null;

    /// <summary>∇²V at the plan's end, as far as it is known.</summary>
    private Cells Hessian => _local[(_m + 1)..];

    private bool StartsFromInner => IsHeld && !_plan.Optimises && !_guidance.IsRegulator;

    private Truth IsHome => _local[_m] < _plan.Home * _plan.Home;

    public static Procedure For(Plant plant, LookAheadPlan plan, Guidance guidance)
    {
        var ahead = new LookAhead(plant, plan, guidance);
        (Code code, Cells u) = (ahead._code, ahead._u);
        if (ahead.IsHeld && ahead.IsHomeClear())
        {
            u.Set(j => ahead.Bounded(ahead._local[j], j));
            using (code.If(!ahead.IsHome))
                ahead.Iterate();
        }
        else
        {
            ahead.Iterate();
        }

        ahead.Project(ahead._x, u);
        return code.Build();
    }

    private Real Bounded(Real control, Whole j) => _plant.BoundsControls ? Clamp(control, _lower[j], _upper[j]) : control;

    /// <summary>Whether no limit is within reach from home. Only a trial widens that, and so only then is it known.</summary>
    private bool IsHomeClear() => _plant.Limits is not { } limits
        || (_plan.Home > LookAheadPlan.LeastHome && !_plant.ConstrainsControls && !_plant.HasConservedStates
            && ParameterProbes.Of(_plant, ParameterProbes.Many)
                .All(x => limits.Worst([.. _plant.RestAt(x)!, .. _plant.TrimAt(x)]).Value < -Clearance * _plan.Home));

    /// <summary>The law that looks one stage ahead: a held guard's first guess, and what is left where a longer run breaks down.</summary>
    private Procedure Inner() =>
        For(_posed, _plan with { Stages = 1, Later = _plan.First, Purpose = IsHeld && !_guidance.IsRegulator ? Purpose.Optimise : Purpose.Guard }, _guidance);

    /// <summary>Moves a control within the constraints that read it.</summary>
    private void Project(Cells x, Cells control)
    {
        if (_parts.Projection is { } projection && _code.Result("allowed", projection, x, control) is var allowed)
            control.Set(j => allowed[j]);
    }

    private Cells StateOf(Cells plan, Whole stage) => plan.From(stage * _layout.Width, _n);

    private Cells ControlOf(Cells plan, Whole stage) => plan.From(stage * _layout.Width + _n, _m);

    private void Iterate()
    {
        int faces = _layout.Faces;
        (Variable share, Variable lastCost) = (_code.Variable("share", 1), _code.Variable("last_cost", 0));
        Cells slope = _code.Array("slope", _plant.States), lastSlope = _code.Array("last_slope", _n), summary = _code.Array("summary", 2);
        Cells passed = _code.Array("passed", faces + 1), lastPassed = _code.Array("last_passed", faces + 1);
        Cells weights = _code.Array("weights", faces + 1), shift = _code.Array("shift", _n);
        foreach (Cells room in (Cells[])[_pulls, _point, _slopes, _run, _first, _base, _move, _gains, lastSlope, lastPassed, weights, summary])
            room.Set(_ => 0);
        _point[.._plant.States].Set(a => _x[a]);
        foreach (Whole iteration in _code.Loop(0, _plan.Iterations))
        {
            Truth isFirst = iteration < 1;
            Real cost = Run(isFirst, share.Value);
            Truth keeps = isFirst & Measure(passed) <= _code.ByPrecision(RoundOff, RoundOffInSingle);
            using (_code.If(isFirst))
                _u.Set(j => ControlOf(_run, 0)[j]);
            _code.BreakIf(_plan.Optimises ? keeps & IsHome : keeps);

            // V itself is not at hand. Its change is that of the trapezoidal rule, which is exact for a quadratic.
            cost += End(slope, isFirst);
            shift.Set(a => StateOf(_run, _plan.Stages)[a] - StateOf(_base, _plan.Stages)[a]);
            Real rise = cost - lastCost.Value + _code.Sum(faces + 1, f => weights[f] * (passed[f] - lastPassed[f]));
            if (_plan.Optimises)
                rise += 0.5 * _code.Sum(_n, a => (slope[a] + lastSlope[a]) * shift[a]);
            Truth accepts = isFirst | rise <= 0.25 * share.Value * summary[0];
            share.Value = Choose(accepts, 1, Shortening * share.Value);
            using (_code.If(accepts))
            {
                if (_plan.Optimises)
                {
                    using (_code.If(!isFirst))
                        Correct(shift, a => slope[a] - lastSlope[a]);
                }

                lastCost.Value = cost;
                lastSlope.Set(a => slope[a]);
                lastPassed.Set(f => passed[f]);
                _base.Set(i => _run[i]);
                Step(slope[.._n], summary, weights);
            }

            Truth isLost = !(summary[0] + lastCost.Value + _code.Sum(_n, a => StateOf(_base, _plan.Stages)[a])).IsFinite;
            if (_plan.Stages > 1 && !StartsFromInner && (IsHeld || faces > 0))
            {
                using (_code.If(isLost & isFirst))
                    _code.Call(Inner(), _x, _u);
            }

            _code.BreakIf(isLost);
            _u.Set(j => Bounded(ControlOf(_base, 0)[j] + share.Value * ControlOf(_move, 0)[j], j));
            _code.BreakIf(accepts & IsSmall(summary));
        }
    }

    /// <summary>Runs the policy, or a share of the last step, and returns the cost of the stages.</summary>
    private Real Run(Truth isFirst, Real share)
    {
        (Variable cost, int all, int z) = (_code.Variable("cost", 0), _plant.States, _layout.Columns);
        StateOf(_run, 0).Set(a => _x[a]);
        foreach (Whole k in _layout.EachStage(_code))
        {
            Cells state = StateOf(_run, k), control = ControlOf(_run, k);
            _point[.._n].Set(a => state[a]);
            using (_code.If(isFirst))
            {
                Guess(k, control);
                Project(_point[..all], control);
            }

            using (_code.If(!isFirst))
            {
                Real Planned(Whole i) => _base[k * _layout.Width + i] + share * _move[k * _layout.Width + i];
                control.Set(j => Bounded(
                    _code.Fold(Planned(_n + j), 0, _layout.StateColumns, (u, a) => u - _gains[(k * _n + a) * _m + j] * (state[a] - Planned(a))),
                    j));
            }

            _point.Slice(all, _m).Set(j => control[j]);
            if (!_plan.Optimises)
            {
                Cells now = _layout.Unknowns(_run, k), first = _layout.Unknowns(_first, k);
                _point.Slice(all + _m, z).Set(j => now[j] - (first[j] = Choose(isFirst, now[j], first[j])));
                _point.Slice(all + _m + z, _m).Set(j => _slopes[k * _m + j]);
            }

            Cross(k);
            StateOf(_run, k + 1).Set(a => _layout.Last(_records, k)[a]);
            cost.Value += _layout.Last(_records, k)[_layout.CostAt];
        }

        return cost.Value;
    }

    /// <summary>A held law's first control is the regulator's near the equilibrium, and a held guard's is the best for one hold.</summary>
    private void Guess(Whole stage, Cells control)
    {
        bool isRegulated = IsHeld && _guidance.HasRegulator && (_guidance.IsRegulator || (!_plan.IsThorough && _guidance.IsSmooth));
        void Regulate() => control.Set(j => Bounded(_local[j], j));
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
                _code.Call(Inner(), x, control);
        }
        else if (IsHeld)
        {
            using (_code.If(stage.Literal is not null ? IsHome : isRegulated ? stage < 1 : stage < 1 & IsHome))
                Regulate();
        }
    }

    /// <summary>Writes the records of a stage.</summary>
    private void Cross(Whole stage)
    {
        Cells? carry = _layout.Segments > 1 ? _code.Array("carry", _layout.CarryLength) : null;
        carry?.Set(_ => 0);
        carry?[.._n].Set(a => _point[a]);
        foreach (Whole a in _code.Range(carry is null ? 0 : _layout.StateColumns))
            carry![_n + a * (_layout.Columns + 1)] = 1;
        foreach (Whole s in _layout.EachSegment(_code))
        {
            Cells record = _layout.Record(_records, stage, s);
            _point[^_layout.Faces..].Set(f => _pulls[(stage * _layout.Segments + s) * _layout.Faces + f]);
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

    /// <summary>
    /// Writes how far the run passes each face, summed over its segments, and returns the total. A face that is passed at the start
    /// has the first segment to come back in.
    /// </summary>
    private Real Measure(Cells passed)
    {
        passed.Set(_ => 0);
        foreach (Cells cubic in _parts.StateFaces.Select(face => _layout.Cubic(_records, face)))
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
                Cells cubic = _layout.Cubic(_records.Row(segment, _layout.RecordLength), face);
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
    private Real End(Cells slope, Truth isFirst)
    {
        Cells end = StateOf(_run, _plan.Stages), first = StateOf(_first, _plan.Stages);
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

    /// <summary>The damped update of Broyden, Fletcher, Goldfarb and Shanno.</summary>
    private void Correct(Cells shift, Func<Whole, Real> change)
    {
        Cells expected = _code.Array("expected", _n), met = _code.Array("met", _n);
        expected.Set(a => _code.Dot(Hessian.Row(a, _n), shift));
        Real foretold = _code.Dot(expected, shift), found = _code.Sum(_n, a => change(a) * shift[a]);
        Real trust = Choose(found < LeastCurvature * foretold, (1 - LeastCurvature) * foretold / (foretold - found), 1);
        met.Set(a => expected[a] + trust * (change(a) - expected[a]));
        Real curvature = _code.Dot(met, shift);
        using (_code.If(foretold > _code.ByPrecision(SmallUnheld, SmallInSingle) * _plant.CostScale * _plan.First & curvature > 0))
        {
            foreach (Whole a in _code.Range(_n))
                Hessian.Row(a, _n).Set(b => Hessian[a * _n + b] + met[a] * met[b] / curvature - expected[a] * expected[b] / foretold);
        }
    }

    /// <summary>Writes the step from the run. Each face's weight in the merit stays above its multipliers.</summary>
    private void Step(Cells slope, Cells summary, Cells weights)
    {
        Cells room = _code.Array("room", 2 * _plan.Stages * _m), prices = _code.Result("prices", _parts.Prices, _x);
        foreach (Whole k in _layout.EachStage(_code))
        {
            foreach (Whole j in _code.Range(_m))
                (room[2 * (k * _m + j)], room[2 * (k * _m + j) + 1]) = (_upper[j] - ControlOf(_run, k)[j], ControlOf(_run, k)[j] - _lower[j]);
        }

        _code.Call(_parts.Step, _records, room, prices, slope, Hessian, _move, _gains, _pulls, summary);
        foreach (Whole face in _layout.EachFace(_code))
        {
            Real most = _code.Fold(0, 0, _plan.Stages * _layout.Segments, (so, s) => Greater(so, _pulls[s * _layout.Faces + face]));
            weights[face] = Lesser(Greater(2 * most, 0.5 * weights[face]), prices[face]);
        }
    }

    /// <summary>
    /// The share of a hold's curvature that is not its effort's, and so is only roughly known. A step leaves about that share undone.
    /// </summary>
    private double Coupling() => _plant.OperatingPoint is { Obstacles: [], HeldRegulator: { } held } point
        ? Enumerable.Range(0, _m).Max(j => 1 - 2 * _plan.First * point.Linearisation.R[j, j] / held.Curvature[j, j])
        : 1;

    /// <summary>What a step leaves undone is less than its move, so the limits are kept if that is within their margin.</summary>
    private Truth IsSmall(Cells summary)
    {
        double held = _plan.IsThorough ? Small : SmallIfQuick / Math.Pow(Coupling(), 2);
        Real small = _code.ByPrecision(IsHeld ? held : SmallUnheld, IsHeld ? held : SmallInSingle);
        Truth isSmall = summary[0] <= small * _plant.CostScale * _plan.First;
        if (_layout.Faces == 0)
            return isSmall;
        Cells scales = _code.Array("scales", [.. _plant.Limits!.Units[.._n].Select(unit => 1 / unit)]);
        Real move = _code.Fold(0, 1, _plan.Stages + 1, (most, k) =>
            _code.Fold(most, 0, _n, (so, a) => Greater(so, Abs(StateOf(_move, k)[a] * scales[a]))));
        return isSmall & move <= Greater(-summary[1], 0) + Limits.Tolerance;
    }
}
