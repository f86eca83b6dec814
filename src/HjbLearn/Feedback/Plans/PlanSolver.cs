using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>When a plan is good enough.</summary>
/// <param name="Cost">
/// What may be left to gain, in the cost of a sample: the plan's mean, or a typical one if that is less.
/// </param>
/// <param name="Limit">How far a row of the first stage may be passed.</param>
/// <param name="Leeway">
/// A row that is k stages beyond the imminent counts as (1 + k leeway)² times less far, since later samples will refine it.
/// </param>
internal sealed record PlanAccuracy(double Cost, double Limit, double Leeway)
{
    /// <summary>How far a terminal residual may be from 0.</summary>
    public double End { get; init; } = Limit;
}

/// <summary>Writes the procedures that find the least cost of a plan, for labels and for a law alike.</summary>
/// <remarks>
/// This is differential dynamic programming (Mayne, 1966) on an augmented Lagrangian, which unlike a barrier can go on from the
/// last sample's plan whatever limits have come to bind.
/// <code>
/// 1. Run the plan.
/// 2. Sweep back for Newton's step, damped where the cost is not convex. Run it with its gains, and shorten it until it gains.
/// 3. Once less is left to gain than the multipliers would, update those. If the limits then still ask as much, stiffen them.
/// 4. Go on from 2, until little is left and the limits are kept.
/// </code>
/// </remarks>
internal sealed class PlanSolver
{
    /// <summary>What <see cref="Improve"/> gives: the cost, the violation, and 1 where it has converged.</summary>
    public const int Results = 3;

    /// <summary>
    /// A guess begins with soft limits, since it may pass them by far, and a stiff penalty leaves only short steps.
    /// </summary>
    private const double FirstStiffness = 1e2;

    /// <summary>The penalty stiffens by the first factor at a time, up to what round-off allows.</summary>
    private const double Stiffening = 10, MostStiffness = 1e9, MostStiffnessInSingle = 1e5;

    /// <summary>An update of the multipliers should divide what the limits ask by this.</summary>
    private const double Progress = 4;

    /// <summary>
    /// A step must bring this share of what it foretold (Armijo's rule). It is run at most so often, ever shorter.
    /// </summary>
    private const double Sufficient = 0.05, Shortening = 0.4;

    private const int Tries = 8;

    /// <summary>Below the first damping there is none. It rises by the first factor, and falls by the second.</summary>
    private const double LeastDamping = 1e-5, Rise = 8, Fall = 4, MostDamping = 1e15;

    /// <summary>A merit is known to this share of its size.</summary>
    private const double Noise = 1e-14, NoiseInSingle = 1e-6;

    private readonly PlanAccuracy _accuracy;
    private readonly Procedure _forward, _weigh;

    /// <param name="layout">The sizes.</param>
    /// <param name="tail">From the point at a plan's end to its cost.</param>
    /// <param name="accuracy">When to stop.</param>
    public PlanSolver(PlanLayout layout, PlanTail tail, PlanAccuracy accuracy)
    {
        (Layout, _accuracy) = (layout, accuracy);
        (_forward, _weigh) = (PlanRun.Forward(layout, tail.Value), PlanRun.Weigh(layout, accuracy));
        Sweep = WriteSweep(tail.Jets(layout.Model));
        Seed = WriteSeed();
    }

    public PlanLayout Layout { get; }

    /// <summary>From a run and its plan, to that plan's steps and gains, and the cost to go at its start.</summary>
    public Procedure Sweep { get; }

    /// <summary>From a point with the last control, and a <see cref="Guess"/>, to a plan. It also takes room for a run.</summary>
    public Procedure Seed { get; }

    private StageModel Model => Layout.Model;

