using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.OdeSolvers;
using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class ClosedFormTests
{
    private static readonly double[] Starts = [-2, -0.7, 1e-6, 0.3, 1.5];

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1)]
    [InlineData(200)]
    public void AnIntegratorHasTheValueOfTanh(double horizon) =>
        Check(Scalar(_ => 0).WithHorizon(horizon),
            x => [x * x * Math.Tanh(horizon), 2 * x * Math.Tanh(horizon), 2 * Math.Tanh(horizon)]);

    [Theory]
    [InlineData(0.5)]
    [InlineData(1.55)]
    public void ARewardedIntegratorHasTheValueOfTan(double horizon) => Check(
        Scalar(_ => 0).WithStateCost(x => -x[0] * x[0]).WithHorizon(horizon),
        x => [-x * x * Math.Tan(horizon), -2 * x * Math.Tan(horizon), -2 * Math.Tan(horizon)]);

    [Fact]
    public void ACubicPlantOverAllTime() => Check(Scalar(x => Pow(x, 3)).WithInfiniteHorizon(), x =>
    {
        double root = Math.Sqrt(Math.Pow(x, 4) + 1);
        return [(Math.Pow(x, 4) + x * x * root + Math.Asinh(x * x)) / 2, 2 * x * (x * x + root),
            6 * x * x + 2 * root + 4 * Math.Pow(x, 4) / root];
    });

    [Fact]
    public void ABoundedIntegratorOverAllTime() => Check(
        Scalar(_ => 0).WithControlBounds([-1], [1]).WithInfiniteHorizon(), x => Saturated(Math.Abs(x), Math.Sign(x)));

    [Fact]
    public void AOneSidedBoundActsOnOneSide() => Check(
        Scalar(_ => 0).WithControlBounds([-1], [double.PositiveInfinity]).WithInfiniteHorizon(),
        x => x > 0 ? Saturated(x, 1) : [x * x, 2 * x, 2]);

    [Fact]
    public void AStateDependentGainAndATrimPoint()
    {
        // With z = ln x and v = u - 3 the plant is dz/dt = v, so V = (ln x)².
        var solver = new PontryaginSolver(ControlProblem.Create(1, 1)
            .WithDynamics((x, u) => [x[0] * (u[0] - 3)])
            .WithStateCost(x => Pow(Log(x[0]), 2))
            .WithControlCost(1)
            .WithEquilibrium([1], [3])
            .WithInfiniteHorizon()
            .WithDomain([0.2], [5])
            .Build());
        foreach (double x in (double[])[0.2, 0.9, 2, 5])
        {
            OptimalTrajectory found = solver.Solve([x]);
            double z = Math.Log(x);
            CheckLabel([z * z, 2 * z / x, 2 * (1 - z) / (x * x)], found);
            foreach (double t in (double[])[0, 0.37, 2.9, 100])
            {
                double now = z * Math.Exp(-t);
                Near.Equal([Math.Exp(now), 3 - now, 2 * now / Math.Exp(now)],
                    [.. found.State(t), .. found.Control(t), .. found.Costate(t)], 1e-5);
            }
        }
    }

    [Fact]
    public void RandomLinearQuadraticProblemsMatchTheRiccatiEquation() => Gen.Int[0, 1_000_000].ForAll(12, seed =>
    {
        var random = new Random(seed);
        int n = random.Next(2, 6), m = random.Next(1, 4);
        Matrix<double> Draw(int rows, int columns) =>
            Matrix<double>.Build.Dense(rows, columns, (_, _) => 2 * random.NextDouble() - 1);
        Matrix<double> Positive(int size) =>
            Draw(size, size) is var root ? root * root.Transpose() + 0.2 * Identity(size) : null!;
        Matrix<double> a = Draw(n, n), b = Draw(n, m), q = Positive(n), r = Positive(m), end = Positive(n);
        ControlProblem problem = ControlProblem.Create(n, m)
            .WithDynamics((x, u) => a * x + b * u)
            .WithStateCost(x => x.Dot(q * x))
            .WithControlCost(r)
            .WithTerminalCost(x => x.Dot(end * x))
            .WithHorizon(2)
            .WithDomain([.. Enumerable.Repeat(-1.0, n)], [.. Enumerable.Repeat(3.0, n)])
            .Build();

        Matrix<double> authority = b * r.Solve(b.Transpose());
        Matrix<double> Square(Vector<double> entries) => Matrix<double>.Build.Dense(n, n, entries.ToArray());
        Vector<double> Flat(Matrix<double> matrix) => Vector<double>.Build.Dense(matrix.ToColumnMajorArray());
        Matrix<double> p = Square(RungeKutta.FourthOrder(Flat(end), 0, 2, 4001, (_, entries) =>
            Square(entries) is var s ? Flat(a.Transpose() * s + s * a - s * authority * s + q) : null!)[^1]);

        Vector<double> start = Draw(n, 1).Column(0);
        OptimalTrajectory found = new PontryaginSolver(problem).Solve(start.ToArray());
        Near.Equal(start * p * start, found.Value, 1e-6);
        Near.Equal(2 * p * start, found.Gradient, 1e-6);
        Near.Equal(Flat(2 * p), Flat(found.Hessian), 1e-6);

        static Matrix<double> Identity(int size) => Matrix<double>.Build.DenseIdentity(size);
    });

    private static double[] Saturated(double size, int sign) =>
        size <= 1
            ? [size * size, 2 * size * sign, 2]
            : [(size * size * size + 3 * size - 1) / 3, (size * size + 1) * sign, 2 * size];

    private static void Check(ControlProblemBuilder problem, Func<double, double[]> label)
    {
        var solver = new PontryaginSolver(problem.Build());
        foreach (double x in Starts)
            CheckLabel(label(x), solver.Solve([x]));
        Near.Equal(label(0), solver.Solve([0]) is var rest ? [rest.Value, rest.Gradient[0], rest.Hessian[0, 0]] : [], 1e-6);
    }

    private static void CheckLabel(double[] label, OptimalTrajectory found)
    {
        Near.Equal(label[0], found.Value, 1e-6);
        Near.Equal(label[1], found.Gradient[0], 1e-6);
        Near.Equal(label[2], found.Hessian[0, 0], 1e-6);
    }
}
