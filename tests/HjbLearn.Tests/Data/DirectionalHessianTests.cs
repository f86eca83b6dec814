using HjbLearn.Matlab;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class DirectionalHessianTests : ScratchFolder
{
    private static readonly RidgePlant Ridge = new(12);
    private static readonly Hjb Labels = Hjb.For(Ridge.Problem().Build()).WithSamples(12);

    [Fact]
    public void TheProductsAreTheWholeHessiansAndTheFirstDirectionIsWhereItChanges()
    {
        foreach ((Sample whole, Sample part) in Labels.Generate().Zip(Labels.WithHessianDirections(2).Generate()))
        {
            Assert.Null(part.Hessian);
            Assert.Null(whole.HessianDirections);
            Assert.Equal(whole.Gradient.ToArray(), part.Gradient.ToArray());
            Near.Equal((whole.Hessian! * part.HessianDirections!).Enumerate(), part.HessianProducts!.Enumerate(), 1e-14);
            Near.Equal(1, Math.Abs(Vectors.Dot(Ridge.Axis, [.. part.HessianDirections!.Column(0).Normalize(2)])), 1e-4);
        }
    }

    [Fact]
    public void TheyAreUsualOnlyForOwnStartsInManyStates()
    {
        var ridge = new RidgePlant(100);
        Hjb hjb = Hjb.For(ridge.Problem().Build()).WithSamples(1)
            .WithSolverOptions(new() { Tolerance = 1e-2, Search = SearchEffort.FirstMinimum });
        Hjb own = hjb.WithStarts(RidgePlant.Coefficients, ridge.Start);
        Assert.NotNull(hjb.Generate()[0].Hessian);
        Assert.Equal(24, own.Generate()[0].HessianDirections!.ColumnCount);
        Assert.NotNull(own.WithHessianDirections(100).Generate()[0].Hessian);
    }

    [Fact]
    public void FilesAndCheckpointsKeepThem()
    {
        Hjb hjb = Labels.WithHessianDirections(3).WithSamplesAlong(2).WithHessianFraction(0.5);
        Dataset data = hjb.WithCheckpoint(PathOf("run")).Generate();
        long length = new FileInfo(PathOf("run")).Length;
        data.Save(PathOf("data.csv"));
        MatFile.WriteDataset(PathOf("data.mat"), data);
        Assert.Equal(
            [(3, true), (3, false), (null, true), (null, false)],
            data.Select(s => (s.HessianDirections?.ColumnCount, s.Time == 0)).Distinct());
        Datasets.AssertSame(data, Dataset.Load(PathOf("data.csv")));
        Datasets.AssertSame(data, MatFile.ReadDataset(PathOf("data.mat")));
        Datasets.AssertSame(data, hjb.WithCheckpoint(PathOf("run")).Generate());
        Assert.Equal(length, new FileInfo(PathOf("run")).Length);
    }

    [Theory]
    [InlineData("x1,x2,V,direction1_1,direction1_2\n1,2,3,1,0", "hvp1_1 is missing")]
    [InlineData("x1,x2,V,direction1_1,hvp1_1,hvp1_2\n1,2,3,1,0,1", "direction1_2 is missing")]
    [InlineData("x1,x2,V,direction2_1,hvp2_1\n1,2,3,1,1", "direction1_1 is missing")]
    [InlineData("x1,V,direction1_1,hvp1_1\n1,2,3,", "hvp1_1 is missing")]
    [InlineData("x1,V,direction1_1,hvp1_1,direction2_1,hvp2_1\n1,2,1,4,2,8", "more directions")]
    [InlineData("x1,x2,V,direction0_0,direction0_1,hvp0_0,hvp0_1\n1,2,3,1,0,4,5", "states are numbered from 1")]
    [InlineData("x1,V,direction0_1,hvp0_1\n1,2,1,4", "directions are numbered from 1")]
    [InlineData("x1,x2,V,direction11,direction12,hvp11,hvp12\n1,2,3,1,0,4,5", "or as direction1_1, ... with hvp1_1")]
    [InlineData("x1,V,g1,h1_1,direction1_1,hvp1_1\n1,2,3,4,1,4", "both whole and along")]
    public void ACsvFileThatHasThemInPartIsRefused(string text, string named) =>
        Assert.Contains(named, Assert.Throws<HjbFormatException>(() => Dataset.Load(Write(text))).Message);

    [Fact]
    public void AFitInLearnedCoordinatesUsesThemUnlessTheyMissItsAxes()
    {
        Dataset whole = Labels.Generate();
        FeedbackLaw Fit(Dataset data) => Hjb.For(Ridge.Problem().Build()).WithData(data).WithTrajectorySamples(false).Learn();
        Dataset Along(Matrix<double> d) => new(whole.Select(sample => sample.WithHessianAlong(d, sample.Hessian! * d)));
        FeedbackLaw served = Fit(Along(Matrix<double>.Build.DenseOfColumnArrays(Ridge.Start([3, 0, 0]), Ridge.Start([1, 1, 0]))));
        FeedbackLaw missed = Fit(Along(Matrix<double>.Build.DenseIdentity(12, 2)));
        Assert.Equal((DerivativeOrder.Hessian, DerivativeOrder.Gradient), (served.Report.Fit!.Order, missed.Report.Fit!.Order));
        Assert.InRange(served.ValueFunction.Errors(whole).H2, 0, 1e-5);
        Assert.InRange(served.ValueFunction.Errors(Labels.WithHessianDirections(2).Generate()).H2, 1e-16, 1e-5);
    }

    [Fact]
    public void APolynomialInTheStatesSaysThatItLeftThemOut() => Assert.Contains(
        Regression.Ridge(IndexSet.TotalDegree(12, 2), 1e-9)
            .Fit(Labels.WithHessianDirections(2).Generate(), FieldPlants.Cube(12, 1)).Report!.Warnings,
        warning => warning.Contains("WithHessianDirections(12)", StringComparison.Ordinal));

    [Fact]
    public void InAChartTheyAreStillTheWholeHessiansProducts()
    {
        ControlProblem problem = LoopPlants.Exchange().Build();
        var chart = Chart.Covering(problem.Plant, problem.Domain);
        Sample whole = Hjb.For(problem).WithSamples(1).Generate()[0], part = chart.Map(whole.WithDirections(1, problem.Plant));
        Near.Equal((chart.Map(whole).Hessian! * part.HessianDirections!).Enumerate(), part.HessianProducts!.Enumerate(), 1e-12);
    }

    [Fact]
    public void BadMatricesAreRefused()
    {
        (var sample, Matrix<double> one) = (new Sample([1, 2], 3), Matrix<double>.Build.Dense(2, 1, 1));
        Assert.Throws<ArgumentException>("directions", () => sample.WithHessianAlong(one.Transpose(), one));
        Assert.Contains(
            "must be 2 by 1 to match directions",
            Assert.Throws<ArgumentException>("products", () => sample.WithHessianAlong(one, one.Append(one))).Message);
        Assert.Throws<ArgumentException>("products", () => sample.WithHessianAlong(one, one * double.NaN));
    }

    [Theory]
    [InlineData(6)]
    [InlineData(60)]
    public void TheLeadingEigenvectorsAreThoseOfTheLargestMagnitudes(int n)
    {
        var rod = new Rod(n);
        Matrix<double> found = LeadingEigenvectors.Of(rod.Modal(k => k < 5 ? Math.Pow(-0.1, k) : 0), 3);
        Near.Equal(rod.Modal(k => k < 3 ? 1 : 0).Enumerate(), (found * found.Transpose()).Enumerate(), 1e-10);
        Matrix<double> any = LeadingEigenvectors.Of(Matrix<double>.Build.Dense(n, n), 3);
        Near.Equal(Matrix<double>.Build.DenseIdentity(3).Enumerate(), (any.Transpose() * any).Enumerate(), 1e-12);
    }
}
