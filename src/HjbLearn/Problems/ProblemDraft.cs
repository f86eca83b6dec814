using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>What a user has said of a problem so far, unchecked, and the way from there to a sound plant.</summary>
internal sealed record ProblemDraft(int States, int Controls)
{
    /// <summary>From the state, the control and the parameters.</summary>
    public Func<ExprVector, ExprVector, Lazy<ExprVector>, ExprVector>? Dynamics { get; init; }

    /// <summary>From the same to the next state. It takes the place of the dynamics.</summary>
    public Func<ExprVector, ExprVector, Lazy<ExprVector>, ExprVector>? Step { get; init; }

    public Func<ExprVector, Lazy<ExprVector>, Expr>? StateCost { get; init; }

    public Func<ExprVector, Lazy<ExprVector>, Expr>? TerminalCost { get; init; }

    /// <summary>
    /// From the state, the control and the parameters. It takes the place of the state cost and the control cost.
    /// </summary>
    public Func<ExprVector, ExprVector, Lazy<ExprVector>, Expr>? RunningCost { get; init; }

    public Func<ExprVector, ExprVector, Lazy<ExprVector>, Expr>[] Constraints { get; init; } = [];

    public (double[] Lower, double[] Upper)? StateBounds { get; init; }

    public Matrix<double>? ControlCost { get; init; }

    public double? Horizon { get; init; }

    public bool IsInfinite { get; init; }

    /// <summary>Whether the horizon is one.</summary>
    public bool HasDeadline { get; init; }

    /// <summary>From the state and the parameters to residuals that must be 0 at the deadline.</summary>
    public Func<ExprVector, Lazy<ExprVector>, ExprVector>[] Ends { get; init; } = [];

    public (double[] Lower, double[] Upper)? Domain { get; init; }

    public (double[] Lower, double[] Upper)? Bounds { get; init; }

    public Box? ParameterRange { get; init; }

    /// <summary>That of a discrete plant is 1 unless it is set.</summary>
    public double? SampleTime { get => field ?? (Step is null ? null : 1); init; }

    public Matrix<double>? MoveCost { get; init; }

    public (double[] Lower, double[] Upper)? MoveBounds { get; init; }

    public double Delay { get; init; }

    public int? Preview { get; init; }

    public double Discount { get; init; }

    public Func<ExprVector, Lazy<ExprVector>, Expr>[] Invariants { get; init; } = [];

    /// <summary>From the state and the parameters to the readings, with the noise of each.</summary>
    public (Func<ExprVector, Lazy<ExprVector>, ExprVector> Readings, double[] Noise)? Measurements { get; init; }

    public double[]? ProcessNoise { get; init; }

    public (int Index, double Drift)[] Estimated { get; init; } = [];

    public Naming Names { get; init; } = Naming.None;

    public int[] Angles { get; init; } = [];

    public (double[] State, double[] Control)? Equilibrium { get; init; }

    /// <summary>Whether <see cref="Equilibrium"/> is only where the search for one begins.</summary>
    public bool IsGuess { get; init; }

    /// <summary>From the parameters. It takes the place of <see cref="Equilibrium"/>.</summary>
    public (Func<ExprVector, ExprVector> State, Func<ExprVector, ExprVector> Control)? MovingEquilibrium { get; init; }

    private bool NeedsEquilibrium => (IsInfinite && Discount == 0) || Equilibrium is not null || MovingEquilibrium is not null;

    private int GivenParameters => ParameterRange?.Dimension ?? 0;

    /// <summary>The time is the last.</summary>
    private int Parameters => GivenParameters + (HasDeadline ? 1 : 0);

    /// <exception cref="InvalidProblemException">With every mistake that can be found.</exception>
    public Plant Define() => Assemble() is var plant && SensingChecks.Unobserved(plant) is { } unobserved
        ? throw new InvalidProblemException([unobserved])
        : plant;

