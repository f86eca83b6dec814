using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>Writes one sample of a <see cref="RecedingPlan"/>.</summary>
/// <remarks>
/// <code>
/// 1. Predict the state across any delay, under the controls that are on their way. From there the problem has none.
/// 2. Drop the plan's first stage, repeat its last, and improve it. That takes one sweep, as a rule.
/// 3. Where there is no plan, or it has broken down or grown dear, solve from each guess and keep the best.
/// 4. Give its first control, within the bounds of its move and then within its own.
/// </code>
/// Under a deadline the plan has a plant of its own, and a <see cref="Pacing"/> sets its stages.
/// </remarks>
internal sealed class PlanStep
{
    /// <summary>The most operations of a step. A large plan gets fewer sweeps, so as to keep within half of that.</summary>
    public const double MostWork = 1e11;

    /// <summary>The most sweeps for a guess, and for a plan that is kept.</summary>
    private const int ColdSweeps = 200, WarmSweeps = 30;

    /// <summary>A row may be passed by this share of the limits' tolerance. The rest is for the prediction's error.</summary>
    private const double OfTolerance = 0.3;

    /// <summary>See <see cref="PlanAccuracy"/>.</summary>
    private const double Leeway = 0.5;

    /// <summary>
    /// A control that is not held has no sample time to be quick for, and meets a terminal constraint this well.
    /// </summary>
    private const double Exactly = 1e-9;

    /// <summary>The stiffness that a hard sample has left keeps this share at the next, down to the second number.</summary>
    private const double Softening = 0.5, WarmStiffness = 1e3;

    /// <summary>A plan has grown dear if each stage costs so much of a typical sample more than it did.</summary>
    private const double Dear = 0.2;

    /// <summary>The plan that a reset has made serves a state within so many half-widths of its own, and no preview.</summary>
    private const double Near = 0.05;

    private readonly Code _code =
        new(ControllerMemory.StepName, "One sample: it moves the plan on, improves it, and gives its first control.");
    private readonly RecedingPlan _design;
    private readonly Plant _plant, _own;
    private readonly Pacing? _pacing;
    private readonly PlanLayout _layout;
    private readonly PlanSolver _solver;
    private readonly Cells _x, _given, _notes, _plan, _u, _start, _run, _results;

    private PlanStep(Plant plant, RecedingPlan design)
    {
        (_plant, _own, _design, _layout, int kept) =
            (plant, design.Model.Plant, design, new(design.Model, design.Stages), ControllerMemory.Remembered(plant));
        var accuracy = new PlanAccuracy(design.Tolerance, OfTolerance * Limits.Tolerance, Leeway);
        _solver = new(_layout, design.Tail, plant.SampleTime is null ? accuracy with { End = Exactly } : accuracy);
        (_x, Cells memory) = (_code.Input("x", plant.StepInputs), _code.Output("memory", kept + 2 + _layout.PlanLength));
        (_given, _notes, _plan, _u) =
            (memory[..kept], memory.Slice(kept, 2), memory[(kept + 2)..], _code.Output("u", plant.Controls));
        (_start, _run) = (_code.Array("start", design.Model.PointLength), _code.Array("run", _layout.RunLength));
        _results = _code.Array("results", PlanSolver.Results);
        _pacing = design.Stretch is { } stretch ? new(stretch, design.Stages, _x, plant.Stepping?.Delay ?? 0) : null;
    }

    private Real Phase { get => _notes[0]; set => _notes[0] = value; }

    /// <summary>The least that the plan has cost since it was last made from the guesses.</summary>
    private Real Lowest { get => _notes[1]; set => _notes[1] = value; }

    /// <summary>What plans are compared by: how far they pass the limits, and then their cost.</summary>
    private Real Score => _results[0] + PlanRun.Price * _design.Model.CostUnit * Greater(_results[1] - Limits.Tolerance, 0);

    /// <param name="plant">That of the design's model or of its deadline, or the same with a delay.</param>
    /// <param name="design">The plan.</param>
    /// <param name="across">What the state is predicted by across the delay; null for a discrete plant.</param>
    public static Procedure For(Plant plant, RecedingPlan design, Scheme? across) => new PlanStep(plant, design).Write(across);

