using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Ahead;

/// <summary>
/// What a law reads of a value model, with the regulator's Hessian in place of the model's own at each equilibrium.
/// </summary>
/// <remarks>
/// That makes the gain there exact. A model is anchored to the continuous regulator, so as a rule only a hold needs a correction,
/// from a <see cref="LocalTable"/>. Where tables cannot follow the parameters, the law uses the <see cref="SolvedRegulator"/>,
/// and adds what the model has beyond its own linear part. Beyond the conserved values that the model knows, it uses that alone.
/// </remarks>
internal sealed class Guidance
{
    /// <summary>The model's linear part is read at this share of the departure: enough to keep a float's digits.</summary>
    private const double Nearby = 1.0 / 32;

    /// <summary>The solved regulator takes over within so many half-widths beyond the model's box.</summary>
    private const double Handover = 0.1;

    private readonly Plant _posed, _plant;
    private readonly IValueModel _model;
    private readonly SolvedRegulator? _solved;
    private readonly bool _isEndless, _isAlwaysSolved, _isWhole;
    private LocalTable? _table;

    /// <param name="posed">The plant.</param>
    /// <param name="model">Its continuous value function.</param>
    /// <param name="kind">What that is.</param>
    /// <param name="isWhole">Whether the whole costate is needed, and not only what the control reads.</param>
    public Guidance(Plant posed, IValueModel model, ModelKind kind, bool isWhole)
    {
        (_posed, _plant, _model, IsRegulator, _isWhole) = (posed, posed.Rotated, model, kind is ModelKind.Regulator, isWhole);
        _isEndless = IsRegulator || double.IsInfinity(posed.Horizon);
        _solved = _isEndless && kind is not ModelKind.Plain && _plant.Family is not null
            && SolvedRegulator.Of(_plant) is { IsPossible: true } solved
            ? solved
            : null;
        _isAlwaysSolved =
            _solved?.IsNeeded(IsHeld ? Table.GainError() : point => LocalMatrices.GainError(_plant, point, model)) ?? false;
        Correction = IsHeld ? Table.Correction : null;
        _table = _isAlwaysSolved ? new(_plant, model, _isEndless, isNominal: true) : _table;
        Minimiser = IsRegulator ? HamiltonianMinimiser.Linearised(posed) : posed.Minimiser;
    }

    public bool IsRegulator { get; }

    public bool HasRegulator => Table.HasRegulator;

    public bool IsSmooth => _model.IsSmooth;

    public HamiltonianMinimiser Minimiser { get; }

    /// <summary>From the state to what holding adds to the value; null where that is nothing.</summary>
    public Tape? Correction { get; }

    /// <summary>From the state to the costate.</summary>
    public Routine Costate => field ??= Correction is null && !MaySolve ? Reading : WriteCostate();

    /// <summary>From the state to the gradient of the value of the rotated cost.</summary>
    public Routine Gradient =>
        field ??= _posed.Storage is null ? Costate : Write("rotated", "The costate, less the storage's.", (code, x, into) =>
        code.Call(Adding("unstored", (g, at) => [.. _posed.Storage.Gradient(g, at).Select(g.Negate)]), x,
            code.Result("costate", Costate, x), into));

    /// <summary>
    /// From the state to the held regulator's control, the squared distance from the equilibrium, and ∇²V there.
    /// </summary>
    public Routine Local => field ??= WriteLocal();

    private bool IsHeld => _plant.SampleTime is not null;

    private bool MaySolve => _isAlwaysSolved || (_solved is not null && _plant.HasConservedStates);

    private LocalTable Table => _table ??= new(_plant, _model, _isEndless);

    private Procedure Reading =>
        field ??= _isWhole && !IsHeld ? CostateRoutine.Whole(_model, _posed) : CostateRoutine.Of(_model, _posed.Reads);

    private Procedure Write(string name, string summary, Action<Code, Cells, Cells> write, int? length = null)
    {
        var code = new Code(name, summary);
        write(code, code.Input("x", _plant.States), code.Output("result", length ?? _plant.States));
        return code.Build();
    }

