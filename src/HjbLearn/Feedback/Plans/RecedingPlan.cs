using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>How a law that keeps a plan from one sample to the next is made.</summary>
/// <param name="Model">What it predicts with. It does not vary the parameters.</param>
/// <param name="Stages">The samples that it plans.</param>
/// <param name="Tail">The cost at their end.</param>
/// <param name="Tolerance">What a sample may leave to gain, in the cost of one.</param>
/// <param name="Guesses">What it starts from, where it has no plan. It keeps the best.</param>
internal sealed record RecedingPlan(StageModel Model, int Stages, PlanTail Tail, double Tolerance, Guess[] Guesses)
{
    /// <summary>The name of the routine that takes one sample.</summary>
    public const string StepName = "step";

    /// <summary>The most sweeps for a guess.</summary>
    public static int ColdSweeps = (int)PlanSolver.Env("CS", 200);

    /// <summary>A row may be passed by this share of the limits' tolerance. The rest is for the prediction's error.</summary>
    private const double OfTolerance = 0.3;

    public static double Leeway = PlanSolver.Env("LW", 0.5);

    /// <summary>The stiffness that a hard sample has left keeps this share at the next.</summary>
    public static double Softening = PlanSolver.Env("SF", 0.5);

    /// <summary>The most sweeps for a plan that is kept.</summary>
    public int WarmSweeps { get; init; } = (int)PlanSolver.Env("WS", 30);

    private Plant Plant => Model.Plant;

    /// <summary>How many controls a plant's controller remembers, the last first. Its memory begins with those.</summary>
    public static int Remembered(Plant plant) => Math.Max(1, (int)Math.Ceiling(Delayed(plant)));

    /// <summary>The law from the state alone: the first sample of a controller whose last controls were the trim.</summary>
    public static Procedure Cold(Plant plant, Routine step) => LawProgram.Write(plant, "The first sample of a run.", (code, x, u) =>
    {
        (Cells memory, Cells point) = (code.Array("memory", step.Parameters[1].Length), code.Array("point", plant.States + plant.Controls));
        memory.Set(_ => 0);
        point.Set(_ => 0);
        point[..plant.States].Set(a => x[a]);
        Cells trim = code.Result("rest", PlanTail.NearestRest(plant), point)[plant.States..];
        foreach (Whole i in code.Range(Remembered(plant)))
        {
            for (int j = 0; j < plant.Controls; j++)
                memory[i * plant.Controls + j] = Clamp(trim[j], plant.Lower[j], plant.Upper[j]);
        }

        code.Call(step, x, memory, u);
    });

    /// <summary>From the state and the memory, which it also writes, to the control. Past the controls, 0s stand for no plan.</summary>
    /// <param name="posed">The model's plant, or the same with a delay.</param>
    /// <param name="across">What the state is predicted by across that; null for a discrete plant.</param>
    public Procedure Step(Plant posed, Scheme? across)
    {
        (int all, int m, int kept) = (Plant.States, Plant.Controls, Remembered(posed) * Plant.Controls);
        var layout = new PlanLayout(Model, Stages);
        var solver = new PlanSolver(layout, Tail, new(Tolerance, OfTolerance * Limits.Tolerance, Leeway));
        var code = new Code(StepName, "One sample: it moves the plan on, improves it, and gives its first control.");
        (Cells x, Cells memory, Cells u) = (code.Input("x", all), code.Output("memory", kept + layout.PlanLength), code.Output("u", m));
        (Cells plan, Cells start) = (memory[kept..], code.Array("start", Model.PointLength));
        (Cells run, Cells results) = (code.Array("run", layout.RunLength), code.Array("results", PlanSolver.Results));
        start[..all].Set(a => x[a]);
        Predict(code, posed, across, memory, start);
        start[all..].Set(j => memory[j]);

        results[0] = double.NaN;
        using (code.If(plan[(int)Dial.Stiffness] > 0))
        {
            MoveOn(code, layout, plan, start);
            code.Call(solver.Improve(WarmSweeps), start, plan, run, results);
        }

        using (code.If(!results[0].IsFinite))
            Begin(code, solver, start, plan, run, results);
        Truth isSound = results[0].IsFinite;
        for (int j = 0; j < m; j++)
            u[j] = Choose(isSound, Moved(code, layout, memory[j], layout.Control(layout.Stage(plan, 0))[j], j), double.NaN);
        plan[(int)Dial.Stiffness] = Choose(isSound, Greater(Softening * plan[(int)Dial.Stiffness], PlanSolver.WarmStiffness), 0);
        using (code.If(isSound))
        {
            foreach (Whole back in code.Range(kept - m))
                memory[kept - 1 - back] = memory[kept - 1 - m - back];
            memory[..m].Set(j => u[j]);
        }

        return code.Build();
    }

