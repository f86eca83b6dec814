using System.Collections.Immutable;
using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Formats.Laws;

/// <summary>
/// Builds a law from the content of a file. Its tapes and its program can do nothing but arithmetic on their own numbers, and
/// are checked for that. Checks that take judgement, such as how exact an equilibrium is, were made when the
/// problem was built and are not repeated: a later release that is stricter must still open the file.
/// </summary>
internal sealed class LawReader
{
    /// <summary>A Hessian of this many states fills 3 GB, so no law can have been learned for more.</summary>
    private const int MaxDimension = 20_000;

    /// <summary>
    /// A program may take so many operations, and cells of memory, for each step and each entry of a table. A law's own takes
    /// some hundreds at most, where a search evaluates its model again and again.
    /// </summary>
    private const double WorkEach = 1e4, CellsEach = 100;

    /// <summary>A look-ahead has few steps too, and at worst takes a second or so, in some megabytes.</summary>
    private const double AheadWork = 4e9, AheadCells = 2e6;

    /// <summary>A plan of the most stages and segments takes tens of megabytes.</summary>
    private const double PlanCells = 2e7;

    private readonly Field _root;
    private readonly int _version, _states, _controls;

    /// <summary>Checks the declared sizes against what the file holds.</summary>
    public LawReader(Field root)
    {
        (_root, _version) = (root, root["version"].Whole(1, LawFormat.Version));
        (_states, _controls) =
            (root["problem"]["states"].Whole(1, MaxDimension), root["problem"]["controls"].Whole(1, MaxDimension));
        root["problem"]["domain"]["lower"].Items(_states);
        root["problem"]["controlCost"].Items((long)_controls * _controls);
    }

    public FeedbackLaw Read()
    {
        var problem = new ControlProblem(Problem(_root["problem"]));
        IValueModel model = ValueModelReader.Read(_root, Added(_root, "chart"), problem.Plant);
        FitReport? Described(Field field) => field.IsNull ? null : Fit(field, model);
        FitReport? fit = Described(_root["report"]["fit"]);
        var function = new ValueFunction(model) { Report = _version < 3 ? fit : Described(_root["valueReport"]) };
        FeedbackLaw law = _version < 3 ? EarlierFormats.Law(_root, Added(_root, "hold"), problem, function) : new(
            problem, function,
            Added(_root, "policy") is { } policy ? ValueModelReader.Read(policy, Added(policy, "chart"), problem.Plant) : model,
            Program(_root["program"], problem.Plant),
            Added(_root, "correction") is { } correction ? ProgramFormat.ReadTape(correction, _states, 1) : null);
        return law.With(Report(_root["report"], problem) with { Fit = fit });
    }

    /// <summary>A program is sound by itself. Here it must also be that of this problem, and not run long.</summary>
    private static Routine Program(Field field, Plant plant)
    {
        Routine program = ProgramFormat.Read(field);
        List<Routine> routines = program.Routines();
        Parameter[][] costates = [.. routines.Where(CostateRoutine.Is).Select(each => each.Parameters)];
        if (!program.Parameters.SequenceEqual([new(plant.States, IsWritten: false), new(plant.Controls, IsWritten: true)]))
            throw field.Wrong($"one from {plant.States} inputs to {plant.Controls} controls");
        if (costates is [[(int length, _), ..], ..]
            ? length < plant.States || !costates.All(each => each.SequenceEqual([new(length, false), new(length, true)]))
            : costates.Length > 0)
        {
            throw field.Wrong("one whose routine for the costate goes from the inputs to as many entries");
        }

        // The projections of a search have few steps, but at worst take the square of its rows times the cube of the controls.
        double m = plant.Controls, rows = 2 * (m + (plant.Limits?.Names.Length ?? 0));
        double size = rows * rows * m * m * m + plant.States + program.Tables().Sum(table => (long)table.Length)
            + routines.Sum(each => (long)((each as Formula)?.Tape.Nodes.Length ?? each.Steps.Length));
        Routine? step = ControllerMemory.StepOf(program);
        bool plans = plant.NeedsPlan || (plant.HasClock && step is not null);
        if (plans && !(step?.Parameters is [(int given, false), (int memory, true), (int controls, true)]
            && given == plant.StepInputs && memory > ControllerMemory.Remembered(plant) && controls == plant.Controls))
        {
            throw field.Wrong("one that calls a step from the inputs and a memory to the controls");
        }

        (double work, double cells) = plans ? (PlanStep.MostWork, PlanCells)
            : routines.Exists(each => each.Name is LookAhead.Near or LookAhead.Far) ? (AheadWork, AheadCells) : (0, 0);
        return program.Frame <= Math.Min(cells + CellsEach * size, Runner.MaxCells) && program.Work <= work + WorkEach * size
            ? program
            : throw new InvalidDataException($"{field.Place} would take far more time or memory than a law of its size can need");
    }

