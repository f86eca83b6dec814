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
    /// A step is small if its square in pushes is below the first number; for a quick plan, if what it leaves undone is below the
    /// second. An unheld law needs more digits, since a jump in its control would stall an integrator.
    /// </summary>
    private const double Small = 1e-4, SmallIfQuick = 1e-2, SmallUnheld = 1e-10, SmallInSingle = 1e-8;

    /// <summary>A run on a limit passes it by so much.</summary>
    private const double RoundOff = 1e-10, RoundOffInSingle = 4e-6;

    /// <summary>
    /// A step may raise the merit by this share of its squared length, as a sound one along a curved limit does (Maratos, 1978).
    /// </summary>
    private const double Leniency = 0.25;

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
    private readonly Rollout _run;
    private readonly Cells _x, _u, _base, _move, _gains, _pulls;
    private readonly int _n, _m;

    private LookAhead(Plant posed, LookAheadPlan plan, Guidance guidance)
    {
        _code = new(plan.Stages > 1 ? Far : Near, "The first control of a short plan that keeps the limits.");
        (_plant, _plan, _guidance, _parts) = (posed.Rotated, plan, guidance, LookAheadParts.Of(posed.Rotated, plan));
        (_posed, _layout, _n, _m) = (posed, _parts.Layout, posed.DynamicStates, posed.Controls);
        (_x, _u) = (_code.Input("x", posed.States), _code.Output("u", _m));
        (_base, _move) = (_code.Array("base", _layout.PlanLength), _code.Array("move", _layout.PlanLength));
        (_gains, _pulls) = (_code.Array("gains", _layout.GainsLength), _code.Array("pulls", _layout.Cubics + 1));
        _run = new(_code, _x, _plant, plan, guidance);
    }

    private bool IsHeld => _plant.SampleTime is not null;

    private Cells Hessian => _run.Hessian;

    public static Procedure For(Plant plant, LookAheadPlan plan, Guidance guidance) =>
        new LookAhead(plant, plan, guidance).Write();

    private Procedure Write()
    {
        if (IsHeld && IsHomeClear())
        {
            _u.Set(j => _run.Bounded(_run.Local[j], j));
            using (_code.If(!_run.IsHome))
                Iterate();
        }
        else
        {
            Iterate();
        }

        _run.Project(_x, _u);
        return _code.Build();
    }

    /// <summary>Whether no limit is within reach from home. Only a trial widens that, and so only then is it known.</summary>
    private bool IsHomeClear() => _plant.Limits is not { } limits
        || (_plan.Home > LookAheadPlan.LeastHome && !_plant.ConstrainsControls && !_plant.HasConservedStates
            && ParameterProbes.Of(_plant, ParameterProbes.Many)
                .All(x => limits.Worst([.. _plant.RestAt(x)!, .. _plant.TrimAt(x)]).Value < -Clearance * _plan.Home));

    /// <summary>
    /// The law that looks one stage ahead: a held guard's first guess, and what is left where a longer run breaks down.
    /// </summary>
    private Procedure Inner()
    {
        Purpose purpose = IsHeld && !_guidance.IsRegulator ? Purpose.Optimise : Purpose.Guard;
        return For(_posed, _plan with { Stages = 1, Later = _plan.First, Purpose = purpose }, _guidance);
    }

    /// <summary>The base is the last run that was accepted, and the move is the step from it.</summary>
    private void Iterate()
    {
        int faces = _layout.Faces;
        (Variable share, Variable lastCost) = (_code.Variable("share", 1), _code.Variable("last_cost", 0));
        (Cells slope, Cells lastSlope) = (_code.Array("slope", _plant.States), _code.Array("last_slope", _n));
        (Cells passed, Cells lastPassed) = (_code.Array("passed", faces + 1), _code.Array("last_passed", faces + 1));
        Cells weights = _code.Array("weights", faces + 1), shift = _code.Array("shift", _n), summary = _code.Array("summary", 2);
        foreach (Cells room in (Cells[])[_pulls, _base, _move, _gains, lastSlope, lastPassed, weights, summary])
            room.Set(_ => 0);
        Real Stepped(Whole stage, Whole i) => _layout.Row(_base, stage)[i] + share.Value * _layout.Row(_move, stage)[i];
        Real Planned(Whole k, Cells state, Whole j) => _code.Fold(
            Stepped(k, _n + j), 0, _layout.StateColumns, (u, a) =>
                u - _gains[(k * _n + a) * _m + j] * (state[a] - Stepped(k, a)));

        _run.Begin();
        foreach (Whole iteration in _code.Loop(0, _plan.Iterations))
        {
            Truth isFirst = iteration < 1;
            Real cost = _run.Run(isFirst, Planned, _pulls, Inner);
            Truth keeps = isFirst & _run.Measure(passed) <= _code.ByPrecision(RoundOff, RoundOffInSingle);
            using (_code.If(isFirst))
                _u.Set(j => _layout.Control(_run.Plan, 0)[j]);
            _code.BreakIf(_plan.Optimises ? keeps & _run.IsHome : keeps);

            // V itself is not at hand. Its change is that of the trapezoidal rule, which is exact for a quadratic.
            cost += _run.End(slope, isFirst);
            Cells end = _layout.State(_base, _plan.Stages);
            shift.Set(a => _layout.State(_run.Plan, _plan.Stages)[a] - end[a]);
            Real rise = cost - lastCost.Value + _code.Sum(faces + 1, f => weights[f] * (passed[f] - lastPassed[f]));
            if (_plan.Optimises)
                rise += 0.5 * _code.Sum(_n, a => (slope[a] + lastSlope[a]) * shift[a]);
            Truth accepts = isFirst | rise <= Leniency * share.Value * summary[0];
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
                _base.Set(i => _run.Plan[i]);
                Step(slope[.._n], summary, weights);
            }

            Truth isLost = !(summary[0] + lastCost.Value + _code.Sum(_n, a => end[a])).IsFinite;
            if (_plan.Stages > 1 && !_run.StartsFromInner && (IsHeld || faces > 0))
            {
                using (_code.If(isLost & isFirst))
                    _code.Call(Inner(), _x, _u);
            }

            _code.BreakIf(isLost);
            _u.Set(j => _run.Bounded(Stepped(0, _n + j), j));
            _code.BreakIf(accepts & IsSmall(summary));
        }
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
        using (_code.If(
            foretold > _code.ByPrecision(SmallUnheld, SmallInSingle) * _plant.CostScale * _plan.First & curvature > 0))
        {
            foreach (Whole a in _code.Range(_n))
            {
                Hessian.Row(a, _n).Set(
                    b => Hessian[a * _n + b] + met[a] * met[b] / curvature - expected[a] * expected[b] / foretold);
            }
        }
    }

    /// <summary>Writes the step from the run. Each face's weight in the merit stays above its multipliers.</summary>
    private void Step(Cells slope, Cells summary, Cells weights)
    {
        Cells room = _code.Array("room", 2 * _plan.Stages * _m), prices = _code.Result("prices", _parts.Prices, _x);
        foreach (Whole k in _layout.EachStage(_code))
        {
            Cells control = _layout.Control(_run.Plan, k), own = room.Row(k, 2 * _m);
            foreach (Whole j in _code.Range(_m))
                (own[2 * j], own[2 * j + 1]) = (_run.Upper[j] - control[j], control[j] - _run.Lower[j]);
        }

        _code.Call(_parts.Step, _run.Records, room, prices, slope, Hessian, _move, _gains, _pulls, summary);
        foreach (Whole face in _layout.EachFace(_code))
        {
            Real most =
                _code.Fold(0, 0, _plan.Stages * _layout.Segments, (so, s) => Greater(so, _pulls[s * _layout.Faces + face]));
            weights[face] = Lesser(Greater(2 * most, 0.5 * weights[face]), prices[face]);
        }
    }

    /// <summary>
    /// The share of a hold's curvature that is not its effort's, and so is only roughly known. A step leaves about that share
    /// undone.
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
            _code.Fold(most, 0, _n, (so, a) => Greater(so, Abs(_layout.State(_move, k)[a] * scales[a]))));
        return isSmall & move <= Greater(-summary[1], 0) + Limits.Tolerance;
    }
}
