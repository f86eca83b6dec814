using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>Laws in learned coordinates, against a plant whose V has a closed form.</summary>
public class CoordinateTests
{
    private static readonly RidgePlant Large = new(40);
    private static readonly Lazy<Hjb> Smooth =
        new(() => Hjb.For(Large.Problem().Build()).WithStarts(RidgePlant.Coefficients, Large.Start));

    private static readonly Lazy<FeedbackLaw> Learned = new(() => Smooth.Value.WithSamples(8).WithHessianDirections(4).Learn());

    [Fact]
    public void TheOneDirectionThatMattersIsFound()
    {
        FeedbackLaw law = Learned.Value;
        Assert.Equal(1, law.Report.Fit!.CoordinateCount);
        Assert.Empty(law.Report.Warnings);
        double[] axis = ((ProjectedModel)law.Fitted.Model).Frame.Axes;
        Near.Equal(Vectors.Norm(axis), Math.Abs(Vectors.Dot(axis, Large.Axis)), 1e-8);
        foreach (double[] x in CalibratedError.Probes(RidgePlant.Coefficients).Take(50).Select(Large.Start))
        {
            Near.Equal(Large.Gradient(x), law.ValueFunction.Gradient(x), 1e-4);
            Assert.Equal(Large.Control(x), law.Control(x)[0], 1e-4);
        }
    }

    [Fact]
    public void TheEquilibriumHasItsExactLabel()
    {
        (ValueFunction value, double[] rest) = (Learned.Value.ValueFunction, new double[40]);
        Vector<double> axis = Vector<double>.Build.Dense(Large.Axis);
        Assert.Equal(0, value.Evaluate(rest), 1e-12);
        Assert.InRange(Vectors.Norm(value.Gradient(rest)), 0, 1e-12);
        Near.Equal(
            (Matrix<double>.Build.DenseIdentity(40) + axis.OuterProduct(axis)).Enumerate(),
            value.Hessian(rest).Enumerate(), 1e-10);
    }

    [Fact]
    public void TheTablesGrowWithTheStatesAndNotWithTheirSquare() =>
        Assert.InRange(Learned.Value.SizeInBytes, 4 * 40 * sizeof(float), 10 * 40 * sizeof(float));

    [Theory]
    [InlineData("coordinates")]
    [InlineData("coordinates, parameters")]
    [InlineData("coordinates, not affine")]
    [InlineData("coordinates, a gain that varies")]
    [InlineData("coordinates, an angle")]
    public void TheControlIsThatOfTheWholeCostate(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        foreach (double[] x in LoopPlants.Points(law.Problem, 20))
        {
            double[] costate = new double[x.Length], control = new double[1];
            law.Fitted.Model.Costates(x, costate);
            Assert.True(law.Problem.Plant.Minimiser.Apply([.. x, .. costate], control));
            Near.Equal(control, LoopPlants.Control(law, x), 1e-9);
        }
    }

    [Fact]
    public void AMovingSetPointIsHeldExactly()
    {
        (FeedbackLaw law, var ridge) = (LoopPlants.Named("coordinates, parameters"), new RidgePlant(8));
        foreach (double p in (double[])[-0.3, -0.1, 0.25])
            Assert.Equal(-p * p * p / 4, law.At(p).Control([.. ridge.Axis.Select(w => w * p)])[0], 1e-12);
    }

    [Fact]
    public void FarFromItsSamplesTheLawGrowsLinearlyAndDoesNotJump()
    {
        FeedbackLaw law = LoopPlants.Named("coordinates, conserved");
        foreach (double[] x in LoopPlants.Points(law.Problem, 20))
        {
            double Push(double stretch) => law.Control([.. x[..8].Select(entry => stretch * entry), .. x[8..]])[0];
            double size = Vectors.Norm(x.AsSpan(0, 8));
            Assert.InRange(Math.Abs(Push(1e6)), 0, 2e6 * size);
            for (double stretch = 0.5; stretch < 10; stretch += 0.01)
                Assert.InRange(Math.Abs(Push(stretch + 0.01) - Push(stretch)), 0, 0.2 * size);
        }
    }

