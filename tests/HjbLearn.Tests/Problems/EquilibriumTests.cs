using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class EquilibriumTests
{
    [Fact]
    public void TheReactorsTrimIsFoundForEveryParameterFromTheRoundedOne()
    {
        ControlProblem problem = TextbookPlants.ScheduledReactor().Build();
        foreach (double[] p in LoopPlants.Points(problem, 20).Select(point => point[2..]))
        {
            double left = 1 / (1 + 7.2e10 * Math.Exp(-8750 / p[0]));
            Near.Equal([left, p[0]], problem.At(p).EquilibriumState, 1e-12);
            Assert.Equal(
                p[0] - (350 - p[0] + 5e4 / 239 * (1 - left)) / (p[1] * 5e4 / 23900), problem.At(p).EquilibriumControl[0], 1e-9);
        }

        Assert.Contains("The trim was solved for: u = (300.002)", FeedbackLaw.Lqr(problem).ToString());
    }

    [Fact]
    public void ATrimWithAKinkOrManyParametersIsExactToo()
    {
        ControlProblem drag = LoopPlants.Drag().Build(), uptake = LoopPlants.Regulate(1).WithDomain([0.2], [3])
            .WithParameters(new Box([0.5, 0.5, 0.5, 0.5, 0.5], [2, 2, 2, 2, 2])).WithStateCost((x, p) => Pow(x[0] - p[0], 2))
            .WithDynamics((x, u, p) => [p[1] * u[0] - p[2] * x[0] / (p[3] + x[0]) / p[4]]).WithEquilibriumNear([1], [1]).Build();
        foreach (double[] p in LoopPlants.Points(uptake, 20).Select(point => point[1..]))
        {
            Near.Equal([p[2] * p[0] / (p[3] + p[0]) / p[4] / p[1]], uptake.At(p).EquilibriumControl, 1e-12);
            Assert.Equal((p[0] - 1.2) * Math.Abs(p[0] - 1.2), drag.At(p[0] - 1.2).EquilibriumControl[0], 1e-12);
        }
    }

    [Fact]
    public void AControlThatWouldPassItsBoundLeavesTheRestToAnother()
    {
        ControlProblemBuilder pumps = ControlProblem.Create(1, 2).WithDynamics((x, u) => [u[0] + u[1] - x[0]])
            .WithStateCost(x => Pow(x[0] - 0.8, 2)).WithControlCost(1).WithInfiniteHorizon().WithDomain([0], [2])
            .WithEquilibriumNear([0.8], [0.5, 0]);
        Near.Equal([0.7, 0.1], pumps.WithControlBounds([-5, -0.1], [5, 0.1]).Build().EquilibriumControl, 1e-12);
        Assert.Contains(
            "beyond", Assert.Throws<InvalidProblemException>(pumps.WithControlBounds([0, 0], [0.6, 0.1]).Build).Message);
    }

    [Fact]
    public void OfEqualSteadyStatesTheNearestIsTaken()
    {
        // Any u₀ + 2u₁ = 1 holds x = 1, and the weights make the nearest to (0, 0) the cheapest.
        ControlProblem twoPumps = ControlProblem.Create(1, 2).WithDynamics((x, u) => [u[0] + 2 * u[1] - x[0]])
            .WithStateCost(x => Pow(x[0] - 1, 2)).WithControlCost(1).WithInfiniteHorizon().WithDomain([0], [2])
            .WithEquilibriumNear([0.7], [0, 0]).Build();
        Near.Equal([1, 0.2, 0.4], [.. twoPumps.EquilibriumState, .. twoPumps.EquilibriumControl], 1e-11);

        ControlProblem turned = TextbookPlants.Pendulum().WithStateCost(x => 1 - Cos(x[0]) + x[1] * x[1])
            .WithEquilibriumNear([6, 0.3], [0.1]).Build();
        Near.Equal([2 * Math.PI, 0], turned.EquilibriumState, 1e-12);
    }

    [Fact]
    public void AParameterWithoutASoundEquilibriumIsNamed()
    {
        void Refused(ControlProblemBuilder builder, params string[] words) =>
            Assert.All(words, word => Assert.Contains(word, Assert.Throws<InvalidProblemException>(builder.Build).Message));

        ControlProblemBuilder scalar = LoopPlants.Scalar(), two = LoopPlants.Regulate(2).WithParameters(new Box([-1], [0.2]));
        Refused(
            two.WithDynamics((x, u, p) => [x[0] * x[0] + p[0], u[0]]).WithEquilibriumNear([-0.6, 0], [0]),
            "No trim exists",
            "for p = (0.");
        Refused(scalar.WithControlBounds([-1], [1]), "beyond the control bounds", "p = (");
        Refused(scalar.WithControlBounds([-1], [1]).WithEquilibriumNear([0], [0]), "beyond the control bounds", "p = (");
        Refused(scalar.WithEquilibrium(p => [p[1]], _ => [0]), "no equilibrium for p = (");
        Refused(scalar.WithEquilibrium(p => [p[1], 0], _ => [0]), "must have 1 components");
        Refused(
            scalar.WithStateCost((x, p) => Pow(x[0] * x[0] - 1, 2) + 3 * p[0] * x[0]).WithEquilibriumNear([1], [0]),
            "could not be written as a function");
        Refused(two.WithDynamics((x, u, p) => [x[0] + (p[0] + 0.37) * u[0], -x[1]]), "Near p = (-0.3", "cannot be stabilised");
        Refused(
            two.WithDynamics((x, u, p) => [(p[0] + 1.5) * x[1], u[0] - (p[0] + 1.5) * x[0]]).WithSampleTime(3),
            "p = (-0.45", "sample time of 3");
        Refused(two.WithDynamics((x, u, p) => [p[0] * x[0], u[0]]), "For p = (0.2)", "unstabilisable", "x[0]");
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.1)]
    public void AStablePlantWhoseCostHasNoCurvatureIsLeftAloneAtEveryParameter(double? h)
    {
        ControlProblemBuilder plant = LoopPlants.Regulate(2).WithParameters(new Box([1], [2]))
            .WithDynamics((x, u, p) => [x[1] - p[0] * x[0], u[0] - x[0] - x[1]]).WithStateCost(x => Pow(x[0], 4));
        FeedbackLaw law = FeedbackLaw.Lqr((h is null ? plant : plant.WithSampleTime(h.Value)).Build());
        Assert.Equal(0, LoopPlants.Control(law, [0.5, -0.3, 1.2])[0], 1e-12);
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void AConstantReferenceIsFollowedOverAnInfiniteHorizon()
    {
        ControlProblem problem =
            LoopPlants.Regulate(2).WithDynamics((_, u) => [u[0], 0]).WithStateCost(x => Pow(x[0] - x[1], 2)).Build();
        OptimalTrajectory label = new PontryaginSolver(problem).Solve([0.9, -0.4]);
        Near.Equal([1.69, 2.6, -2.6, 2, -2, -2, 2], [label.Value, .. label.Gradient, .. label.Hessian.Enumerate()], 1e-7);
        Near.Equal([-0.4, -0.4], label.State(1e3), 1e-9);
        Assert.All(
            [Hjb.For(problem).WithSamples(16).Learn(), FeedbackLaw.Lqr(problem)],
            law => Near.Equal(
                [-1.3, -1], [law.Control([0.9, -0.4])[0], Assert.Single(law.Report.ClosedLoopEigenvalues).Real], 1e-7));
    }

    [Fact]
    public void AReferenceThatNeedsItsOwnTrimIsSentToParameters() => Assert.Contains(
        "make it a parameter",
        Assert.Throws<InvalidProblemException>(
            LoopPlants.Regulate(2).WithDynamics((x, u) => [u[0] - x[0], 0])
                .WithStateCost(x => Pow(x[0] - x[1], 2)).Build).Message);

    [Fact]
    public void ACurvedFamilyIsHeldAndItsLabelsAreThoseOfTheReducedPlant()
    {
        FeedbackLaw law = LoopPlants.Named("conserved");
        Assert.Empty(law.Report.Warnings);
        foreach (double rest in (double[])[-0.8, 0.1, 0.7])
        {
            double other = rest + Math.Pow(rest, 3) / 8, total = rest + other;
            Expr Flow(ExprVector x) => total - 2 * x[0] - Pow(x[0], 3) / 8;
            ControlProblem reduced =
                LoopPlants.Regulate(1).WithDynamics((x, u) => [Flow(x) + u[0]]).WithStateCost(x => Pow(Flow(x), 2))
                .WithEquilibrium([rest], [0]).Build();
            double[] start = [rest + 0.2, other - 0.2];
            OptimalTrajectory truth = new PontryaginSolver(reduced).Solve([start[0]]);
            OptimalTrajectory label = new PontryaginSolver(law.Problem).Solve(start);
            Near.Equal([truth.Value, truth.Gradient[0]], [label.Value, label.Gradient[0] - label.Gradient[1]], 1e-7);
            Near.Equal(truth.Hessian[0, 0], label.Hessian[0, 0] - 2 * label.Hessian[0, 1] + label.Hessian[1, 1], 1e-6);
            Near.Equal(truth.Control(0), law.Control(start), 1e-4);
            Assert.Equal(0, law.Control([rest, other])[0], 1e-10);
        }
    }

    [Fact]
    public void TheSpacecraftsRegulatorIsThatOfItsSixFreeStates()
    {
        ControlProblem whole = TextbookPlants.Spacecraft().Build();
        var response = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfColumns(Enumerable.Range(0, 3)
            .Select(j => Near.Slope(u => whole.Dynamics(whole.EquilibriumState.AsSpan(), u)[3..6], new double[3], j, 0.1)));
        ControlProblem free = ControlProblem.Create(6, 3).WithDynamics((x, u) => [.. 0.5 * x[3..6], .. response * u])
            .WithStateCost(x => 0.5 * x.SquaredNorm()).WithControlCost(0.5).WithInfiniteHorizon()
            .WithDomain(whole.Domain.Slice(..6)).WithControlBounds([-0.3, -0.3, -0.3], [0.3, 0.3, 0.3]).Build();
        (FeedbackLaw six, FeedbackLaw seven) = (FeedbackLaw.Lqr(free), FeedbackLaw.Lqr(whole));
        Assert.All(
            LoopPlants.Points(whole, 10), x => Near.Equal(six.Control(x.AsSpan(0, 6)), seven.Control([.. x[..6], 1]), 1e-6));
    }

    [Fact]
    public void TheSpacecraftsQuaternionEndsWithItsOwnNorm()
    {
        var solver = new PontryaginSolver(TextbookPlants.Spacecraft().Build(), new() { Search = SearchEffort.FirstMinimum });
        double[] start = [0.3, -0.4, 0.2, 0.02, 0, -0.03, 0.6];
        OptimalTrajectory label = solver.Solve(start);
        Near.Equal([0, 0, 0, 0, 0, 0, Math.Sqrt(0.65)], label.State(1e5), 1e-7);
        Near.Equal(Near.Slope(x => [solver.Solve(x).Value], start, 6, 1e-4), [label.Gradient[6]], 1e-5);
    }
}