    private Plant Assemble()
    {
        var mistakes = new List<string>();
        int all = States + Parameters;
        if (IsInfinite || SampleTime is not null)
            SizeLimits.RequireRegulator(all, SizeLimits.AvailableBytes);
        (Tape model, Tape constraints, Tape? invariants, Tape? ends, Tape? readings, Tape? rest) = Trace(mistakes);
        SizeLimits.RequireOperations(model.Nodes.Length + constraints.Nodes.Length);
        bool modelIsSound = mistakes.Count == 0 & ModelChecks.Structure(model, all, RunningCost is not null, mistakes);
        Naming names = Names.Checked(States, Controls, GivenParameters, mistakes);
        Stepping? stepping = SteppingChecks.Of(this, mistakes);
        Sensing? sensing = SensingChecks.Of(this, readings, GivenParameters, mistakes);
        bool isWhole = RunningCost is not null || (ControlCost is null && SampleTime is not null);
        Matrix<double>? weights = isWhole ? null : SettingChecks.ControlCost(ControlCost, Controls, mistakes);
        (double[], double[]) stateBounds = LimitChecks.StateBounds(StateBounds, States, names, mistakes);
        SettingChecks.Horizon(this, mistakes);
        SettingChecks.SampleTime(this, mistakes);
        Box? domain = SettingChecks.Domain(Domain, States, mistakes);
        domain = domain is null || ParameterRange is not { } range
            ? domain
            : new([.. domain.Lower, .. range.Lower], [.. domain.Upper, .. range.Upper]);
        DeadlineChecks.Of(this, mistakes);
        domain = domain is null || !HasDeadline ? domain
            : Horizon is > 0 and < double.PositiveInfinity ? new([.. domain.Lower, 0], [.. domain.Upper, Horizon.Value])
            : null;
        int[] angles = AngleChecks.Indices(Angles, States, mistakes);
        (double[] lower, double[] upper) = SettingChecks.Bounds(Bounds, Controls, weights, names, mistakes);
        if (!SettingChecks.Equilibrium(this, lower, upper, mistakes) || !modelIsSound || domain is null)
            throw new InvalidProblemException(mistakes);

        // The equilibrium is checked whatever else is wrong, so that all the mistakes are reported at once.
        (double[] state, double[] trim) = Equilibrium ?? (new double[States], new double[Controls]);
        Box given = domain;
        (domain, string[] notes) = AngleChecks.Centre(
            given, angles, rest?.Evaluate(given.CentrePoint()) ?? (IsInfinite ? state : Equilibrium?.State), IsGuess, names);
        int[] free = HasDeadline ? [] : FreeStates.Of(model, stateBounds, constraints, invariants);
        List<string> flat = [];
        weights = !isWhole ? weights : HamiltonianChecks.Curvature(
            model, [.. Equilibrium?.State ?? domain.CentrePoint()[..States], .. domain.CentrePoint()[States..]],
            rest?.Evaluate(domain.CentrePoint())[all..] ?? trim, lower, upper, names, flat);
        stepping ??= SampleTime is not null && (flat.Count > 0 || HasDeadline) ? new() : null;
        mistakes.AddRange(stepping is null ? flat : []);
        Plant Weighted(double[] cost, Tape? distances = null) => new(model, cost, Horizon ?? 0, domain, lower, upper, null, trim)
        {
            Parameters = Parameters,
            HasClock = HasDeadline,
            Ends = distances,
            Sensing = sensing,
            HasRunningCost = isWhole,
            SampleTime = SampleTime,
            Stepping = stepping,
            Discount = Discount,
            Invariants = invariants,
            FreeAxes = free,
            Names = names,
            Angles = angles,
            Notes = [.. notes, .. FreeStates.Notes(free, names)],
        };
        Plant plant = Weighted(weights?.ToRowMajorArray() ?? []);
        if (stepping is not null && SteppingChecks.TooLarge(plant) is { } tooLarge)
            mistakes.Add(tooLarge);
        if (flat.Count > 0 && mistakes.Count == 0)
            plant = Weighted(SteppingChecks.TypicalWeights(plant, mistakes));
        if (mistakes.Count == 0 && ends is not null)
            plant = Weighted(plant.ControlCost, DeadlineChecks.Ends(plant, ends, mistakes));
        if (mistakes.Count == 0)
            ModelChecks.OverDomain(plant, mistakes);
        if (mistakes.Count == 0)
            AngleChecks.Periodicity(plant, given, constraints, stateBounds, mistakes);
        if (mistakes.Count == 0 && InvariantChecks.Of(plant) is { } unkept)
            mistakes.Add(unkept);
        if (IsGuess || invariants is not null)
            InvalidProblemException.ThrowIfAny(mistakes);
        plant = HasDeadline ? plant
            : IsGuess ? FoundEquilibrium.Near(plant, state, trim)
            : Stated(plant, rest ?? Constant(state, trim), mistakes);
        if (mistakes.Count == 0 && (IsGuess || rest is not null) && EquilibriumChecks.Bounds(plant) is { } beyond)
            mistakes.Add(beyond);
        InvalidProblemException.ThrowIfAny(mistakes);

        plant = plant.MustSettle ? SteadyRate.TakeOff(plant) : plant;
        if (plant.MustSettle && stepping is null && plant.OperatingPoint!.Obstacles.Length > 0)
            plant = ConservedQuantities.Include(plant) ?? plant;
        plant = LimitChecks.Include(plant, stateBounds, constraints, NeedsEquilibrium);
        if (plant.NeedsPlan && SteppingChecks.TooLarge(plant) is { } unplanned)
            throw new InvalidProblemException([unplanned]);
        if (stepping is not null || SteppingChecks.SuitsStages(plant, NeedsEquilibrium))
            return plant.Stepped(stepping ?? new());
        InvalidProblemException.ThrowIfAny(plant.MustSettle ? EquilibriumChecks.Obstacles(plant) : []);
        if (!plant.Shape.IsQuadratic && HamiltonianChecks.OverDomain(plant.Rotated) is { } ambiguous)
            throw new InvalidProblemException([ambiguous]);
        string? refusal = AngleChecks.Conserved(plant) ?? SteadyRate.Undercut(plant) ?? EquilibriumChecks.SampleTime(plant)
            ?? (plant.MustSettle && Parameters > 0 ? EquilibriumChecks.Pole(plant) : null);
        return refusal is null ? plant : throw new InvalidProblemException([refusal]);
    }

