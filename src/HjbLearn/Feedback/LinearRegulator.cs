namespace HjbLearn.Feedback;

/// <summary>The linear-quadratic regulator about a problem's equilibrium, as a law like any other.</summary>
internal static class LinearRegulator
{
    /// <exception cref="InvalidProblemException">There is none; the message says why.</exception>
    public static FeedbackLaw For(ControlProblem problem)
    {
        InvalidProblemException.ThrowIfAny(problem.Plant.OperatingPoint?.Obstacles
            ?? ["A regulator needs an equilibrium, and the origin is none. Call WithEquilibrium(state, control)."]);

        // Its value function is the quadratic that is anchored at the equilibrium.
        var box = new ScaledBox(problem.Domain, margin: 0);
        IndexSet terms = IndexSet.TotalDegree(problem.StateCount, 2);
        var coefficients = new double[terms.Count];
        new Anchoring(box, Label(problem.Plant.OperatingPoint!)).Impose(terms, coefficients);
        var function = new ValueFunction(new PolynomialModel(box.Restore(terms, coefficients)));
        return new FeedbackLaw(problem, function, new HamiltonianMinimiser(problem.Plant, linear: true));
    }

    /// <summary>The regulator's value, gradient and Hessian at its equilibrium.</summary>
    public static Sample Label(OperatingPoint point) => new(point.State, 0, new double[point.State.Length], point.Hessian);
}
