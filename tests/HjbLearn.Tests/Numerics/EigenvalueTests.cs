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
