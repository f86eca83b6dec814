using System.Collections.Immutable;
using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Formats.Laws;

/// <summary>
/// Builds a law from the content of a file. The model is a list of arithmetic steps, each checked to use only earlier ones, so
/// nothing in a file is ever run as code. Checks that take judgement, such as how exact an equilibrium is, were made when the
/// problem was built and are not repeated: a later release that is stricter must still open the file.
/// </summary>
internal sealed class LawReader
{
    /// <summary>A Hessian of this many states fills 3 GB, so no law can have been learned for more.</summary>
    private const int MaxDimension = 20_000;

    /// <summary>More than any hold has. It keeps the sizes that follow from the number within bounds.</summary>
    private const int MaxProbes = 16;

    private readonly Field _root;
    private readonly int _states, _controls;

    /// <summary>Format 1 has no parameters, no family of equilibria and no sample time.</summary>
    private readonly bool _isFirstFormat;

    /// <summary>Checks the declared sizes against what the file holds.</summary>
    public LawReader(Field root)
    {
        (_root, _isFirstFormat) = (root, root["version"].Whole(1, LawFormat.Version) == 1);
        (_states, _controls) =
            (root["problem"]["states"].Whole(1, MaxDimension), root["problem"]["controls"].Whole(1, MaxDimension));
        root["problem"]["domain"]["lower"].Items(_states);
        root["problem"]["controlCost"].Items((long)_controls * _controls);
    }

    public FeedbackLaw Read()
    {
        var problem = new ControlProblem(Problem(_root["problem"]));
        IValueModel model = ValueModelReader.Read(_root, Added(_root, "chart"), problem.Plant);
        bool linear = _root["linear"].Flag();
        if (linear && problem.Plant.Equilibrium is null)
            throw _root["linear"].Wrong("false for a problem without an equilibrium");
        FitReport? fit = _root["report"]["fit"] is { IsNull: false } field ? Fit(field, model) : null;
        var function = new ValueFunction(model) { Report = fit };
        return new FeedbackLaw(
            problem, function, linear ? new HamiltonianMinimiser(problem.Plant, linear) : null, Hold(problem.Plant))
            .With(Report(_root["report"], problem.Domain) with { Fit = fit });
    }

    private static ImmutableArray<string> Texts(Field field) => [.. field.Items().Select(item => item.Text())];

