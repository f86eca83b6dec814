namespace HjbLearn.Feedback;

/// <summary>The linear-quadratic regulator about a problem's equilibrium, as a law like any other.</summary>
internal static class LinearRegulator
{
    /// <exception cref="InvalidProblemException">There is none; the message says why.</exception>
    public static FeedbackLaw For(ControlProblem problem)
    {
        Plant plant = problem.Plant;
        if (plant.HasClock)
            throw new InvalidProblemException(["A regulator has no deadline. Call Learn(), or WithInfiniteHorizon()."]);
        if (plant is { Stepping: not null, Equilibrium: not null })
            return SampledRegulator.For(problem);
        InvalidProblemException.ThrowIfAny(plant.Equilibrium is not null
            ? EquilibriumChecks.Obstacles(plant)
            : ["A regulator needs an equilibrium, and the origin is none. Call WithEquilibrium(state, control)."]);

        if ((EquilibriumChecks.SampleTime(plant)
            ?? (plant.Parameters > 0 ? EquilibriumChecks.Pole(plant) : null)) is { } unstable)
        {
            throw new InvalidProblemException([unstable]);
        }

        // The polynomial's n²/2 terms would take long to list, and a control far longer than the gain does.
        IValueModel value = plant is { Family: null, States: > ValueFunction.MaxPolynomialStates }
            ? new QuadraticModel(plant.Domain, Label(plant.OperatingPoint!)!)
            : Quadratic(plant, rest => Label(plant.OperatingPointAt(rest)))
                ?? throw new InvalidProblemException(["Some parameters have no regulator. Narrow their range."]);
        return From(problem, WrappedModel.Around(value, plant, plant.Turns, followsSetPoint: true));
    }

    /// <summary>The regulator that a quadratic value function gives, on the plant as it is linearised.</summary>
    public static FeedbackLaw From(ControlProblem problem, IValueModel quadratic) =>
        FeedbackLaw.From(
            problem, new(quadratic), quadratic, LookAheadPlan.Safe(problem.Plant, isRegulator: true), isRegulator: true);

    /// <summary>
    /// The quadratic that has the equilibrium's label, for each value of the parameters; null where one has no label.
    /// </summary>
    public static PolynomialModel? Quadratic(Plant plant, Func<double[], Sample?> labelAt)
    {
        if (plant.Family is null)
        {
            var domain = new ScaledBox(plant.Domain, margin: 0);
            return labelAt(plant.Equilibrium!) is { } label ? new(new Anchoring(domain, label).TaylorPolynomial(domain)) : null;
        }

        if (AnchorFamily.Of(plant, plant.Domain, labelAt, isForFit: false) is not { } family)
            return null;
        var box = new ScaledBox(family.Box, margin: 0);
        return new(new Anchoring(box, family).TaylorPolynomial(box), Chart: family.Chart);
    }

    /// <summary>The value, gradient and Hessian of V at an equilibrium, from its regulator; null where there is none.</summary>
    public static Sample? Label(OperatingPoint point)
    {
        if (point.Regulator is null)
            return null;
        var label = new Sample(point.State, 0, new double[point.State.Length], point.Hessian);
        return point.Storage?.Restore(point.State, 0, [.. label.Gradient], [.. label.PackedHessian]) is var (_, gradient, hessian)
            ? new([.. point.State], 0, [.. gradient], packedHessian: [.. hessian])
            : label;
    }
}
