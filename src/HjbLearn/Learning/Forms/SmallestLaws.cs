namespace HjbLearn.Learning.Forms;

/// <summary>The laws that take no sample, which a size limit falls back on.</summary>
internal static class SmallestLaws
{
    /// <summary>The linear-quadratic regulator, and then any smaller form of it; none where the problem has none.</summary>
    public static FeedbackLaw[] Of(ControlProblem problem)
    {
        Plant plant = problem.Plant;
        if (Regulator(problem) is not { } regulator)
            return [];

        // An economic cost's gradient at the equilibrium changes with the parameters, so no one label serves them all.
        if (plant is { Storage: not null, Parameters: > 0 })
            return [regulator];

        // A family's gain is fixed at the nominal one. Many states with few actuators need only the gain's rows.
        Sample label = LinearRegulator.Label(plant.OperatingPoint!)!;
        IValueModel other = regulator.Fitted.Model.Core is PolynomialModel { Chart: not null } scheduled
            ? scheduled with { Polynomial = FixedGain(scheduled.Polynomial, label, plant.SlowAxes) }
            : new QuadraticModel(plant.Domain, label);
        other = WrappedModel.Around(other, plant, plant.Turns, followsSetPoint: true);
        return other.Bytes(plant.Reads) < regulator.SizeInBytes
            ? [regulator, LinearRegulator.From(problem, other)]
            : [regulator];
    }

    /// <exception cref="InvalidOperationException">The problem has a regulator, and no form of it fits.</exception>
    public static void RequireRoom(ControlProblem problem, long? limit)
    {
        if (limit is { } bytes && Of(problem) is [.., var smallest] && smallest.SizeInBytes > bytes)
            throw NoRoom(bytes, smallest.SizeInBytes, "a linear-quadratic regulator");
    }

    public static InvalidOperationException NoRoom(long allowed, long needed, string kind) => new(
        $"No law fits in the {allowed} bytes that WithMaxLawSize allows: the smallest, {kind}, takes {needed} bytes. Allow at " +
        "least that many.");

    /// <summary>Null where there is none, it cannot be held, or some parameters have none.</summary>
    public static FeedbackLaw? Regulator(ControlProblem problem)
    {
        try
        {
            return problem.Plant is { Stepping: null, OperatingPoint.Obstacles: [] } ? LinearRegulator.For(problem) : null;
        }
        catch (InvalidProblemException)
        {
            return null;
        }
    }

    /// <summary>One label's quadratic in the departure from each equilibrium, on the box of a polynomial in a chart.</summary>
    private static Polynomial FixedGain(Polynomial scheduled, Sample label, int[] slow)
    {
        int n = label.State.Length;
        var box = new ScaledBox(scheduled.Domain, scheduled.Margin);
        var across = new Sample(
            new double[n], 0, new double[n],
            label.Hessian!.MapIndexed((i, j, entry) => slow.Contains(i) || slow.Contains(j) ? 0 : entry));
        return new Anchoring(box, across).TaylorPolynomial(box);
    }
}
