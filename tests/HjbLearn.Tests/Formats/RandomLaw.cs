using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// A law drawn from a seed, quick to make and of no use but to be stored. Its plant is stable, and is bent by random expressions
/// of every operation. It may have a hold, bounds, constraints, a parameter, a solved trim and data far outside its domain.
/// </summary>
internal sealed class RandomLaw
{
    /// <summary>Each is finite for any argument, and smooth at all but a few.</summary>
    private static readonly Func<Expr, Expr, Expr>[] Operations =
    [
        (a, b) => a + b, (a, b) => -a - b, (a, b) => a * b, (a, b) => a / (2 + b * b), (a, _) => Sin(a), (a, _) => Cos(a),
        (a, _) => Tan(Sin(a)), (a, _) => Asin(Sin(a) / 2), (a, _) => Acos(Cos(a) / 2), (a, _) => Atan(a),
        (a, b) => Atan2(a, 1 + b * b), (a, _) => Sinh(a) / Cosh(a), (a, _) => Tanh(a), (a, _) => Exp(-a * a),
        (a, _) => Log(1 + a * a), (a, _) => Sqrt(1 + a * a), (a, b) => Pow(2 + Sin(a), Cos(b)), (a, _) => Pow(a, 3),
        (a, _) => Abs(a - 0.37), (a, b) => Min(a, b + 0.41), (a, b) => Max(a, b - 0.43), (a, _) => 1 / (1 + Exp(-2 * a)),
        (a, _) => Log(1 + Exp(a)), (a, _) => Log(Cosh(a)), (a, b) => Log(Exp(a) + Exp(b)),
    ];

    private readonly Random _random;

    /// <summary>The operations take turns, so that a few seeds in a row use them all.</summary>
    private int _turn;

    public RandomLaw(int seed)
    {
        (_random, _turn) = (new(seed), 7 * seed);
        int n = _random.Next(1, 3), m = _random.Next(1, n + 1);
        bool hasParameter = Toss(), isHeld = Toss(), isSolved = Toss();
        Func<ExprVector, Expr> force = Expression(2), gain = Expression(1), wall = Expression(1);
        Expr Bend(ExprVector x, Expr p) => Tanh(force([.. x, p])) - (isSolved ? 0 : Tanh(force([.. 0 * x, p])));
        ExprVector Rates(ExprVector x, ExprVector u, Expr p) =>
            [.. x.Select((y, i) => (2 + Sin(gain([.. x, p])) / 2) * u[i % m] - (i + 1) * y + (i == 0 ? Bend(x, p) / 4 : 0))];

        ControlProblemBuilder builder = ControlProblem.Create(n, m).WithDomain(Box.Symmetric(Each(n, 1)));
        builder = hasParameter
            ? builder.WithParameters(new Box([0], [0.5])).WithDynamics((x, u, p) => Rates(x, u, p[0]))
            : builder.WithDynamics((x, u) => Rates(x, u, 0.3));
        builder = Toss()
            ? builder.WithStateCost(x => x.SquaredNorm()).WithControlCost(0.5)
            : builder.WithRunningCost((x, u) => x.SquaredNorm() + u.SquaredNorm() + (isHeld ? 0 : Log(Cosh(u[0]))));
        builder = isSolved ? builder.WithEquilibriumNear(new double[n], new double[m]) : builder;
        builder = isHeld ? builder.WithSampleTime(0.05) : builder;
        builder = Toss() ? builder.WithControlBounds(Each(m, -1), Each(m, Toss() ? 2 : double.PositiveInfinity)) : builder;
        builder = Toss() ? builder.WithStateBounds(Each(n, double.NegativeInfinity), Each(n, 1.5)) : builder;
        builder = Toss() ? builder.WithConstraint((x, u) => u.SquaredNorm() + Tanh(wall(x)) - 4) : builder;
        ControlProblem problem = builder.WithInfiniteHorizon().Build();
        Law = Toss() ? FeedbackLaw.Lqr(problem) : Fitted(problem);
    }

    public FeedbackLaw Law { get; }

    private static double[] Each(int count, double value) => [.. Enumerable.Repeat(value, count)];

    private bool Toss() => _random.Next(2) == 0;

    private Func<ExprVector, Expr> Expression(int depth)
    {
        if (depth == 0)
        {
            (int input, double slope, double offset) = (_random.Next(6), 0.5 + _random.NextDouble(), _random.NextDouble());
            return inputs => slope * inputs[input % inputs.Count] + offset;
        }

        Func<Expr, Expr, Expr> operation = Operations[_turn++ % Operations.Length];
        Func<ExprVector, Expr> left = Expression(depth - 1), right = Expression(depth - 1);
        return inputs => operation(left(inputs), right(inputs));
    }

    /// <summary>The data are near the true value function, but for one start that is up to 1e100 times too far out.</summary>
    private FeedbackLaw Fitted(ControlProblem problem)
    {
        (int n, int k) = (problem.StateCount, problem.ParameterCount);
        var box = new Box([.. Each(n, -1), .. Each(k, 0)], [.. Each(n, 1), .. Each(k, 0.5)]);
        Dataset data = Dataset.FromFunction(x => x[..n].SquaredNorm() / 4 + Pow(x[0], 4) / 50, box, 12);
        double far = Math.Pow(10, Math.Pow(100, _random.NextDouble()));
        return Hjb.For(problem).WithData(new([.. data, new Sample([.. Each(n, far), .. Each(k, 0.25)], far)]))
            .WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(n + k, 4))).WithTrajectorySamples(false).Learn();
    }
}
