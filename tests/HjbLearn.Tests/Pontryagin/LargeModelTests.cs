using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class LargeModelTests
{
    private static readonly double[] Coefficients = [0.9, -0.6, 0.8, 0.3, -0.7, 0.5, -0.2, 0.4, -0.9];

    private static readonly SolverOptions First = new() { Search = SearchEffort.FirstMinimum };

    private static readonly Lazy<ControlProblem> Burgers = new(() => FieldPlants.Burgers64().Build());

    private static readonly Lazy<ControlProblem> Plate = new(() => FieldPlants.Plate(8).Build());

    [Theory]
    [InlineData(45, 1e-6)]
    [InlineData(90, 1e-3)]
    [InlineData(90, 1e-6)]
    [InlineData(90, 1e-9)]
    [InlineData(200, 1e-6)]
    public void ARodsLabelIsTheClosedFormToTheTolerance(int nodes, double tolerance)
    {
        const double Horizon = 1.5;
        var rod = new Rod(nodes);
        (Vector<double> start, Matrix<double> hessian) = (rod.Noise(), rod.Hessian(Horizon));
        var solver = new PontryaginSolver(rod.Heated().WithHorizon(Horizon).Build(), First with { Tolerance = tolerance });

        OptimalTrajectory found = solver.Solve([.. start]);

        Near.Equal(start * hessian * start / 2, found.Value, tolerance);
        Near.Equal(hessian * start, found.Gradient, tolerance);
        Near.Equal(hessian.Enumerate(), found.Hessian.Enumerate(), tolerance);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AFieldsLabelAgreesWithItsNeighboursAndTheHjbEquation(bool isDense)
    {
        (ControlProblem problem, double[] start) = Field(isDense);
        var solver = new PontryaginSolver(problem, First);
        var direction = Vector<double>.Build.Dense(start.Length, i => Math.Cos(0.1 * i) + PositionHash.Uniform(i, 1) - 0.5);
        double[] Moved(double[] way) => solver.Solve([.. start.Select((x, i) => x + way[0] * direction[i])]) is var moved
            ? [moved.Value, .. moved.Gradient]
            : [];

        OptimalTrajectory label = solver.Solve(start);

        double[] slope = Near.Slope(Moved, [0], 0, 1e-3), control = [.. label.Control(0)];
        Near.Equal(slope[0], Vectors.Dot([.. label.Gradient], [.. direction]), 1e-6);
        Near.Equal(slope[1..], label.Hessian * direction, 1e-5);
        Near.Equal(
            problem.RunningCost(start, control), -Vectors.Dot([.. label.Gradient], problem.Dynamics(start, control)), 1e-5);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void LabelsAlongAPathAreThoseOfTheirOwnSolves(bool isDense)
    {
        (ControlProblem problem, double[] start) = Field(isDense);
        PontryaginSolver solver = new(problem, First), finer = new(problem, First with { Tolerance = 1e-8 });

        List<TimedLabel> labels = solver.LabelAlong(Solve(solver, start).Path, new(1e-3, 4), Tolerances.For(1e-6, true), default);

        Assert.InRange(labels.Count, 3, 4);
        foreach (TimedLabel label in labels)
        {
            Solution own = Solve(finer, label.State);
            Near.Equal(own.Value, label.Value, 1e-6);
            Near.Equal(own.Gradient, label.Gradient, 1e-6);
            Near.Equal(own.PackedHessian, label.PackedHessian, 1e-6);
        }
    }

    [Fact]
    public void BoundsOnALargeModelsControlAreMetAsOnItsOneMode()
    {
        var rod = new Rod(48);
        ControlProblem mode = ControlProblem.Create(1, 1).WithDynamics((_, u) => [u[0]]).WithStateCost(x => x.SquaredNorm())
            .WithControlCost(1).WithControlBounds([-1], [1]).WithInfiniteHorizon().WithDomain(Box.Symmetric(4)).Build();
        ControlProblem whole = rod.Heated().WithControlBounds([-1], [1]).WithInfiniteHorizon().Build();

        OptimalTrajectory expected = new PontryaginSolver(mode).Solve([3]);
        OptimalTrajectory found = new PontryaginSolver(whole).Solve([.. Enumerable.Repeat(3 / Math.Sqrt(rod.Nodes), rod.Nodes)]);

        Near.Equal(expected.Value, found.Value, 1e-6);
        Matrix<double> hessian = rod.Modal(k => k == 0 ? expected.Hessian[0, 0] : 1 / rod.Decay(k));
        Near.Equal(hessian.Enumerate(), found.Hessian.Enumerate(), 1e-6);
    }

    [Fact]
    public void ALabelDoesNotDependOnWhatWasSolvedBefore()
    {
        (ControlProblem problem, double[] start) = Field(isDense: true);
        var used = new PontryaginSolver(problem, First);
        Solve(used, [.. start.Select(x => -0.3 * x)]);
        Assert.Equal(Solve(new(problem, First), start).PackedHessian, Solve(used, start).PackedHessian);
    }

    [Fact]
    public void TheForetoldMemoryCoversWhatASolveAndItsLabelsTake()
    {
        var solver = new PontryaginSolver(Plate.Value, First);
        double[] start = Field(isDense: false).Start;
        Solve(new(Plate.Value, First), start);

        long before = GC.GetAllocatedBytesForCurrentThread();
        solver.LabelAlong(Solve(solver, start).Path, new(1e-3, 6), Tolerances.For(1e-6, true), default);

        // This counts what has since been collected too.
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, solver.BytesPerSolve / 2, 1.5 * solver.BytesPerSolve);
    }

    [Fact]
    public void ASolveThatCannotFitIsRefusedWithTheRemedy() => Assert.Matches(
        @"A solve of 64 states needs about 0\.\d+ GB of memory, and 0\.001 GB are available.*coarser grid",
        Assert.Throws<InsufficientMemoryException>(
            () => SolveMemory.Require(CompiledProblem.Of(Plate.Value.Plant).Model, SolveMemory.ForLabel, 1e6)).Message);

    private static (ControlProblem Problem, double[] Start) Field(bool isDense) => isDense
        ? (Burgers.Value, FieldPlants.Burgers64Start(Coefficients))
        : (Plate.Value, FieldPlants.PlateStart(8, Coefficients));

    private static Solution Solve(PontryaginSolver solver, double[] start) =>
        solver.TrySolve(start, Wanted.Hessian | Wanted.Path, out _, default)!;
}