    private static bool Suits(Routine filter, Plant plant) => plant.SampleTime is not null
        && filter is { Work: <= AheadWork, Parameters: [(int given, false), (int memory, true)] } && filter.Frame <= AheadCells
        && given == FilteredController.Inputs(plant) && memory >= FilteredController.Shared(plant) && memory <= AheadCells;

    private static ImmutableArray<string> Texts(Field field) => [.. field.Items().Select(item => item.Text())];

    /// <summary>Before format 3, the sizes of a fit and its margin stood only with its model.</summary>
    private FitReport Fit(Field fit, IValueModel model) => new()
    {
        SampleCount = fit["sampleCount"].Whole(0, int.MaxValue),
        EquationCount = (long)fit["equationCount"].Number(),
        TermCount = _version < 3 ? _root["valueFunction"]["terms"].Items().Count() : fit["termCount"].Whole(0, int.MaxValue),
        PieceCount = _version < 3 ? (model.Core as PieceModel)?.Table.Count ?? 0 : fit["pieceCount"].Whole(0, int.MaxValue),
        CoordinateCount =
            _version < 3 ? (model.Core as ProjectedModel)?.Trust.Axes ?? 0 : fit["coordinateCount"].Whole(0, int.MaxValue),
        Order = fit["order"].Member<DerivativeOrder>(),
        Lambda = fit["lambda"].AnyNumber(),
        GradientWeight = fit["gradientWeight"].AnyNumber(),
        HessianWeight = fit["hessianWeight"].AnyNumber(),
        Margin = (_version < 3 ? _root["valueFunction"] : fit)["margin"].Number(),
        Method = fit["method"].Member<LeastSquaresMethod>(),
        Route = fit["route"].Member<LinearAlgebraRoute>(),
        Anchored = fit["anchored"].Flag(),
        Automatic = fit["automatic"].Flag(),
        DegreePenalty = fit["degreePenalty"].AnyNumber(),
        EstimatedL2 = fit["estimatedL2"].NumberOrNull(),
        EstimatedH1 = fit["estimatedH1"].NumberOrNull(),
        Warnings = Texts(fit["warnings"]),
    };

