using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>What all solves of one problem share: the compiled model and the steady states to head for. Thread-safe.</summary>
internal sealed class CompiledProblem
{
    private static readonly ConditionalWeakTable<Plant, CompiledProblem> Known = [];

    private readonly Lazy<SteadyStates> _steadyStates;
    private readonly Lock _surveyLock = new();
    private bool? _hasRivalMinima;

    public CompiledProblem(Plant plant)
    {
        Model = new ScaledModel(plant);
        _steadyStates = new(() => new(Model, SteadyStateSearch.Find(Model)));
    }

    public ScaledModel Model { get; }

    public SteadyStates SteadyStates => _steadyStates.Value;

    /// <summary>Roughly how long the plant takes to answer, and at most a fifth of the horizon.</summary>
    public double ResponseTime => Math.Min(
        SteadyStates.Found is [{ Regulator: { } regulator }, ..] ? 1 / regulator.SlowestDecay : double.PositiveInfinity,
        Model.Plant.Horizon / 5);

    /// <summary>Compiles a plant once, for as long as it lives.</summary>
    public static CompiledProblem Of(Plant plant) => Known.GetValue(plant, static key => new CompiledProblem(key));

    /// <summary>Runs the survey on the first call, and remembers its answer. The answer depends on the problem alone.</summary>
    public bool HasRivalMinima(Func<bool> survey)
    {
        lock (_surveyLock)
            return _hasRivalMinima ??= survey();
    }
}