    /// <summary>From the state and a costate to that plus a function of the state.</summary>
    private Formula Adding(string name, Func<ExprGraph, int[], int[]> term)
    {
        (var g, int all) = (new ExprGraph(), _plant.States);
        int[] sum = [.. g.Inputs(all, all).Zip(term(g, g.Inputs(0, all)).Concat(new int[all]), g.Add)];
        return new(name, "The costate, with a term of the state added.", g.ToTape(2 * all, sum), all, all);
    }

    /// <summary>How much the solved regulator has taken over, from 0 to 1.</summary>
    private Real Beyond(Cells x)
    {
        Box box = _model.Domain;
        Real reach =
            _plant.SlowAxes.Where(a => a < _plant.DynamicStates).Select(a => Abs(x[a] - box.Centre(a)) / box.HalfWidth(a))
            .Aggregate(Greater);
        return Clamp((reach - 1) / Handover, 0, 1);
    }

    private Procedure WriteLocal() => Write("local", "The regulator near the equilibrium.", (code, x, into) =>
    {
        (int n, int m) = (_plant.DynamicStates, _plant.Controls);
        code.Call(new Formula("tabled", "Its held control, the squared distance, and its Hessian.", Table.Local), x, into);
        Solve(code, x, solved =>
        {
            into[..m].Set(j => solved[j]);
            into[(m + 1)..].Set(i => solved[m + n + i]);
        });
    }, _plant.Controls + 1 + _plant.DynamicStates * _plant.DynamicStates);

    private Procedure WriteCostate() => Write("aim", "The gradient of V, with the regulator's Hessian.", (code, x, into) =>
    {
        (int n, int m) = (_plant.DynamicStates, _plant.Controls);
        Cells kept = code.Array("kept", _plant.States), rotated = code.Array("rotated", _plant.States);
        if (_isAlwaysSolved && IsRegulator)
            into.Set(_ => double.NaN);
        else if (Correction is null || _isAlwaysSolved)
            code.Call(Reading, x, into);
        else
            code.Call(Adding("held", Table.CorrectionSlope), x, code.Result("costate", Reading, x), into);
        Solve(code, x, solved =>
        {
            rotated.Set(_ => 0);
            rotated[..n].Set(a => solved[m + a]);
            code.Call(Adding("stored", (g, at) => _posed.Storage?.Gradient(g, at) ?? []), x, rotated, kept);
            Cells? more = _isAlwaysSolved && !IsRegulator ? Nonlinear(code, x, into) : null;
            Real own = _plant.HasConservedStates ? 1 - Beyond(x) : 1;
            into.Set(a =>
                more is not null ? kept[a] + own * more[a] : _isAlwaysSolved ? kept[a] : kept[a] + own * (into[a] - kept[a]));
        });
    });

    /// <summary>Writes what is done with the solved regulator, where that is needed and exists.</summary>
    private void Solve(Code code, Cells x, Action<Cells> use)
    {
        if (!MaySolve)
            return;
        using Code.Block? needed = _isAlwaysSolved ? null : code.If(Beyond(x) > 0);
        Cells solved = code.Result("solved", _solved!.Routine, x);
        using (code.If(code.Sum(solved.Length, i => solved[i]).IsFinite))
            use(solved);
    }

    /// <summary>The costate less its linear part, from readings at the equilibrium and a little way from it.</summary>
    private Cells Nonlinear(Code code, Cells x, Cells costate)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, x.Length), way = [.. Table.Departure(g, point), .. new int[_plant.Parameters]];
        int[] Along(double share) => [.. point.Zip(way, (entry, d) => g.Subtract(entry, g.Scale(1 - share, d)))];
        Cells points = code.Result("points", new Formula(
            "nearby", "The equilibrium, and a state near it.", g.ToTape(x.Length, [.. Along(0), .. Along(Nearby)])), x);
        Cells rest = code.Result("rest", Reading, points[..x.Length]), near = code.Result("near", Reading, points[x.Length..]);
        rest.Set(a => (costate[a] - rest[a] - (near[a] - rest[a]) / Nearby) / (1 - Nearby));
        return rest;
    }
}

/// <summary>How a value model stands to the regulator.</summary>
internal enum ModelKind
{
    /// <summary>It is to be followed as it is, as the paper's is.</summary>
    Plain,

    /// <summary>It is meant to have the regulator's Hessian at every equilibrium.</summary>
    Anchored,

    /// <summary>It is the regulator's own, and acts on the plant as that is linearised.</summary>
    Regulator,
}