    [Fact]
    public void StatesThatDoNotInteractKeepThePolynomialInTheStates()
    {
        ControlProblem problem = ControlProblem.Create(8, 8).WithDynamics((x, u) => [.. x.Select((y, i) => Expr.Sin(y) + u[i])])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon()
            .WithDomain(FieldPlants.Cube(8, 1)).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(24).WithTrajectorySamples(false).Learn();
        Assert.Equal((0, 8), (law.Report.Fit!.CoordinateCount, law.ValueFunction.IndexSet.Dimension));
    }

    [Fact]
    public void ABasisOfTheUsersStaysInTheStates()
    {
        FeedbackLaw law = Hjb.For(new RidgePlant(8).Problem().Build()).WithSamples(16).WithTrajectorySamples(false)
            .WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(8, 2))).Learn();
        Assert.Equal((0, 45), (law.Report.Fit!.CoordinateCount, law.ValueFunction.IndexSet.Count));
    }

    [Fact]
    public void TheThreadsChangeNoBit()
    {
        Hjb hjb = Hjb.For(new RidgePlant(8).Problem().Build()).WithSamples(24).WithMaxThreads(1);
        double[] x = LoopPlants.Points(LoopPlants.Named("coordinates").Problem, 1)[0];
        Assert.Equal(LoopPlants.Named("coordinates").ValueFunction.Gradient(x), hjb.Learn().ValueFunction.Gradient(x));
    }

    [Fact]
    public void ThereAreNoTermsInTheStates() => Assert.Contains("learned coordinates", Assert.Throws<InvalidOperationException>(
        () => LoopPlants.Named("coordinates").ValueFunction.IndexSet).Message);

    [Fact]
    public void LabelsThatTheFitMayNotReadChooseNoCoordinates()
    {
        Hjb hjb = Hjb.For(new RidgePlant(8).Problem().Build()).WithSamples(16).WithTrajectorySamples(false);
        Assert.Equal(
            0, hjb.WithRegression(Regression.Auto().WithOrder(DerivativeOrder.Value)).Learn().Report.Fit!.CoordinateCount);
        Dataset data = hjb.Generate();
        double[] Gradient(Dataset samples) => hjb.WithData(samples)
            .WithRegression(Regression.Auto().WithOrder(DerivativeOrder.Gradient)).Learn()
                .ValueFunction.Gradient([.. data[0].State]);
        Assert.Equal(Gradient(data.WithHessianFraction(0)), Gradient(data));
    }

    [Fact]
    public void AnEquilibriumThatCostsSomethingForOtherParametersIsNotHeld()
    {
        var ridge = new RidgePlant(34);
        ControlProblem problem = ridge.Problem().WithHorizon(3).WithParameters(Box.Symmetric(0.3))
            .WithStateCost((x, p) => (x - [.. ridge.Axis.Select(w => w * p[0])]).SquaredNorm()).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(24).WithTrajectorySamples(false).Learn();

        // Near rest dz/dt = u at the cost (z − p)² + u², so u = p·tanh(T).
        Assert.InRange(law.Report.Fit!.CoordinateCount, 1, 20);
        Assert.Equal(0.2 * Math.Tanh(3), LoopPlants.Control(law, [.. new double[34], 0.2])[0], 0.02);
    }

    [Fact]
    public void ARegulatorOfManyStatesIsItsGain()
    {
        var ridge = new RidgePlant(140);
        FeedbackLaw lqr = FeedbackLaw.Lqr(ridge.Problem().Build());
        double[] x = ridge.Start([1, 0.5, -1]);
        double z = Vectors.Dot(ridge.Axis, x);
        Near.Equal(-z, lqr.Control(x)[0], 1e-9);
        Near.Equal((z * z + Vectors.Dot(x, x)) / 2, lqr.ValueFunction.Evaluate(x), 1e-9);
    }
}
