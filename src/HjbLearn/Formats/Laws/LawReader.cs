using System.Collections.Immutable;
using System.Numerics;
using System.Text.Json;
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

    private readonly Field _root;
    private readonly int _states, _controls;

    /// <summary>Checks the declared sizes against what the file holds.</summary>
    public LawReader(Field root)
    {
        _root = root;
        (_states, _controls) =
            (root["problem"]["states"].Whole(1, MaxDimension), root["problem"]["controls"].Whole(1, MaxDimension));
        root["problem"]["domain"]["lower"].Items(_states);
        root["problem"]["controlCost"].Items((long)_controls * _controls);
    }

    public FeedbackLaw Read()
    {
        var problem = new ControlProblem(Problem(_root["problem"]));
        PolynomialModel model = Model(_root["valueFunction"], _root["handOver"]);
        bool linear = _root["linear"].Flag();
        if (linear && problem.Plant.Equilibrium is null)
            throw _root["linear"].Wrong("false for a problem without an equilibrium");
        FitReport? fit = _root["report"]["fit"] is { IsNull: false } field ? Fit(field, model.Polynomial) : null;
        var function = new ValueFunction(model) { Report = fit };
        return new FeedbackLaw(problem, function, linear ? new HamiltonianMinimiser(problem.Plant, linear) : null)
            .With(Report(_root["report"], problem.Domain) with { Fit = fit });
    }

    private static ImmutableArray<string> Texts(Field field) => [.. field.Items().Select(item => item.Text())];

    private static Field? Optional(Field field, string name) =>
        field.Element.ValueKind == JsonValueKind.Object && !field.Element.TryGetProperty(name, out _) ? null : field[name];

    private static FitReport Fit(Field fit, Polynomial polynomial) => new()
    {
        SampleCount = fit["sampleCount"].Whole(0, int.MaxValue),
        EquationCount = (long)fit["equationCount"].Number(),
        TermCount = polynomial.IndexSet.Count,
        Order = fit["order"].Member<DerivativeOrder>(),
        Lambda = fit["lambda"].NumberOrInfinity(),
        GradientWeight = fit["gradientWeight"].NumberOrInfinity(),
        HessianWeight = fit["hessianWeight"].NumberOrInfinity(),
        Margin = polynomial.Margin,
        Method = fit["method"].Member<LeastSquaresMethod>(),
        Route = fit["route"].Member<LinearAlgebraRoute>(),
        Anchored = fit["anchored"].Flag(),
        Automatic = fit["automatic"].Flag(),
        DegreePenalty = fit["degreePenalty"].NumberOrInfinity(),
        EstimatedL2 = fit["estimatedL2"].NumberOrNull(),
        EstimatedH1 = fit["estimatedH1"].NumberOrNull(),
        Warnings = Texts(fit["warnings"]),
    };

    private Plant Problem(Field field)
    {
        Node[] steps = [.. field["steps"].Items().Select(Step)];
        var model = new Tape(
            _states + _controls, [.. steps],
            [.. field["outputs"].Items(_states + 2).Select(item => item.Whole(0, steps.Length - 1))]);
        double[] cost = field["controlCost"].Numbers(_controls * _controls);
        double horizon = field["horizon"].NumberOrInfinity();
        double[] lower = Bounds("lowerControlBounds"), upper = Bounds("upperControlBounds");
        double[]? rest = field["equilibriumState"] is { IsNull: false } state ? state.Numbers(_states) : null;
        if (!(horizon > 0) || (double.IsInfinity(horizon) && rest is null))
            throw field["horizon"].Wrong("positive, and finite for a problem without an equilibrium");

        var mistakes = new List<string>();
        ModelChecks.Structure(model, _states, mistakes);
        Matrix<double>? weights = SettingChecks.ControlCost(
            Matrix<double>.Build.Dense(_controls, _controls, cost), _controls, mistakes);
        SettingChecks.Bounds((lower, upper), _controls, weights, mistakes);
        InvalidProblemException.ThrowIfAny(mistakes);
        return new(
            model, cost, horizon, Corners(field["domain"]), lower, upper, rest, field["equilibriumControl"].Numbers(_controls));

        double[] Bounds(string name) => [.. field[name].Items(_controls).Select(item => item.NumberOrInfinity())];
    }

    private Node Step(Field field, int index)
    {
        Field name = field.Items().FirstOrDefault(field);
        Op op = name.Member<Op>() is <= Op.Max and Op known ? known : throw name.Wrong("an operation of a model");
        Field[] operands = [.. field.Items(1 + Math.Max(1, Operations.Arity(op))).Skip(1)];
        return op switch
        {
            Op.Constant => new Node(op, Value: operands[0].Number()),
            Op.Input => new Node(op, operands[0].Whole(0, _states + _controls - 1)),
            _ => new Node(op, operands[0].Whole(0, index - 1), operands.Length > 1 ? operands[1].Whole(0, index - 1) : 0),
        };
    }

    private Box Corners(Field field) => new(field["lower"].Numbers(_states), field["upper"].Numbers(_states));

    private PolynomialModel Model(Field field, Field outside)
    {
        IndexSet terms = IndexSet.FromTerms(_states, field["terms"].Items().Select(term => term.Items().Chunk(2)
            .Select(pair => pair.Length == 2
                ? new Factor(pair[0].Whole(0, _states - 1), pair[1].Whole(1, int.MaxValue))
                : throw term.Wrong("pairs of an axis and a degree"))
            .ToArray()));
        Box box = Corners(field["domain"]);
        bool byMean = field.Element.TryGetProperty(LawFormat.CoefficientsKey(byMean: true), out _);
        double[] coefficients = field[LawFormat.CoefficientsKey(byMean)].Numbers(terms.Count);
        return new PolynomialModel(
            new Polynomial(terms, box, field["margin"].Number(), coefficients, byMean),
            outside.IsNull ? null : new LinearContinuation(
                box, Guard.Positive(outside["reach"].Number(), "reach"), outside["hessian"].Numbers(_states * _states)));
    }

    private LawReport Report(Field field, Box domain) => new()
    {
        TrajectorySampleCount = field["trajectorySampleCount"].Whole(0, int.MaxValue),
        Rejected = [.. field["rejected"].Items()
            .Select(item => new RejectedStart([.. item["state"].Numbers(_states)], item["reason"].Text()))],
        TargetError = field["targetError"].NumberOrNull(),
        HeldOutError = field["heldOutError"].NumberOrNull(),
        IsHeldOutErrorUncertain = Optional(field, "heldOutErrorIsUncertain")?.Flag() ?? false,
        ClosedLoop = field["closedLoop"] is { IsNull: false } loop ? ClosedLoop(loop, domain) : null,
        ClosedLoopEigenvalues =
            [.. field["eigenvalues"].Items().Select(item => item.Numbers(2)).Select(pair => new Complex(pair[0], pair[1]))],
        OwnWarnings = Texts(field["warnings"]),
        Notes = Optional(field, "notes") is { } notes ? Texts(notes) : [],
    };

    private VerificationReport ClosedLoop(Field field, Box domain)
    {
        ImmutableArray<double> costs = [.. field["excessCosts"].Items().Select(item => item.NumberOrInfinity())];
        int unmeasured = Optional(field, "unmeasured")?.Whole(0, int.MaxValue - costs.Length) ?? 0;
        Box? reach = Optional(field, "reachLower") is { } low
            ? new(low.Numbers(domain.Dimension), field["reachUpper"].Numbers(domain.Dimension))
            : null;
        int left = field["leftDomain"].Whole(0, int.MaxValue);
        return costs.Length + unmeasured > 0
            ? new(costs, [.. field["worstStart"].Numbers(_states)], left, unmeasured, reach, domain)
            : throw field["excessCosts"].Wrong("at least one number");
    }
}
