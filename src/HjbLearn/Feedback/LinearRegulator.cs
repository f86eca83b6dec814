namespace HjbLearn.Feedback;

/// <summary>The linear-quadratic regulator about a problem's equilibrium, as a law like any other.</summary>
internal static class LinearRegulator
{
    /// <exception cref="InvalidProblemException">There is none; the message says why.</exception>
    public static FeedbackLaw For(ControlProblem problem)
    {
        Plant plant = problem.Plant;
        InvalidProblemException.ThrowIfAny(plant.Equilibrium is not null
            ? EquilibriumChecks.Obstacles(plant)
            : ["A regulator needs an equilibrium, and the origin is none. Call WithEquilibrium(state, control)."]);

        if ((EquilibriumChecks.SampleTime(plant)
            ?? (plant.Parameters > 0 ? EquilibriumChecks.Pole(plant) : null)) is { } unstable)
        {
            throw new InvalidProblemException([unstable]);
        }

        // Its value function is the quadratic that is anchored at the equilibrium, for each value of the parameters.
        AnchorFamily? family = plant.Family is null ? null
            : AnchorFamily.Of(plant, plant.Domain, rest => Label(plant.OperatingPointAt(rest)), isForFit: false)
                ?? throw new InvalidProblemException(["Some parameters have no regulator. Narrow their range."]);
        var box = new ScaledBox(family?.Box ?? plant.Domain, margin: 0);
        Anchoring anchor = family is null ? new(box, Label(plant.OperatingPoint!)!) : new(box, family);
        var function = new ValueFunction(new PolynomialModel(anchor.TaylorPolynomial(box), Chart: family?.Chart));
        return new FeedbackLaw(problem, function, new HamiltonianMinimiser(problem.Plant, linear: true));
    }

    /// <summary>The regulator's value, gradient and Hessian at its equilibrium; null where there is none.</summary>
    public static Sample? Label(OperatingPoint point) =>
        point.Regulator is null ? null : new(point.State, 0, new double[point.State.Length], point.Hessian);
}
