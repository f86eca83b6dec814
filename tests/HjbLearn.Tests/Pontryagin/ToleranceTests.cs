using Xunit.Abstractions;

namespace HjbLearn.Tests;

/// <summary>A label is within its tolerance, in the norm that the tolerance is stated in, and a looser one costs less.</summary>
public class ToleranceTests(ITestOutputHelper output)
{
    private static readonly double[] Asked = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];

    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("satellite")]
    [InlineData("allen-cahn")]
    public void EveryToleranceHoldsAgainstSciPy(string name) => Check(
        TestProblems.Named(name),
        [.. Dataset.Load(TestFiles.Reference(name)).Select(row => new Truth(
            [.. row.State], row.Value, [.. row.Gradient], row.Hessian!.ToColumnMajorArray()))]);

    [Theory]
    [InlineData("relaxation", 60)]
    [InlineData("pendulum", 40)]
    [InlineData("duffing", 10)]
    [InlineData("boost", 30)]
    [InlineData("car", 30)]
    [InlineData("arm", 30)]
    [InlineData("acrobot", 20)]
    [InlineData("tanks", 20)]
    public void EveryToleranceHoldsAgainstAFarTighterSolve(string name, int starts)
    {
        ControlProblem problem = Named(name);
        var tight = new PontryaginSolver(problem, new SolverOptions { Tolerance = 1e-10 });
        var random = new Random(1);
        Check(problem, [.. Enumerable.Range(0, starts).Select(_ =>
        {
            double[] x = [.. problem.Domain.Lower.Zip(problem.Domain.Upper, (low, high) => low + (high - low) * random.NextDouble())];
            OptimalTrajectory found = tight.Solve(x);
            return new Truth(x, found.Value, [.. found.Gradient], found.Hessian.ToColumnMajorArray());
        })]);
    }

    [Fact]
    public void ALooserToleranceTakesLessWork()
    {
        var stages = new SolverStages(CompiledProblem.Of(TestProblems.Satellite.Plant));
        ScaledModel model = stages.Problem.Model;
        long Work(double tolerance) => Dataset.Load(TestFiles.Reference("satellite")).Take(20).Sum(row =>
        {
            stages.Budget.Reset(100_000, default);
            Assert.NotNull(new Multistart(stages, model.PointAt(model.Plant.Scale(row.State.AsSpan())))
                .Solve(thorough: false, automatic: false, [], Tolerances.For(tolerance, keepHessian: true), keepPath: false).Solution);
            return stages.Budget.Spent;
        });

        Assert.True(Work(1e-3) < Work(1e-6) && Work(1e-6) < Work(1e-9));
    }

    private static ControlProblem Named(string name) => name switch
    {
        // Its Hessian feels a step of the path twenty times over.
        "relaxation" => TestProblems.BoundedVanDerPol,

        // It rings for tens of periods, which a long step damps away at either order.
        "duffing" => TestProblems.Unit(2, (x, u) => [x[1], u[0] - 8 * x[0] - 4 * Expr.Pow(x[0], 3) - 0.1 * x[1]])
            .WithControlCost(20).Build(),
        "pendulum" => TextbookPlants.Pendulum().Build(),
        "boost" => TextbookPlants.Boost().Build(),
        "car" => TextbookPlants.Car().Build(),
        "arm" => TextbookPlants.Arm().Build(),
        "acrobot" => TextbookPlants.Acrobot().Build(),
        _ => TextbookPlants.Tanks().Build(),
    };

    private void Check(ControlProblem problem, Truth[] truths)
    {
        double[] units = problem.Plant.Units;
        IEnumerable<double> Slopes(IEnumerable<double> gradient) => gradient.Select((entry, a) => entry * units[a]);
        IEnumerable<double> Curvatures(double[] hessian) =>
            hessian.Select((entry, i) => entry * units[i / units.Length] * units[i % units.Length]);
        foreach (double tolerance in Asked)
        {
            var solver = new PontryaginSolver(problem, new SolverOptions { Tolerance = tolerance });
            double value = 0, gradient = 0, hessian = 0;
            foreach (Truth truth in truths)
            {
                OptimalTrajectory found = solver.Solve(truth.State);
                value = Math.Max(value, Near.Error([truth.Value], [found.Value]));
                gradient = Math.Max(gradient, Near.Error(Slopes(truth.Gradient), Slopes(found.Gradient)));
                hessian = Math.Max(hessian, Near.Error(Curvatures(truth.Hessian), Curvatures(found.Hessian.ToColumnMajorArray())));
            }

            output.WriteLine($"Worst at {tolerance}: value {value:E1}, gradient {gradient:E1}, Hessian {hessian:E1}");
            Assert.All([value, gradient, hessian], error => Assert.InRange(error, 0, tolerance));
        }
    }

    private sealed record Truth(double[] State, double Value, double[] Gradient, double[] Hessian);
}