    /// <summary>
    /// From a point with the last control, and a plan, to a better plan, its run and the <see cref="Results"/>.
    /// </summary>
    /// <param name="iterations">The most sweeps.</param>
    /// <param name="tolerance">What may be left to gain; null for what the solver was given.</param>
    public Procedure Improve(int iterations, double? tolerance = null)
    {
        var code = new Code("improve", "Newton's method on a plan.");
        (Cells start, Cells plan) = (code.Input("start", Model.PointLength), code.Output("plan", Layout.PlanLength));
        (Cells run, Cells results) = (code.Output("run", Layout.RunLength), code.Output("results", Results));
        (Cells value, Cells totals, Cells updates) =
            (code.Array("value", Layout.ValueLength), code.Array("totals", 4), code.Array("updates", 1));
        const int Share = (int)Dial.Share, Stiffness = (int)Dial.Stiffness, Damping = (int)Dial.Damping;
        Real Weigh(double isUpdate)
        {
            updates[0] = isUpdate;
            code.Call(_weigh, run, updates, plan, totals);
            return run[Layout.RunLength - 1] + totals[0];
        }

        Real Run(Real share)
        {
            plan[Share] = share;
            code.Call(_forward, start, plan, run);
            return Weigh(0);
        }

        (Variable merit, Variable asked) = (code.Variable("merit", Run(0)), code.Variable("asked", double.PositiveInfinity));
        Real limit = code.ByPrecision(_accuracy.Limit, Math.Max(_accuracy.Limit, Limits.Tolerance / 2));
        results[2] = 0;
        foreach (Whole pass in code.Loop(0, iterations + 1))
        {
            code.BreakIf(!merit.Value.IsFinite);
            Adopt(code, run, plan);
            code.BreakIf(results[2] > 0 | pass > iterations - 1 | plan[Damping] > MostDamping);
            code.Call(Sweep, run, plan, value);
            (Real gain, Real before) = (value[0], merit.Value);
            Real noise = code.ByPrecision(Noise, NoiseInSingle) * (Abs(before) + Abs(totals[0]) + Model.CostUnit);
            plan[Share] = 0;
            using (code.If(gain.IsFinite))
            {
                foreach (Whole attempt in code.Loop(0, Tries + 1))
                {
                    Real share = Choose(attempt < 1, 1, Choose(attempt < Tries, Shortening * plan[Share], 0));
                    merit.Value = Run(share);
                    code.BreakIf(merit.Value <= before - Sufficient * share * gain + noise & merit.Value.IsFinite);
                }
            }

            (Real taken, Real damping) = (plan[Share], plan[Damping]);
            Real left = (1 + damping) * gain;
            Real sample = Lesser(Abs(before) / Layout.Stages, Model.CostUnit);
            Real enough = Greater((tolerance ?? _accuracy.Cost) * sample, Rise * noise);
            plan[Damping] = Choose(taken < Shortening * Shortening / 2, Greater(Rise * damping, LeastDamping),
                Choose(taken < 1, damping, Choose(damping > LeastDamping, damping / Fall, 0)));
            using (code.If(taken > 0 & left <= Greater(enough, totals[1])))
            {
                results[2] = Choose(left + totals[1] <= enough & totals[2] <= limit, 1, 0);
                Truth stiffens = totals[2] > limit & Progress * totals[2] > asked.Value;
                asked.Value = totals[2];
                merit.Value = Weigh(1);
                using (code.If(stiffens))
                {
                    plan[Stiffness] =
                        Lesser(Stiffening * plan[Stiffness], code.ByPrecision(MostStiffness, MostStiffnessInSingle));
                    merit.Value = Weigh(0);
                }
            }
        }

        (results[0], results[1]) = (run[Layout.RunLength - 1] + 0 * merit.Value, totals[3]);
        return code.Build();
    }

    /// <summary>Makes a run the one that a plan's gains act about.</summary>
    private void Adopt(Code code, Cells run, Cells plan)
    {
        foreach (Whole k in code.Loop(0, Layout.Stages))
        {
            (Cells stage, Cells own) = (Layout.Stage(plan, k), Layout.RunStage(run, k));
            Layout.State(stage).Set(a => Layout.Point(own, 0)[a]);
            Layout.Last(stage).Set(j => Layout.LastOfRun(own)[j]);
            Layout.Control(stage).Set(j => Layout.Point(own, 0)[Layout.Plant.States + j]);
        }
    }

