namespace HjbLearn.Simulation;

/// <summary>What to do about a horizon that is too short.</summary>
internal static class HorizonAdvice
{
    /// <summary>Advises an infinite horizon only where the problem could be built with one.</summary>
    public static string For(Plant plant)
    {
        if (plant.Discount * plant.Horizon > 1)
            return "The discount makes what happens later cheap. Lower it.";
        bool canRegulate = plant.Equilibrium is not null && EquilibriumChecks.Obstacles(plant) is []
            && (plant.Parameters == 0 || EquilibriumChecks.Pole(plant) is null);
        bool hasTerminalCost = plant.Model.Nodes[plant.Model.Outputs[^1]] is not { Op: Op.Constant, Value: 0 };
        return (canRegulate, hasTerminalCost) switch
        {
            (true, false) => "Lengthen the horizon, add a terminal cost, or call WithInfiniteHorizon() in place of WithHorizon.",
            (false, false) => "Lengthen the horizon, or add a terminal cost.",
            _ => "Lengthen the horizon, or raise the terminal cost.",
        };
    }
}
