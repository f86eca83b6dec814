using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Tests;

public class EigenvalueTests
{
    private const int Order = 61;

    [Theory]
    [InlineData(1)]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void ADenseMatrixHasThoseOfMathNetInAnyUnit(double unit)
    {
        Matrix<double> matrix = Matrix<double>.Build.Dense(Order, Order, (i, j) => PositionHash.Uniform(i, j) - 0.5);
        Complex[] found = Eigenvalues.Of(unit * matrix);
        Match(matrix.Evd().EigenValues, found.Select(value => value / unit), 1e-12);
        Assert.All(found, value => Assert.Contains(Complex.Conjugate(value), found));
    }

    [Fact]
    public void ARodHasItsRatesOfDecay()
    {
        var rod = new Rod(Order);
        Match(Enumerable.Range(0, Order).Select(k => (Complex)rod.Decay(k)), Eigenvalues.Of(rod.Modal(rod.Decay)), 1e-11);
    }

    [Fact]
    public void ACycleWhichTheUsualShiftsLeaveAloneHasTheRootsOfUnity() => Match(
        Enumerable.Range(0, Order).Select(k => Complex.FromPolarCoordinates(1, Math.Tau * k / Order)),
        Eigenvalues.Of(Matrix<double>.Build.Dense(Order, Order, (i, j) => j == (i + 1) % Order ? 1 : 0)),
        1e-13);

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void AChainOfIntegratorsHasOnlyZeros(double link) => Assert.All(
        Eigenvalues.Of(Matrix<double>.Build.Dense(Order, Order, (i, j) => j == i + 1 ? link : 0)),
        value => Assert.Equal(0, value));

    [Fact]
    public void AMatrixOnWhichMathNetCyclesIsRegulated()
    {
        // With Q = R = I the closed loop has the stable eigenvalues of the Hamiltonian matrix, whose squares sum to this.
        var a = Matrix<double>.Build.DenseOfRowArrays(
            [0, 1, 0, 0, 0], [-1, 1, 0, 0, -1], [-1, 0, 1, 0, 0], [0, 0, 0, -1, 0], [0, -1, 0, -1, 0]);
        ControlProblemBuilder plant = ControlProblem.Create(5, 5).WithDynamics((x, u) => a * x + u).WithControlCost(1)
            .WithStateCost(x => x.SquaredNorm()).WithInfiniteHorizon().WithDomain(Box.Symmetric(1, 1, 1, 1, 1));
        LawReport report = FeedbackLaw.Lqr(plant.Build()).Report;
        Near.Equal((a * a).Trace() + 5, report.ClosedLoopEigenvalues.Sum(pole => (pole * pole).Real), 1e-12);
        Assert.True(FeedbackLaw.Lqr(plant.WithSampleTime(0.1).Build()).Report.IsLocallyStable);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(20)]
    [InlineData(320)]
    public void SparseMatricesHaveTheTracesOfTheirPowers(int decades)
    {
        var random = new Random(decades);
        double Entry(int i, int j) => random.Next(3) > 0 ? 0 : random.Next(-1, 2) * Math.Pow(10, -random.Next(decades + 1));
        for (int trial = 0; trial < 3000; trial++)
        {
            int n = random.Next(1, 8);
            Matrix<double> matrix = Matrix<double>.Build.Dense(n, n, Entry), power = matrix;
            (Complex[] values, double size) = (Eigenvalues.Of(matrix), Math.Max(1e-30, matrix.InfinityNorm()));
            for (int k = 1; k <= n; k++, power *= matrix)
                Assert.Equal(power.Trace(), values.Sum(value => Complex.Pow(value, k).Real), 1e-12 * Math.Pow(size, k));
            Assert.Equal(matrix.Trace(), Eigenvalues.OfSymmetric(matrix).EigenValues.Sum().Real, 1e-12 * size);
        }
    }

    private static void Match(IEnumerable<Complex> expected, IEnumerable<Complex> actual, double tolerance)
    {
        List<Complex> left = [.. actual];
        foreach (Complex value in expected)
        {
            Complex nearest = left.MinBy(other => (other - value).Magnitude);
            Assert.InRange((nearest - value).Magnitude, 0, tolerance);
            left.Remove(nearest);
        }

        Assert.Empty(left);
    }
}