    private Procedure WriteSweep(Formula tailJets)
    {
        var code = new Code("sweep", "Newton's step for a plan, from the end back.");
        (Cells run, Cells plan) = (code.Input("run", Layout.RunLength), code.Output("plan", Layout.PlanLength));
        (Cells value, Procedure stage) = (code.Output("value", Layout.ValueLength), PlanSweep.Stage(Layout));
        value[0] = 0;
        plan[(int)Dial.Sweeps] += 1;
        code.Call(tailJets, Layout.End(run), value[1..]);
        if (Model.Ends is var (residuals, jets) && code.Result("misses", residuals, Layout.End(run)) is var misses)
        {
            (Cells weights, Cells multipliers) = (code.Array("weights", 2 * misses.Length), Layout.EndMultipliers(plan));
            foreach (Whole i in code.Range(misses.Length))
                (weights[i], weights[misses.Length + i]) = PlanRun.EndPenalty(Model, plan, misses[i], multipliers[i]);
            Cells added = code.Result("added", jets, Layout.End(run), weights);
            value[1..].Set(i => value[1 + i] + added[i]);
        }

        foreach (Whole back in code.Loop(0, Layout.Stages))
        {
            Whole k = Layout.Stages - 1 - back;
            code.Call(stage, plan[..PlanLayout.Dials], Layout.RunStage(run, k), Layout.Stage(plan, k), value);
            code.BreakIf(!value[0].IsFinite);
        }

        return code.Build();
    }

    /// <summary>The gains are those of a sweep along a run that stays at the guess's point, far from every limit.</summary>
    private Procedure WriteSeed()
    {
        const int MostSweeps = 16;
        (Plant plant, int all) = (Layout.Plant, Layout.Plant.States);
        var code = new Code("seed", "A plan to start from.");
        (Cells start, Cells guess) = (code.Input("start", Model.PointLength), code.Input("guess", Guess.Length));
        (Cells plan, Cells run) = (code.Output("plan", Layout.PlanLength), code.Output("run", Layout.RunLength));
        (Cells point, Cells value) = (code.Array("point", Model.PointLength), code.Array("value", Layout.ValueLength));
        Cells rest = code.Result("rest", PlanTail.NearestRest(plant), start);
        (Cells lower, Cells upper) = Layout.Bounds(code);
        point.Set(a => Choose(guess[0] > 0, rest[a], start[a]));
        plan[PlanLayout.Dials..].Set(_ => 0);
        (plan[(int)Dial.Stiffness], plan[(int)Dial.Damping], plan[(int)Dial.Bend]) = (FirstStiffness, 0, 1);
        run.Set(_ => -1);
        foreach (Whole k in code.Loop(0, Layout.Stages))
        {
            Cells own = Layout.RunStage(run, k);
            for (int j = 0; j < plant.Controls; j++)
            {
                // Each control has a pace and a phase of its own, and a wave swings about the middle of two bounds.
                double middle = (plant.Lower[j] + plant.Upper[j]) / 2;
                (int end, int i) = Math.DivRem(j, plant.Controls / (plant.Stepping is { HasRamps: true } ? 2 : 1));
                Real angle = guess[3] * ((1 + 0.4 * i) * (k + end).ToReal() + i * Layout.Stages) + guess[4];
                Real wave = guess[2] * plant.Span(j) * Sin(angle);
                Real level = double.IsFinite(middle) ? Choose(guess[2] > 0, middle, point[all + j]) : point[all + j];
                Layout.LastOfRun(own)[j] = Clamp(level + wave, lower[j], upper[j]);
            }

            own[0] = 1;
            foreach (Whole s in code.Range(Model.Segments + 1))
            {
                Layout.Point(own, s)[..all].Set(a => point[a]);
                Layout.Point(own, s)[all..].Set(j => Layout.LastOfRun(own)[j]);
            }
        }

        Adopt(code, run, plan);
        using (code.If(guess[1] > 0))
        {
            foreach (Whole _ in code.Loop(0, MostSweeps))
            {
                code.Call(Sweep, run, plan, value);
                code.BreakIf(value[0].IsFinite);
                plan[(int)Dial.Damping] = Greater(Rise * plan[(int)Dial.Damping], LeastDamping);
            }
        }

        return code.Build();
    }
}
