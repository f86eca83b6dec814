namespace HjbLearn.Feedback;

/// <summary>
/// The discrete linear-quadratic regulator of a problem that is solved in stages, with its moves, delay and discount.
/// </summary>
/// <remarks>
/// One stage of the linearised plant with the regulator's value at its end is the regulator itself. Limits take the plant as it
/// is, and more stages; a preview takes one for each of its samples.
/// </remarks>
internal static class SampledRegulator
{
    private const int StagesWithLimits = 32;

    /// <exception cref="InvalidProblemException">There is none.</exception>
    public static FeedbackLaw For(ControlProblem problem)
    {
        Plant plant = problem.Plant;
        Plant linear = plant.With(plant.Equilibrium, plant.Trim, plant.Family, newModel: Linearised(plant));
        bool isLimited = plant.Limits is not null || plant.Stepping!.MoveBounds is not null;
        Plant planned = isLimited ? plant : linear;
        var model =
            new StageModel(planned, PlanSchemes.For(planned, isLimited ? PlanSchemes.Sound : PlanSchemes.Exact), isExact: true);
        PlanTail tail = PlanTail.AtRest(model) ?? throw new InvalidProblemException([PlanTail.NoRest]);
        IValueModel value = LinearRegulator.Quadratic(plant, rest => tail.Label([.. rest, .. plant.TrimAt(rest)], plant))!;
        int stages = Math.Max(plant.Preview, isLimited ? StagesWithLimits : 1);
        return FeedbackLaw.From(
            problem, new(WrappedModel.Around(value, plant, plant.Turns, followsSetPoint: true)),
            new RecedingPlan(model, stages, tail, [.. Guess.For(plant, 1).Take(1)]), model.Scheme);
    }

    /// <summary>The model with its dynamics to first order about the equilibrium, and its cost to second.</summary>
    private static Tape Linearised(Plant plant)
    {
        (ExprGraph own, ExprGraph g, int size) = (new(), new(), plant.States + plant.Controls);
        int[] outputs = own.Inline(plant.Model, own.Inputs(0, size)), point = g.Inputs(0, size);
        int[] rest = plant.RestAndTrimAt(g, point[..plant.States]);
        int[] way =
            [.. plant.Turns.Difference(g, point[..plant.States], rest), .. point.Zip(rest, g.Subtract).Skip(plant.States)];
        int[] AtRest(int[] nodes) => g.Inline(own.ToTape(size, nodes), rest);
        int[] cost = AtRest(Derivatives.SecondOrder(own, outputs[^2], size));
        IEnumerable<int> slopes =
            cost[(1 + size)..].Chunk(size).Select((row, a) => g.Add(cost[1 + a], g.Scale(0.5, g.Dot(row, way))));
        return g.ToTape(
            size,
            [.. AtRest(Derivatives.DenseJacobian(own, outputs[..^2], size)).Chunk(size).Select(row => g.Dot(row, way)),
                g.Dot(slopes, way), g.Zero]);
    }
}