    /// <summary>The place in a step's memory of the count of its sweeps.</summary>
    public static int SweepsAt(Plant plant) => ControllerMemory.Remembered(plant) + 2 + (int)Dial.Sweeps;

    private Procedure Write(Scheme? across)
    {
        const int Stiffness = (int)Dial.Stiffness;
        (int all, int m) = (_own.States, _plant.Controls);
        if (_pacing is null)
            _start[..all].Set(a => _x[a]);
        _pacing?.Begin(_start);
        Predict(across);
        _pacing?.Arrive(_start);
        foreach (Whole copy in _code.Range(_own.Controls / m))
            _start[all..].Row(copy, m).Set(j => _given[j]);

        Variable least = _code.Variable("least", double.PositiveInfinity);
        Cells wanted = _layout.Control(_layout.Stage(_plan, 0));
        if (_plant.Ends is null)
        {
            Solve(least);
        }
        else
        {
            using (_code.If(!_pacing!.IsOver))
                Solve(least);

            // Nothing is left to arrive at, and the gains of the last moments would not hold a plant.
            using (_code.If(_pacing.IsOver))
            {
                least.Value = 0;
                foreach ((int j, double trim) in _plant.Trim.Index())
                    wanted[j] = trim;
            }
        }

        (Truth isSound, Truth prepares) = (least.Value.IsFinite, Phase < 0);
        for (int j = 0; j < m; j++)
            _u[j] = Choose(isSound, Bounded(_given[j], wanted[j], j), double.NaN);
        Phase = Choose(isSound, Choose(prepares, ControllerMemory.Prepared, ControllerMemory.Running), 0);
        Lowest = Lesser(Lowest, least.Value);
        using (_code.If(isSound & !prepares))
        {
            _plan[Stiffness] = Greater(Softening * _plan[Stiffness], WarmStiffness);
            foreach (Whole back in _code.Range(_given.Length - m))
                _given[_given.Length - 1 - back] = _given[_given.Length - 1 - m - back];
            _given[..m].Set(j => _u[j]);
        }

        return _code.Build();
    }

    /// <summary>Steps 2 and 3.</summary>
    private void Solve(Variable least)
    {
        int most = (int)Math.Clamp(MostWork / 2 / (_design.Guesses.Length + 1) / _solver.Improve(1).Work, 1, ColdSweeps);
        using (_code.If(Phase > 0))
            Keep(least, Math.Min(most, WarmSweeps));
        Truth isLost = !least.Value.IsFinite;
        Truth isDear = least.Value > Lowest + Dear * _design.Stages * _design.Model.CostUnit;
        using (_code.If(_design.Restarts ? isLost | isDear : isLost))
            Lowest = Begin(least, most);
    }

    private void Predict(Scheme? scheme)
    {
        (double delay, int m) = (ControllerMemory.Delay(_plant), _plant.Controls);
        void Hold(double samples, int count, Func<Whole, Whole> control, double begins)
        {
            Tape segment = StageModel.Segment(_design.Stretch?.Plant ?? _plant, scheme, samples * _plant.SampleTime!.Value);
            foreach (Whole i in _code.Loop(0, count))
            {
                Foresee(_start[_own.DynamicStates.._own.States], i, begins);
                _start[_own.States..].Set(j => _given[control(i) * m + j]);
                foreach (Whole _ in _code.Loop(0, scheme?.Segments ?? 1))
                {
                    Cells next =
                        _code.Result("next", new Formula("predict", "Where a control on its way leads.", segment), _start);
                    _start[.._own.DynamicStates].Set(a => next[a]);
                }
            }
        }

        if (delay % 1 > 0)
            Hold(delay % 1, 1, _ => (int)delay, begins: 0);
        if (delay >= 1)
            Hold(1, (int)delay, i => (int)delay - 1 - i, begins: delay % 1);
    }

    /// <summary>Writes the parameters that hold for most of the k-th sample after some time, which is in samples too.</summary>
    private void Foresee(Cells into, Whole k, double time)
    {
        Cells preview = _x[_plant.DynamicStates..];
        if (_plant.Preview > 1)
            into.Set(i => preview.Row((k + (int)(time + 0.5)).AtMost(_plant.Preview - 1), into.Length)[i]);
    }

