using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>The coarse dynamic programming.</summary>
public class RouteSearchTests
{
    [Fact]
    public void ALegIsIntegratedWithItsCost()
    {
        // Under u = 1/2, dx/dt = u - x goes from 1 as (1 + e⁻ᵗ)/2.
        (RouteSearch search, double[] point) = From(TestPaths.Integrator(3).WithDynamics((x, u) => [u[0] - x[0]]), 1);
        point[1] = 0.5;
        double t = search.Leg, cost = search.Advance(point, t), left = Math.Exp(-t);
        Near.Equal([(1 + left) / 2, (2 * t + 2 * (1 - left) + (1 - left * left) / 2) / 4], [point[0], cost], 1e-4);
    }

    [Fact]
    public void TheBestRouteCostsALittleMoreThanTheOptimumAndNoneRunsPastTheCeiling()
    {
        (RouteSearch search, double[] start) = From(TestProblems.Scalar(_ => 0).WithInfiniteHorizon(), 2);
        List<Route> routes = search.Routes(start, ceiling: 6, effort: 1);

        // V = 4. The multistart counts on a route being at most 30% dearer than its minimum.
        Assert.InRange(routes[0].Estimate, 4, 1.3 * 4);
        Assert.Equal(routes.OrderBy(route => route.Estimate), routes);
        Assert.All(routes, route => Assert.InRange(route.End.Cost, 0, Math.Min(6, route.Estimate)));

        // No way to where the regulator takes over costs so little.
        Assert.Empty(search.Routes(start, ceiling: 3, effort: 1));
    }

    [Fact]
    public void AWeakMotorIsRoutedThroughSeveralSwings()
    {
        // The bound is from dynamic programming on a 401 × 401 grid. A push cannot lift the pendulum; it must swing back first.
        ControlProblemBuilder pendulum = ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [x[1], u[0] + Sin(x[0]) - 0.1 * x[1]])
            .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.1 * x[1] * x[1])
            .WithControlCost(0.1)
            .WithControlBounds([-0.5], [0.5])
            .WithHorizon(15)
            .WithDomain(Box.Symmetric(Math.PI, 3));
        (RouteSearch search, double[] start) = From(pendulum, 2.88582, -0.840738);
        Route best = search.Routes(start, double.PositiveInfinity, effort: 1)[0];
        Assert.InRange(best.Estimate, 0.9 * 15.3, 1.15 * 15.3);

        // Each waypoint follows from the one before, under a control within the bounds.
        List<double> speeds = [];
        for (Waypoint stop = best.End; stop.Previous is { } before; stop = before)
        {
            double[] point = [.. before.Point[..2], .. stop.Point[2..]];
            Assert.Equal(stop.Cost, before.Cost + search.Advance(point, search.Leg));
            Assert.Equal(stop.Point, point);
            Assert.InRange(point[2], -0.5, 0.5);
            speeds.Add(point[1]);
        }

        Assert.Equal(best.Legs, speeds.Count);
        Assert.True(speeds.Min() < 0 && speeds.Max() > 0);
    }

    [Fact]
    public void APlantTooStiffForExplicitStepsIsNotSearched()
    {
        (RouteSearch search, double[] start) = From(
            ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], 1e-6 * u[0] - 1e-3 * Sin(1e6 * x[1])])
                .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithHorizon(5).WithDomain(Box.Symmetric(1, 1)),
            1, 0);
        Assert.Empty(search.Routes(start, double.PositiveInfinity, effort: 1));
    }

    private static (RouteSearch, double[]) From(ControlProblemBuilder problem, params double[] state)
    {
        var compiled = CompiledProblem.Of(problem.Build().Plant);
        return (new RouteSearch(compiled), compiled.Model.PointAt(compiled.Model.Plant.Scale(state)));
    }
}