    private Plant Problem(Field field)
    {
        Tape model = ProgramFormat.ReadTape(field, _states + _controls, _states + 2);
        int parameters = Added(field, "parameters")?.Whole(0, _states - 1) ?? 0;
        if (model.Outputs[(_states - parameters).._states].Any(rate => model.Nodes[rate] != new Node(Op.Constant)))
            throw field["parameters"].Wrong("the number of states at the end whose rates are 0");
        Box domain = field["domain"].Corners(_states);
        double[] cost = field["controlCost"].Numbers(_controls * _controls);
        double horizon = field["horizon"].AnyNumber();
        double[] lower = field["lowerControlBounds"].AnyNumbers(_controls);
        double[] upper = field["upperControlBounds"].AnyNumbers(_controls);
        double[]? rest = field["equilibriumState"] is { IsNull: false } state ? state.Numbers(_states) : null;
        double discount = field.Optional("discount")?.NonNegative() ?? 0;
        if (!(horizon > 0) || (double.IsInfinity(horizon) && rest is null && discount == 0))
            throw field["horizon"].Wrong("positive, and finite for a problem without an equilibrium");

        bool hasRunningCost = field.Optional("hasRunningCost")?.Flag() ?? false;
        bool hasClock = field.Optional("hasDeadline")?.Flag() ?? false;
        if (hasClock && (parameters == 0 || rest is not null || double.IsInfinity(horizon)))
            throw field["hasDeadline"].Wrong("false unless the horizon is finite, with a parameter and no equilibrium");
        var mistakes = new List<string>();

        // Only a model that no builder has seen is judged. One with its parameters fixed may rightly hold, say, Min(x, 1/0).
        if (_root[LawFormat.ChecksumKey].IsNull)
            ModelChecks.Structure(model, _states, hasRunningCost, mistakes);
        Matrix<double>? weights = SettingChecks.ControlCost(
            Matrix<double>.Build.Dense(_controls, _controls, cost), _controls, mistakes);
        Naming names = field.Optional("names") is not { } named ? Naming.None
            : new Naming([.. Texts(named["states"])], [.. Texts(named["controls"])], [.. Texts(named["parameters"])])
                .Checked(_states - parameters, _controls, parameters - (hasClock ? 1 : 0), mistakes);
        SettingChecks.Bounds((lower, upper), _controls, weights, names, mistakes);
        InvalidProblemException.ThrowIfAny(mistakes);
        EquilibriumFamily? family = Added(field, "family") is { } moving ? Family(moving, parameters) : null;
        if (family is null ? parameters > 0 && rest is not null : rest is null)
            throw field["family"].Wrong("null without an equilibrium, and given for one with parameters");
        var plant = new Plant(model, cost, horizon, domain, lower, upper, rest, field["equilibriumControl"].Numbers(_controls))
        {
            Parameters = parameters,
            HasClock = hasClock,
            Ends = field.Optional("terminalConstraint") is not { } ends ? null
                : hasClock && ProgramFormat.ReadTape(ends, _states, outputs: null) is { Outputs.Length: > 0 } tape ? tape
                : throw ends.Wrong("at least one residual, of a problem with a deadline"),
            HasRunningCost = hasRunningCost,
            Angles = [.. (field.Optional("angles")?.Items() ?? []).Select(item => item.Whole(0, _states - parameters - 1))
                .Distinct().Order()],
            SampleTime = Added(field, "sampleTime")?.Positive(),
            Stepping = field.Optional("stepping") is { } stepping
                ? Stepping(stepping, field["sampleTime"].Positive(), hasClock ? 0 : parameters)
                : null,
            Sensing = field.Optional("measurements") is { } sensing ? Sensing(sensing, parameters, hasClock) : null,
            Discount = discount,
            Invariants = field.Optional("invariants") is { } kept ? Invariants(kept, _states - parameters) : null,
            FreeAxes = [.. (field.Optional("freeStates")?.Items() ?? []).Select(item => item.Whole(0, _states - parameters - 1))
                .Distinct().Order()],
            Names = names,
            Family = family,
            Notes = Added(field, "notes") is { } notes ? [.. Texts(notes)] : [],
        };
        if (plant.Sensing?.Filter is { } filter && !Suits(filter, plant))
            throw _root["filter"].Wrong("one of a sample time, from the readings to its memory, in a bounded time");
        return field.Optional("limits") is { } limits ? plant.With(Limits(limits, plant)) : plant;
    }

    /// <summary>A field that came with format 2; null where it is null, or the file is older.</summary>
    private Field? Added(Field field, string name) => _version == 1 || field[name].IsNull ? null : field[name];

    private Tape Invariants(Field field, int states) =>
        ProgramFormat.ReadTape(field, _states, outputs: null) is var tape && tape.Outputs.Length < states
        && tape.Nodes.Any(node => node.Op == Op.Input && node.A < states)
            ? tape
            : throw field.Wrong("functions of the states, and fewer than those");

    private Stepping Stepping(Field field, double sampleTime, int parameters) => new()
    {
        IsDiscrete = field["isDiscrete"].Flag(),
        MoveCost = Added(field, "moveCost")?.Numbers((long)_controls * _controls),
        MoveBounds = Added(field, "lowerMoveBounds") is { } lower
            ? (lower.AnyNumbers(_controls), field["upperMoveBounds"].AnyNumbers(_controls))
            : null,
        Delay = field["delay"].NonNegative() is var delay && delay <= SteppingChecks.MostDelayed * sampleTime
            ? delay
            : throw field["delay"].Wrong($"at most {SteppingChecks.MostDelayed} samples"),
        Preview = field.Optional("preview")?.Whole(1, parameters > 0 ? SteppingChecks.MostPreviewed : 1) ?? 1,
    };

    private Sensing Sensing(Field field, int parameters, bool hasClock)
    {
        double[] noise = [.. field["noise"].Items().Select(item => item.Positive())];
        int[] estimated = [.. field["estimated"].Items().Select(item => item.Whole(0, parameters - (hasClock ? 2 : 1)))];
        return new(
            ProgramFormat.ReadTape(field, _states, noise.Length), noise,
            Added(field, "processNoise")?.Items(_states - parameters).Select(item => item.NonNegative()).ToArray(),
            [.. estimated.Zip(field["drifts"].Items(estimated.Length).Select(item => item.NonNegative()))])
        {
            Filter = ProgramFormat.Read(_root["filter"]),
        };
    }

