using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>What all solves of one problem share: the compiled model and the steady states to head for. Thread-safe.</summary>
internal sealed class CompiledProblem
{
    private static readonly ConditionalWeakTable<Plant, CompiledProblem> Known = [];

    private readonly Once<SteadyStates> _steadyStates = new();

    private CompiledProblem(Plant plant) => Model = new ScaledModel(plant);

    public ScaledModel Model { get; }

    public SteadyStates SteadyStates => FindSteadyStates(CancellationToken.None);

    /// <summary>What the survey says. It depends on the problem alone.</summary>
    public Once<bool> HasRivalMinima { get; } = new();

    public Atlas Atlas => LazyInitializer.EnsureInitialized(ref field, () => new Atlas(Model));

    /// <summary>Roughly how long the plant takes to answer, and at most a fifth of the horizon.</summary>
    public double ResponseTime => Math.Min(
        SteadyStates.Found is [{ Regulator: { } regulator }, ..] ? 1 / regulator.SlowestDecay : double.PositiveInfinity,
        Model.Plant.Horizon / 5);

    /// <summary>Compiles a plant once, for as long as it lives.</summary>
    public static CompiledProblem Of(Plant plant) => Known.GetValue(plant, static key => new CompiledProblem(key));

    /// <summary><see cref="SteadyStates"/>, for a caller who may not want to wait.</summary>
    public SteadyStates FindSteadyStates(CancellationToken cancellationToken) => _steadyStates.Get(
        Model, static (model, token) => new SteadyStates(model, SteadyStateSearch.Find(model, token)), cancellationToken);
}
