namespace HjbLearn.Problems.Equilibria;

/// <summary>Solves for the equilibrium near a guess, for all the parameters.</summary>
internal static class FoundEquilibrium
{
    /// <param name="plant">The plant, with no equilibrium yet.</param>
    /// <param name="state">The guess, without parameters.</param>
    /// <param name="control">The guess of the trim.</param>
    /// <exception cref="InvalidProblemException">There is none for some parameters.</exception>
    public static Plant Near(Plant plant, double[] state, double[] control)
    {
        var free = new TrimBranch(plant.Restored, state, control, new int[plant.Controls]);
        Plant With(Tape rest)
        {
            int all = plant.States;
            double[] middle = rest.Evaluate(plant.Domain.CentrePoint()), shown = free.Snap(middle, TrimBranch.Acceptable);
            return plant.With(
                middle[..all], middle[all..], plant.Parameters > 0 ? new(rest, plant.SlowAxes) : null,
                $"The trim was solved for: u = {Show.Vector(shown.AsSpan(all))} at {plant.Describe(shown.AsSpan(0, all))}." +
                (plant.Parameters > 0 ? " Problem.At(p) gives it for any p." : ""));
        }

        Plant found = With(free.Tabulate(plant.Domain));
        var bounded = new BoundedTrim(plant.Restored, free);
        while (EquilibriumChecks.WorstExcess(found) is { } x && bounded.Extend(x) is { } rest)
            found = With(rest);
        return found;
    }
}
