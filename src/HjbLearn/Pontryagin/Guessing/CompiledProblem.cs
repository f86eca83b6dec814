using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>What all solves of one problem share: the compiled model and the steady states to head for. Thread-safe.</summary>
internal sealed class CompiledProblem
{
    private static readonly ConditionalWeakTable<Plant, CompiledProblem> Known = [];

    private readonly Once<SteadyStates> _steadyStates = new();
    private readonly ConditionalWeakTable<double[], SteadyStates> _targets = [];

    private CompiledProblem(Plant plant) => Model = new ScaledModel(plant);

    public ScaledModel Model { get; }

    /// <summary>Those of the middle of the parameters' range.</summary>
    public SteadyStates SteadyStates => FindSteadyStates(CancellationToken.None);

    /// <summary>What the survey says. It depends on the problem alone.</summary>
    public Once<bool> HasRivalMinima { get; } = new();

    public Atlas Atlas => LazyInitializer.EnsureInitialized(ref field, () => new Atlas(Model, Position));

    /// <summary>Roughly how long the plant takes to answer, and at most a fifth of the horizon.</summary>
    public double ResponseTime => Math.Min(
        SteadyStates.Found is [{ Regulator: { } regulator }, ..] ? 1 / regulator.SlowestDecay : double.PositiveInfinity,
        Model.Horizon / 5);

    /// <summary>Compiles a plant once, for as long as it lives.</summary>
    public static CompiledProblem Of(Plant plant) => Known.GetValue(plant, static key => new CompiledProblem(key));

    /// <summary><see cref="SteadyStates"/>, for a caller who may not want to wait.</summary>
    public SteadyStates FindSteadyStates(CancellationToken cancellationToken) => _steadyStates.Get(
        Model, static (model, token) => new SteadyStates(model, SteadyStateSearch.Find(model, token)), cancellationToken);

    /// <summary>
    /// The steady states that a start may head for: those of its parameters. They are found once for each start.
    /// </summary>
    public SteadyStates Targets(double[] start, CancellationToken cancellationToken = default)
    {
        SteadyStates nominal = FindSteadyStates(cancellationToken);
        return Model.Plant is { Parameters: 0, Family: null }
            ? nominal
            : _targets.GetValue(start, _ => nominal.Map(state => IsEquilibrium(state)
                ? Home(start, state, cancellationToken)
                : SteadyStateSearch.Follow(Model, state, start, isFirst: state == nominal.Found[0], cancellationToken)));
    }

    /// <summary>
    /// Coordinates of a scaled state in which distances are in half-widths of the domain. An axis with a period is bent into a
    /// circle, so that states either side of its seam are close.
    /// </summary>
    public double[] Position(double[] state) => [.. Enumerable.Range(0, Model.States).SelectMany(a =>
    {
        double scale = Model.Plant.Units[a] / Model.Plant.Domain.HalfWidth(a), radius = SteadyStates.Period(a) / Math.Tau;
        return radius > 0
            ? [scale * radius * Math.Cos(state[a] / radius), scale * radius * Math.Sin(state[a] / radius)]
            : (double[])[scale * state[a]];
    })];

    private bool IsEquilibrium(SteadyState state) =>
        Model.Plant.Equilibrium is { } rest && state.Distance(Model.Plant.Scale(rest), Model.States) == 0;

    /// <summary>
    /// The equilibrium of a start. Where a start's conserved states have no regulator, the path will not end at them, so the
    /// stated ones lend theirs.
    /// </summary>
    private SteadyState Home(double[] start, SteadyState nominal, CancellationToken cancellationToken)
    {
        Plant plant = Model.Plant;
        double[] x = plant.Unscale(start);
        OperatingPoint point = plant.OperatingPointAt(x);
        Regulator? regulator = point.FindRegulator(cancellationToken);
        if (regulator is null && plant.HasConservedStates)
        {
            point = plant.OperatingPointAt([.. plant.Equilibrium![..plant.DynamicStates], .. x[plant.DynamicStates..]]);
            regulator = point.FindRegulator(cancellationToken);
        }

        return new(Model.PointAt(plant.Scale(point.State)), regulator)
        {
            CostRate = nominal.CostRate,
            Conserving = plant.HasConservedStates ? plant : null,
        };
    }
}
