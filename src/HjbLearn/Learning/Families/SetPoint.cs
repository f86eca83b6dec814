namespace HjbLearn.Learning.Families;

/// <summary>Tells a set point from an origin that merely happens to be an equilibrium, as that of an epidemic is.</summary>
internal static class SetPoint
{
    /// <summary>A trajectory is bound for a point if it comes within this share of its first distance.</summary>
    private const double Approach = 0.1;

    /// <summary>
    /// Whether the problem is about its equilibrium. Over a finite horizon, an origin in the domain is so unless the optimal
    /// trajectory leaves it, as it leaves the top of a cost. One outside is so only if the plant can be regulated to it, and the
    /// optimal trajectory from the domain's centre goes there.
    /// </summary>
    public static bool IsSought(Sampler sampler)
    {
        Plant plant = sampler.Plant;
        if (plant.Equilibrium is not { } rest)
            return false;
        if (plant.MustSettle || rest[..plant.DynamicStates].Where((_, a) => !plant.FreeAxes.Contains(a)).Concat(plant.Trim)
           .Any(entry => entry != 0))
        {
            return true;
        }

        if (plant.Domain.Contains(rest))
        {
            return plant.OperatingPoint!.Obstacles.Length == 0
                || sampler.Labeller.AtRest(rest, sampler.Token).Label is not { } label
                || label.Gradient.Take(plant.DynamicStates).All(slope => slope == 0);
        }

        double[] centre = plant.Domain.CentrePoint();
        double Distance(double[] state) => plant.Scale(state).Take(plant.DynamicStates).Max(Math.Abs);
        return plant.OperatingPoint!.Obstacles.Length == 0
            && sampler.Labeller.Search(centre, hessian: false, sampler.Token).Solution is { } solution
            && solution.Guide.Points.ToArray().Chunk(plant.States + plant.Controls)
                .Any(point => Distance(plant.Turns.Wrap(point.AsSpan(0, plant.States))) <= Approach * Distance(centre));
    }
}
