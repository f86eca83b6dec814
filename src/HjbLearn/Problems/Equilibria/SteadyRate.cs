namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// What staying at the equilibrium costs for a unit of time. Every path pays it for ever, so an infinite horizon leaves it out.
/// </summary>
internal static class SteadyRate
{
    /// <summary>A rate below the first share of the cost's scale is round-off, and below the second not worth a word.</summary>
    private const double Noise = 1e-11, Unremarkable = 1e-7;

    /// <summary>
    /// Cheaper steady states are sought from so many guesses, or from fewer where their work passes the second.
    /// </summary>
    private const int Guesses = 16, Work = 200_000;

    /// <summary>The plant with that rate taken off its cost. It is a constant for each p, and so changes no control.</summary>
    public static Plant TakeOff(Plant plant)
    {
        double[] rates = [.. ParameterProbes.Of(plant, ParameterProbes.Few)
            .Select(x => plant.Model.Evaluate([.. plant.RestAt(x)!, .. plant.TrimAt(x)])[^2])];
        double largest = rates.Max(Math.Abs) / plant.CostScale;
        string note = $"Staying at the equilibrium costs {Show.Number(rates[0])} for a unit of time" +
            $"{(plant.Parameters > 0 ? ", in the middle of the parameters' range" : "")}. That is taken off the running cost.";
        return largest > Noise && rates.All(double.IsFinite)
            ? plant.With(
                plant.Equilibrium, plant.Trim, plant.Family, largest > Unremarkable ? note : null,
                plant.LessSteadyRate(plant.Written))
            : plant;
    }

    /// <summary>
    /// Why an economic cost has no lower bound; null if no start in the domain leads to a cheaper steady state.
    /// </summary>
    public static string? Undercut(Plant plant)
    {
        int guesses = plant.Storage is null ? 0 : (int)Math.Min(Guesses, Work / Math.Pow(plant.States + plant.Controls, 3));
        if (guesses == 0)
            return null;
        var solver = new TrimSolver(plant.Rotated, plant.SlowAxes);
        bool IsCheaper(double[] point) => solver.Cost(point) < -Unremarkable * plant.CostScale
            && EquilibriumChecks.Excess(plant, point).Pushes <= 0 && !(plant.Limits?.Worst(point).Value > 0);
        return Enumerable.Range(0, guesses).Select(plant.ScatteredState).Select(x => solver.Solve([.. x, .. plant.TrimAt(x)]))
            .FirstOrDefault(point => point is not null && IsCheaper(point)) is not { } cheaper
                ? null
                : $"The equilibrium is not the best steady state: staying at {plant.Describe(cheaper.AsSpan(0, plant.States))} " +
                    $"under u = {Show.Vector(cheaper.AsSpan(plant.States))} costs {Show.Number(-solver.Cost(cheaper))} less " +
                    "for each unit of time, for ever. Give that one to WithEquilibriumNear, exclude it with WithStateBounds, " +
                    "or call WithHorizon(T).";
    }
}