    /// <summary>The plant with its equilibrium. With a finite horizon, an origin that is none is nobody's mistake.</summary>
    private Plant Stated(Plant plant, Tape rest, List<string> mistakes)
    {
        bool stated = Equilibrium is not null || MovingEquilibrium is not null;
        rest = FreeStates.Centred(plant, rest);
        double[][] points = [.. ParameterProbes.Of(plant, ParameterProbes.Many).Select(x => rest.Evaluate(x))];
        string? residual =
            InvariantChecks.Equilibrium(plant, points, stated) ?? EquilibriumChecks.Residual(plant, points, stated);
        if (residual is not null && NeedsEquilibrium)
            mistakes.Add(residual);
        (double[] state, double[] trim) = (points[0][..plant.States], points[0][plant.States..]);
        return residual is null
            && (stated || trim.Select((u, j) => u >= plant.Lower[j] && u <= plant.Upper[j]).All(inside => inside))
            ? plant.With(state, trim, Parameters > 0 ? new(rest, plant.SlowAxes) : null)
            : plant;
    }

    private Tape Constant(double[] state, double[] trim)
    {
        var graph = new ExprGraph();
        return graph.ToTape(
            States + Parameters,
            [.. state.Select(graph.Constant), .. graph.Inputs(States, Parameters), .. trim.Select(graph.Constant)]);
    }