    /// <summary>Gives each stage of a plan its parameters, and then improves it.</summary>
    private void Improve(Cells plan, Procedure improve)
    {
        foreach (Whole k in _code.Loop(0, _layout.Previewed > 0 ? _layout.Stages : 0))
        {
            Foresee(_layout.Preview(_layout.Stage(plan, k)), k, ControllerMemory.Delay(_plant));
            _pacing?.Stage(_layout.Preview(_layout.Stage(plan, k)), k);
        }

        if (_plant.Ends is not null)
            plan[(int)Dial.Softness] = Choose(_pacing!.IsFinal, _design.Softness, 0);
        _code.Call(improve, _start, plan, _run, _results);
    }

    /// <summary>
    /// Step 2, with the state's angles on the plan's turn. A reset's plan is for this very sample, and is not moved on.
    /// </summary>
    private void Keep(Variable least, int sweeps)
    {
        (Cells first, Truth isRunning) = (_layout.Stage(_plan, 0), Phase > ControllerMemory.Prepared);
        using (_code.If(_pacing is null ? isRunning : isRunning & _pacing.MovesOn))
        {
            foreach (Whole i in _code.Loop(_layout.StageAt(0), _layout.PlanLength - _layout.StageLength))
                _plan[i] = _plan[i + _layout.StageLength];
        }

        _plan[(int)Dial.Damping] = Lesser(_plan[(int)Dial.Damping], 1);
        foreach (int a in _plant.Angles)
            _start[a] -= Math.Tau * Floor((_start[a] - first[a]) / Math.Tau + 0.5);
        Real way = ControllerMemory.Nominal(_plant)
            .Select((nominal, a) =>
                Abs(a < _plant.DynamicStates ? _start[a] - first[a] : _x[a] - nominal) / _plant.Domain.HalfWidth(a))
            .Aggregate(Greater) + (_plant.Preview > 1 ? Near : 0);
        least.Value = Choose(!isRunning & way <= 0, Lowest, least.Value);
        using (_code.If(isRunning | (way > 0 & way < Near)))
        {
            Improve(_plan, _solver.Improve(sweeps));
            least.Value = Choose(Score.IsFinite, Score, double.PositiveInfinity);
        }
    }

    /// <summary>Step 3, to convergence, since a plan that stops early may be far from its minimum. Returns the score.</summary>
    private Real Begin(Variable least, int sweeps)
    {
        const int Sweeps = (int)Dial.Sweeps;
        bool compares = _design.Guesses.Length > 1 || _design.Restarts;
        Cells guesses = _code.Table("guesses", _design.Guesses.SelectMany(guess => guess.Numbers));
        (Cells guess, Cells other) = (_code.Array("guess", Guess.Length), compares ? _code.Array("other", _plan.Length) : _plan);
        Variable passed = _code.Variable("passed", Choose(least.Value.IsFinite, 0, 1));
        (other[(int)Dial.IsFirstFree], other[Sweeps]) = (0, _plan[Sweeps]);
        foreach (Whole i in _code.Loop(0, _design.Guesses.Length))
        {
            _code.BreakIf(i > _design.Compared - 1 & passed.Value <= Limits.Tolerance);
            guess.Set(k => guesses[i * Guess.Length + k]);
            _code.Call(_solver.Seed, _start, guess, other, _run);
            Improve(other, _solver.Improve(sweeps, RecedingPlan.Converged));
            using (_code.If(Score < least.Value))
            {
                (least.Value, passed.Value) = (Score, _results[1]);
                _plan[..(compares ? _plan.Length : 0)].Set(k => other[k]);
            }
        }

        _plan[Sweeps] = other[Sweeps];
        return least.Value;
    }

    /// <summary>Step 4. The move keeps its bounds also as it is rounded.</summary>
    private Real Bounded(Real last, Real control, int j)
    {
        const double Epsilon = 2.3e-16, EpsilonInSingle = 1.2e-7;
        foreach ((_, double bound, int sign) in _layout.MoveRows.Where(row => row.Control == j))
        {
            (Real most, Real from) = (_code.RoundedDown(sign * bound), sign * last);
            Real excess = Choose(from + most - from > most, _code.ByPrecision(Epsilon, EpsilonInSingle) * (Abs(from) + most), 0);
            control = sign * Lesser(sign * control, from + most - excess);
        }

        (Cells lower, Cells upper) = _layout.Bounds(_code);
        return Clamp(control, lower[j], upper[j]);
    }
}