    private static FitReport Fit(Field fit, IValueModel model) => new()
    {
        SampleCount = fit["sampleCount"].Whole(0, int.MaxValue),
        EquationCount = (long)fit["equationCount"].Number(),
        TermCount = model.Polynomial.IndexSet.Count,
        PieceCount = (WrappedModel.Unwrap(model) as PieceModel)?.Table.Count ?? 0,
        CoordinateCount = (WrappedModel.Unwrap(model) as ProjectedModel)?.Trust.Axes ?? 0,
        Order = fit["order"].Member<DerivativeOrder>(),
        Lambda = fit["lambda"].AnyNumber(),
        GradientWeight = fit["gradientWeight"].AnyNumber(),
        HessianWeight = fit["hessianWeight"].AnyNumber(),
        Margin = model.Polynomial.Margin,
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
        Tape model = Steps(field, _states + _controls, _states + 2);
        int parameters = Added(field, "parameters")?.Whole(0, _states - 1) ?? 0;
        if (model.Outputs[(_states - parameters).._states].Any(rate => model.Nodes[rate] != new Node(Op.Constant)))
            throw field["parameters"].Wrong("the number of states at the end whose rates are 0");
        Box domain = field["domain"].Corners(_states);
        double[] cost = field["controlCost"].Numbers(_controls * _controls);
        double horizon = field["horizon"].AnyNumber();
        double[] lower = field["lowerControlBounds"].AnyNumbers(_controls);
        double[] upper = field["upperControlBounds"].AnyNumbers(_controls);
        double[]? rest = field["equilibriumState"] is { IsNull: false } state ? state.Numbers(_states) : null;
        if (!(horizon > 0) || (double.IsInfinity(horizon) && rest is null))
            throw field["horizon"].Wrong("positive, and finite for a problem without an equilibrium");

        bool hasRunningCost = field.Optional("hasRunningCost")?.Flag() ?? false;
        var mistakes = new List<string>();

        // Only a model that no builder has seen is judged. One with its parameters fixed may rightly hold, say, Min(x, 1/0).
        if (_root[LawFormat.ChecksumKey].IsNull)
            ModelChecks.Structure(model, _states, hasRunningCost, mistakes);
        Matrix<double>? weights = SettingChecks.ControlCost(
            Matrix<double>.Build.Dense(_controls, _controls, cost), _controls, mistakes);
        SettingChecks.Bounds((lower, upper), _controls, weights, mistakes);
        InvalidProblemException.ThrowIfAny(mistakes);
        EquilibriumFamily? family = Added(field, "family") is { } moving ? Family(moving, parameters) : null;
        if (family is null ? parameters > 0 && rest is not null : rest is null)
            throw field["family"].Wrong("null without an equilibrium, and given for one with parameters");
        var plant = new Plant(model, cost, horizon, domain, lower, upper, rest, field["equilibriumControl"].Numbers(_controls))
        {
            Parameters = parameters,
            HasRunningCost = hasRunningCost,
            Angles = [.. (field.Optional("angles")?.Items() ?? []).Select(item => item.Whole(0, _states - parameters - 1))
                .Distinct().Order()],
            SampleTime = Added(field, "sampleTime")?.Positive(),
            Family = family,
            Notes = Added(field, "notes") is { } notes ? [.. Texts(notes)] : [],
        };
        return field.Optional("limits") is { } limits ? plant.With(Limits(limits, plant)) : plant;
    }

    /// <summary>A field that came with format 2; null where it is null, or the file is older.</summary>
    private Field? Added(Field field, string name) => _isFirstFormat || field[name].IsNull ? null : field[name];

    private Limits Limits(Field field, Plant plant)
    {
        int states = plant.DynamicStates;
        double[] scales = [.. field["scales"].Items().Select(item => item.Positive())];
        var mistakes = new List<string>();
        (double[] lower, double[] upper) =
            LimitChecks.StateBounds((field["lower"].AnyNumbers(states), field["upper"].AnyNumbers(states)), states, mistakes);
        InvalidProblemException.ThrowIfAny(mistakes);
        Tape Each(Field steps) => Steps(steps, _states + _controls, scales.Length);
        var limits = new Limits(plant, lower, upper, Each(field), Each(field.Optional("cores") ?? field), scales);
        return limits.Names.Length > 0 ? limits : throw field.Wrong("left out where there are none");
    }

    private EquilibriumFamily Family(Field field, int parameters)
    {
        int[] slow = [.. field["slowStates"].Items().Select(item => item.Whole(0, _states - 1))];
        Tape tape = Steps(field, _states, _states + _controls);
        return slow.Length > 0 && slow.Length < _states && slow.SequenceEqual(slow.Distinct().Order())
            && slow.Count(axis => axis >= _states - parameters) == parameters
            && tape.Nodes.All(node => node.Op != Op.Input || slow.Contains(node.A))
                ? new(tape, slow)
                : throw field["slowStates"].Wrong("the states that the steps read, in rising order and with every parameter");
    }

    private HeldControl? Hold(Plant plant)
    {
        Field? given = Added(_root, "hold");
        if (given is null != plant.SampleTime is null)
            throw _root["hold"].Wrong("given with a sample time, and null without one");
        if (given is not { } field)
            return null;
        int probes = field["probes"].Whole(0, MaxProbes);
        ControlSearch? search = plant.Limits is null ? null : Search(field["search"], plant);
        int results = _controls + (search is null ? 0 : HeldControl.ModelLength(_controls));
        var program = new ControlProgram(Steps(field, (1 + probes) * _states, probes * _states + results), _states, probes);
        return new(program, Added(field, "correction") is { } correction ? Steps(correction, _states, 1) : null, search);
    }