    /// <summary>
    /// Runs the lambdas, for the model, the constraints, the invariants, the terminal residuals, the readings and an equilibrium
    /// that moves. A part that is missing or broken is reported and stands as 0, so that the rest can be checked.
    /// </summary>
    private (Tape Model, Tape Constraints, Tape? Invariants, Tape? Ends, Tape? Readings, Tape? Equilibrium) Trace(
        List<string> mistakes)
    {
        int all = States + Parameters;
        ExprVector x = ExprVector.Inputs(0, States), u = ExprVector.Inputs(all, Controls);
        var p = new Lazy<ExprVector>(() => GivenParameters > 0
            ? ExprVector.Inputs(States, GivenParameters)
            : throw new ArgumentException("it takes parameters, but the problem has none. Call WithParameters(range)."));
        Expr[] rates = [.. Run("dynamics", "WithDynamics((x, u) => [...])", Dynamics ?? Step, f => f(x, u, p)) ?? x * 0];
        if (rates.Length != States)
            mistakes.Add($"The dynamics must return {States} components, one for each state, but return {rates.Length}.");
        else if (Dynamics is null && Step is not null)
            rates = [.. rates.Zip(x, (next, now) => next - now)];
        Expr running = (RunningCost is null
            ? Run("state cost", "WithStateCost(x => ...)", StateCost, f => f(x, p))
            : Run("running cost", "", RunningCost, f => f(x, u, p))) ?? 0;
        Expr[] limits = [.. Constraints.Select((constraint, i) => Run($"constraint {i}", "", constraint, f => f(x, u, p)) ?? 0)];
        Expr terminal = TerminalCost is null ? 0 : Run("terminal cost", "", TerminalCost, f => f(x, p)) ?? 0;

        int Time(ExprGraph reader)
        {
            const string NoDeadline = "A lambda uses Expr.Time, and the problem has no deadline. Call WithDeadline(T); or make " +
                "what changes with the time a parameter, with WithPreview if it is known ahead.";
            if (!HasDeadline && !mistakes.Contains(NoDeadline))
                mistakes.Add(NoDeadline);
            return HasDeadline ? reader.Input(all - 1) : reader.One;
        }

        var graph = new ExprGraph();
        Tape model = graph.ToTape(
            all + Controls, graph.Import([.. rates, .. Enumerable.Repeat<Expr>(0, Parameters), running, terminal], Time));
        var own = new ExprGraph();
        Tape constraints = own.ToTape(all + Controls, own.Import(limits, Time));
        if (constraints.Nodes.Any(node => node.Op == Op.Input && node.A >= constraints.InputCount))
            mistakes.Add("A constraint uses a state or control of another problem. Build it from its lambda's own arguments.");
        Tape? OfState(string what, Expr[] functions)
        {
            Tape? tape = functions.Length == 0 ? null : own.ToTape(all, own.Import(functions, Time));
            if (tape?.Nodes.Any(node => node.Op == Op.Input && node.A >= all) == true)
                mistakes.Add($"{what} uses a control, or a state of another problem. Build it from its lambda's own arguments.");
            return tape;
        }

        Tape? invariants =
            OfState("An invariant", [.. Invariants.Select((c, i) => Run($"invariant {i}", "", c, f => f(x, p)) ?? 0)]);
        Tape? ends = OfState(
            "A terminal constraint", [.. Ends.SelectMany(r => Run("terminal constraint", "", r, f => f(x, p)) ?? [])]);
        Tape? readings = Measurements is not (var measure, _) ? null
            : OfState("A reading", [.. Run("measurements", "", measure, f => f(x, p)) ?? []]) ?? own.ToTape(all, []);
        if (MovingEquilibrium is not var (state, control))
            return (model, constraints, invariants, ends, readings, null);

        Expr[] Part(string name, Func<ExprVector, ExprVector> lambda, int length)
        {
            Expr[] part =
                [.. Run($"equilibrium's {name}", "", lambda, f => f(p.Value)) ?? [.. Enumerable.Repeat<Expr>(0, length)]];
            if (part.Length != length)
                mistakes.Add($"The equilibrium's {name} must have {length} components, but has {part.Length}.");
            if (graph.InputsOf(graph.Import(part)).Any(input => input < States || input >= all))
            {
                mistakes.Add(
                    $"The equilibrium's {name} must depend on the parameters alone. Build it from its lambda's own argument.");
            }

            return part;
        }

        int[] rest = graph.Import(Part("state", state, States)), trim = graph.Import(Part("control", control, Controls));
        Tape moving = graph.ToTape(all, [.. rest, .. graph.Inputs(States, Parameters), .. trim]);
        return (model, constraints, invariants, ends, readings, moving);

        TResult? Run<TLambda, TResult>(string part, string call, TLambda? lambda, Func<TLambda, TResult> invoke)
            where TResult : class
        {
            try
            {
                if (lambda is null)
                    mistakes.Add($"The problem has no {part}. Call {call}.");
                else if (invoke(lambda) is { } result)
                    return result;
                else
                    mistakes.Add($"The lambda for the {part} returned null. It must return an expression.");
            }
            catch (Exception error) when (error is ArgumentException or IndexOutOfRangeException)
            {
                string sizes = GivenParameters > 0
                    ? $", {Controls} controls and {GivenParameters} parameters"
                    : $" and {Controls} controls";
                mistakes.Add($"The lambda for the {part} failed on {States} states{sizes}: {error.Message}");
            }

            return null;
        }
    }
}