    private Limits Limits(Field field, Plant plant)
    {
        int states = plant.DynamicStates;
        double[] scales = [.. field["scales"].Items().Select(item => item.Positive())];
        var mistakes = new List<string>();
        (double[] lower, double[] upper) = LimitChecks.StateBounds(
            (field["lower"].AnyNumbers(states), field["upper"].AnyNumbers(states)), states, plant.Names, mistakes);
        InvalidProblemException.ThrowIfAny(mistakes);
        Tape Each(Field steps) => ProgramFormat.ReadTape(steps, _states + _controls, scales.Length);
        var limits = new Limits(plant, lower, upper, Each(field), Each(field.Optional("cores") ?? field), scales);
        return limits.Names.Length > 0 ? limits : throw field.Wrong("left out where there are none");
    }

    private EquilibriumFamily Family(Field field, int parameters)
    {
        int[] slow = [.. field["slowStates"].Items().Select(item => item.Whole(0, _states - 1))];
        Tape tape = ProgramFormat.ReadTape(field, _states, _states + _controls);
        return slow.Length > 0 && slow.Length < _states && slow.SequenceEqual(slow.Distinct().Order())
            && slow.Count(axis => axis >= _states - parameters) == parameters
            && tape.Nodes.All(node => node.Op != Op.Input || slow.Contains(node.A))
                ? new(tape, slow)
                : throw field["slowStates"].Wrong("the states that the steps read, in rising order and with every parameter");
    }

    private LawReport Report(Field field, ControlProblem problem) => new()
    {
        // Some files of format 2 count each start that the fit left out as -1 here.
        TrajectorySampleCount = Math.Max(0, field["trajectorySampleCount"].Whole(int.MinValue, int.MaxValue)),
        Rejected = [.. field["rejected"].Items()
            .Select(item => new RejectedStart([.. item["state"].Numbers(_states)], item["reason"].Text()))],
        TargetError = field["targetError"].NumberOrNull(),
        HeldOutError = field["heldOutError"].NumberOrNull(),
        IsHeldOutErrorUncertain = field.Optional("heldOutErrorIsUncertain")?.Flag() ?? false,
        TargetExcessCost = field.Optional("targetExcessCost")?.NumberOrNull(),
        AvoidableExcessCost = field.Optional("avoidableExcessCost")?.NumberOrNull(),
        FailureBound = field.Optional("failureBound")?.NumberOrNull(),
        EstimateErrors = [.. (field.Optional("estimateErrors")?.Items() ?? []).Select(item => item.AnyNumber())],
        ViolationRate = field.Optional("violationRate")?.NumberOrNull(),
        WasCutShort = field.Optional("cutShort")?.Flag() ?? false,
        ClosedLoop = field["closedLoop"] is { IsNull: false } loop ? ClosedLoop(loop, problem.Domain, problem.Plant.Names) : null,
        ClosedLoopEigenvalues =
            [.. field["eigenvalues"].Items().Select(item => item.AnyNumbers(2)).Select(pair => new Complex(pair[0], pair[1]))],
        OwnWarnings = Texts(field["warnings"]),
        Notes = field.Optional("notes") is { } notes ? Texts(notes) : [],
    };

    private VerificationReport ClosedLoop(Field field, Box domain, Naming names)
    {
        ImmutableArray<double> costs = [.. field["excessCosts"].Items().Select(item => item.AnyNumber())];
        int unmeasured = field.Optional("unmeasured")?.Whole(0, int.MaxValue - costs.Length) ?? 0;
        Box? reach = field.Optional("reachLower") is { } low
            ? new(low.Numbers(domain.Dimension), field["reachUpper"].Numbers(domain.Dimension))
            : null;
        int left = field["leftDomain"].Whole(0, int.MaxValue);
        VerificationReport report = costs.Length + unmeasured > 0
            ? new(costs, [.. field["worstStart"].Numbers(_states)], left, unmeasured, reach, domain, names)
            : throw field["excessCosts"].Wrong("at least one number");
        report = report.Missing(field.Optional("maxTerminalMiss")?.AnyNumber());
        return field.Optional("maxViolation") is { } size
            ? report.With(
                size.AnyNumber(), [.. field["maxViolationStart"].Numbers(_states)], field["violatedLimit"].Text())
            : report;
    }
}