    public override string ToString() => $"{Stages} {(Stages == 1 ? "sample" : "samples")} ahead, with {Tail.Name} at their end";

    /// <summary>The delay in samples. One that is a whole number of them but for round-off is that.</summary>
    private static double Delayed(Plant plant) => Math.Round(plant.Stepping!.Delay / plant.SampleTime!.Value, 9);

    /// <summary>
    /// Takes the state to the time at which this sample's control arrives, under those that are on their way. From there the
    /// problem has no delay.
    /// </summary>
    private static void Predict(Code code, Plant plant, Scheme? scheme, Cells memory, Cells point)
    {
        (int whole, int m) = ((int)Delayed(plant), plant.Controls);
        void Hold(double samples, int count, Func<Whole, Whole> control)
        {
            var flow = new Formula("predict", "Where a control that is on its way leads.", StageModel.Segment(plant, scheme, samples * plant.SampleTime!.Value));
            foreach (Whole i in code.Loop(0, count))
            {
                point[plant.States..].Set(j => memory[control(i) * m + j]);
                foreach (Whole _ in code.Loop(0, scheme?.Segments ?? 1))
                {
                    Cells next = code.Result("next", flow, point);
                    point[..plant.DynamicStates].Set(a => next[a]);
                }
            }
        }

        if (Delayed(plant) > whole)
            Hold(Delayed(plant) - whole, 1, _ => whole);
        if (whole > 0)
            Hold(1, whole, i => whole - 1 - i);
    }

    /// <summary>Drops the first stage and repeats the last. The state's angles go to the plan's turn.</summary>
    private void MoveOn(Code code, PlanLayout layout, Cells plan, Cells start)
    {
        foreach (Whole i in code.Loop(PlanLayout.Dials, layout.PlanLength - layout.StageLength))
            plan[i] = plan[i + layout.StageLength];
        plan[(int)Dial.Damping] = Lesser(plan[(int)Dial.Damping], 1);
        foreach (int a in Plant.Angles)
            start[a] -= Math.Tau * Floor((start[a] - layout.Stage(plan, 0)[a]) / Math.Tau + 0.5);
    }

    /// <summary>Solves from each guess, and keeps the plan that passes the limits least, and of those the cheapest.</summary>
    private void Begin(Code code, PlanSolver solver, Cells start, Cells plan, Cells run, Cells results)
    {
        Cells guesses = code.Table("guesses", Guesses.SelectMany(guess => guess.Numbers)), guess = code.Array("guess", Guess.Length);
        Cells other = Guesses.Length > 1 ? code.Array("other", plan.Length) : plan;
        Variable least = code.Variable("least", double.PositiveInfinity);
        other[(int)Dial.IsFirstFree] = 0;
        other[(int)Dial.Sweeps] = plan[(int)Dial.Sweeps];
        foreach (Whole i in code.Loop(0, Guesses.Length))
        {
            guess.Set(k => guesses[i * Guess.Length + k]);
            code.Call(solver.Seed, start, guess, other, run);
            code.Call(solver.Improve(ColdSweeps), start, other, run, results);
            Real score = results[0] + PlanRun.Price * Model.CostUnit * Greater(results[1] - Limits.Tolerance, 0) * Choose(results[2] > 0 & results[1] < 0.01, 0, 1);
            using (code.If(score < least.Value))
            {
                least.Value = score;
                if (Guesses.Length > 1)
                    plan.Set(k => other[k]);
            }
        }

        (results[0], plan[(int)Dial.Sweeps]) = (least.Value, other[(int)Dial.Sweeps]);
    }

    /// <summary>A control within the bounds of its move, also as rounded, and then within its own.</summary>
    private Real Moved(Code code, PlanLayout layout, Real last, Real control, int j)
    {
        const double Epsilon = 2.3e-16, EpsilonInSingle = 1.2e-7;
        foreach ((_, double bound, int sign) in layout.MoveRows.Where(row => row.Control == j))
        {
            (Real most, Real from) = (code.RoundedDown(sign * bound), sign * last);
            Real excess = Choose(from + most - from > most, code.ByPrecision(Epsilon, EpsilonInSingle) * (Abs(from) + most), 0);
            control = sign * Lesser(sign * control, from + most - excess);
        }

        (Cells lower, Cells upper) = layout.Bounds(code);
        return Clamp(control, lower[j], upper[j]);
    }
}