    private ControlSearch Search(Field field, Plant plant)
    {
        int m = _controls, rows = field["rows"].Whole(0, MaxDimension), hard = field["hardRows"].Whole(0, rows);
        Tape tape = Steps(field, 2 * m + hard + _states + HeldControl.ModelLength(m), 1 + (m + rows) * (1 + m));
        double[] units = [.. field["units"].Items(m).Select(item => item.Positive())];
        return new(plant, tape, hard, field["iterations"].Whole(1, ControlSearch.GeneralSteps), units);
    }

    private static Tape Steps(Field field, int inputs, int outputs)
    {
        Node[] steps = [.. field["steps"].Items().Select((step, index) => Step(step, index, inputs))];
        return new(inputs, [.. steps], [.. field["outputs"].Items(outputs).Select(item => item.Whole(0, steps.Length - 1))]);
    }

    private static Node Step(Field field, int index, int inputs)
    {
        Op op = field.Items().FirstOrDefault(field).Member<Op>();
        Field[] operands = [.. field.Items(1 + Math.Max(1, Operations.Arity(op))).Skip(1)];
        int Earlier(int position) => position < operands.Length ? operands[position].Whole(0, index - 1) : 0;
        return op switch
        {
            Op.Constant => new Node(op, Value: operands[0].AnyNumber()),
            Op.Input => new Node(op, operands[0].Whole(0, inputs - 1)),
            _ => new Node(op, Earlier(0), Earlier(1), Earlier(2)),
        };
    }

    private LawReport Report(Field field, Box domain) => new()
    {
        // Some files of format 2 count each start that the fit left out as -1 here.
        TrajectorySampleCount = Math.Max(0, field["trajectorySampleCount"].Whole(int.MinValue, int.MaxValue)),
        Rejected = [.. field["rejected"].Items()
            .Select(item => new RejectedStart([.. item["state"].Numbers(_states)], item["reason"].Text()))],
        TargetError = field["targetError"].NumberOrNull(),
        HeldOutError = field["heldOutError"].NumberOrNull(),
        IsHeldOutErrorUncertain = field.Optional("heldOutErrorIsUncertain")?.Flag() ?? false,
        TargetExcessCost = field.Optional("targetExcessCost")?.NumberOrNull(),
        AvoidableExcessCost = field.Optional("avoidableExcessCost")?.AnyNumber(),
        WasCutShort = field.Optional("cutShort")?.Flag() ?? false,
        ClosedLoop = field["closedLoop"] is { IsNull: false } loop ? ClosedLoop(loop, domain) : null,
        ClosedLoopEigenvalues =
            [.. field["eigenvalues"].Items().Select(item => item.AnyNumbers(2)).Select(pair => new Complex(pair[0], pair[1]))],
        OwnWarnings = Texts(field["warnings"]),
        Notes = field.Optional("notes") is { } notes ? Texts(notes) : [],
    };

    private VerificationReport ClosedLoop(Field field, Box domain)
    {
        ImmutableArray<double> costs = [.. field["excessCosts"].Items().Select(item => item.AnyNumber())];
        int unmeasured = field.Optional("unmeasured")?.Whole(0, int.MaxValue - costs.Length) ?? 0;
        Box? reach = field.Optional("reachLower") is { } low
            ? new(low.Numbers(domain.Dimension), field["reachUpper"].Numbers(domain.Dimension))
            : null;
        int left = field["leftDomain"].Whole(0, int.MaxValue);
        VerificationReport report = costs.Length + unmeasured > 0
            ? new(costs, [.. field["worstStart"].Numbers(_states)], left, unmeasured, reach, domain)
            : throw field["excessCosts"].Wrong("at least one number");
        return field.Optional("maxViolation") is { } size
            ? report.With(
                size.AnyNumber(), [.. field["maxViolationStart"].Numbers(_states)], field["violatedLimit"].Text())
            : report;
    }
}
