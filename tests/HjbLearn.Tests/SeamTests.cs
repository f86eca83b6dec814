using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>The plant, the value model and a sample's origin.</summary>
public class SeamTests
{
    [Fact]
    public void TheChecksAndTheSolverShareOneRegulator()
    {
        Plant plant = Reactor.Plant;
        Assert.Same(plant.OperatingPoint!.Regulator, CompiledProblem.Of(plant).SteadyStates.Found[0].Regulator);
        Assert.Contains(plant.Minimiser.Routine, TestLaws.Named("reactor").Program.Routines());
    }

    [Fact]
    public void ALawIsRunAndJudgedThroughAnyValueModel()
    {
        // dx/dt = x³ + u has V = (x⁴ + x²√(x⁴ + 1) + asinh x²)/2, which no polynomial is.
        ControlProblem problem = Scalar(x => Expr.Pow(x, 3)).WithInfiniteHorizon().Build();
        var model = new ClosedForm(problem.Domain);
        var law = FeedbackLaw.From(problem, new ValueFunction(model));
        Dataset data = Hjb.For(problem).WithSamples(8).Generate();
        ValidationReport errors = law.Validate(data);
        Assert.InRange(errors.L2 + errors.H1 + errors.H2 + errors.ControlErrorMax, 0, 1e-6);
        Assert.InRange(law.Verify(data).MaxExcessCost, -1e-5, 1e-5);
        Near.Equal(-1, LocalStability.Describe(law, new LawReport()).ClosedLoopEigenvalues[0].Real, 1e-12);
    }

    [Fact]
    public void NothingOnAFittedTrajectoryIsHeldOut()
    {
        Sample start = new([1, 0.0], 3), other = new([2, 2], 5);
        Sample later = new Sample([0.5, 0.1], 1, [1, 1], Matrix([1, 0], [0, 1])).From(start.Origin with { Time = 0.7 });
        var fresh = new Dataset([new Sample([1, -0.0], 3), other]);
        Assert.Equal([other], fresh.HeldOutFrom(new Dataset([start])));
        Assert.Equal([other], fresh.HeldOutFrom(new Dataset([later]).WithHessianFraction(0)));
        Assert.Equal([other], new Dataset([later, other]).HeldOutFrom(new Dataset([start])));
    }

    [Fact]
    public void CrossValidationKeepsATrajectoryInOneFold()
    {
        Dataset spread = Dataset.FromFunction(x => x[0], Box.Symmetric(1, 1), 60);
        var data = new Dataset(spread.Select((sample, i) => sample.From(spread[i % 6].Origin with { Time = i / 6 })));
        var set = new TrainingSet(data, Box.Symmetric(1, 1), new RegressionSettings());
        Assert.Equal(6, set.Samples.Zip(set.Groups, (sample, group) => (sample.Origin.Trajectory, group)).Distinct().Count());
        Assert.Equal(6, set.GroupCount);
    }

    private sealed record ClosedForm(Box Domain) : IValueModel
    {
        public IValueModel At(ReadOnlySpan<double> p, Plant plant) => this;

        public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
        {
            double square = x[0] * x[0], root = double.Hypot(square, 1);
            gradient[0] = 2 * x[0] * (square + root);
            return (square * (square + root) + Math.Asinh(square)) / 2;
        }

        public double[] PackedHessian(ReadOnlySpan<double> x)
        {
            double square = x[0] * x[0], root = double.Hypot(square, 1);
            return [6 * square + 2 * root + 4 * square * square / root];
        }

        public void Lower(Code code, Cells x, Cells costate, ReadAxes reads)
        {
            Real square = x[0] * x[0];
            costate[0] = 2 * x[0] * (square + Real.Sqrt(square * square + 1));
        }
    }
}
