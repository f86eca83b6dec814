using CsCheck;
using static HjbLearn.Tests.TestPaths;

namespace HjbLearn.Tests;

public class RemesherTests
{
    private static readonly MeshChange Plain = new(RadauScheme.With(3), FollowSwitches: false);

    [Fact]
    public void WholeSplitsDivideEachIntervalEvenly()
    {
        MeshPath path = Even(Integrator(4), 4, 3, _ => [0]);
        new Remesher(path.Model).Apply(path, [2, 0.5, 0.5, 4], Plain);
        Near.Equal([0, 0.5, 1, 3, 3.25, 3.5, 3.75, 4], path.Nodes(), 1e-15);
    }

    [Fact]
    public void AnyMeshKeepsItsEndsAndAPolynomialPath() => Gen.Double[0.1, 9].Array[1, 20].ForAll(100, splits =>
    {
        static double[] Point(double t) => [t * t * t - t, 3 * t * t - 1, 2 - t];
        MeshPath path = Even(Integrator(2), splits.Length, 3, Point);
        double[] given = [.. splits];
        new Remesher(path.Model).Apply(path, splits, Plain with { Scheme = RadauScheme.With(5) });
        Assert.Equal(given, splits);
        Assert.Equal((0, 2, 5), (path.Times[0], path.Horizon, path.Scheme.Stages));
        Assert.All(Enumerable.Range(0, path.Intervals), k => Assert.True(path.Step(k) > 0));
        Assert.InRange(path.Intervals - splits.Sum(split => Math.Min(split, 6)), -1, 1);
        foreach (double t in (double[])[0.1, 0.77, 2])
            Near.Equal(Point(t), path.At(t)[..3], 1e-12);
    });

    [Fact]
    public void ANodeGoesOnEachSwitchAndTheModesBetweenAreFixed()
    {
        // The state crosses the kink at t = 0.7. The free control is -p/2 = t - 1.3, which leaves its lower bound at t = 0.3.
        ControlProblemBuilder problem = Integrator(2).WithStateCost(x => Expr.Abs(x[0])).WithControlBounds([-1], [5]);
        MeshPath path = Even(problem, 2, 3, t => [0.7 - t, 0, 2.6 - 2 * t]);
        new Remesher(path.Model).Apply(path, 1, Plain with { FollowSwitches = true });
        Assert.Contains(path.Nodes(), t => Math.Abs(t - 0.3) < 1e-14);
        Assert.Contains(path.Nodes(), t => Math.Abs(t - 0.7) < 1e-14);
        Assert.Equal([[1, -1], [1, 0], [-1, 0]], ((double[])[0.2, 0.5, 1.5]).Select(t => path.At(t)[path.Model.KinkModes..]));
        Assert.Equal(-1, path.At(0.2)[1], 1e-14);
    }

    [Fact]
    public void ALayerAtTheHorizonIsReachedInFewSteps()
    {
        MeshPath path = Even(Integrator(1).WithDynamics((x, u) => [u[0] - 1e6 * x[0]]), 2, 3, _ => [0]);
        new Remesher(path.Model).Apply(path, 1, Plain with { GradeEnd = true });
        Assert.InRange(path.Step(path.Intervals - 1), 1e-6, 1e-5);
        Assert.InRange(path.Intervals, 3, 12);
    }

    [Fact]
    public void ALongerHorizonIsSpentAtTheTarget()
    {
        MeshPath path = Even(Integrator(1), 2, 3, _ => [1, 1, 1]);
        new Remesher(path.Model).Apply(path, 1, Plain with { Extension = 3 });
        Assert.Equal((4, 1, 0), (path.Horizon, path.At(0.9)[0], path.End[0]));
    }

    [Fact]
    public void SplitsForSharesMeetTheirTargetWithEqualErrors()
    {
        const double Order = 7;
        double[] shares = [1e4, 3, 250, 0.5], splits = new double[4];
        Splits.RaiseForShares(shares, Order, 0.3, splits);
        Near.Equal(0.3, shares.Zip(splits, (share, split) => share / Math.Pow(split, Order)).Sum(), 1e-13);
        Near.Equal(splits.Select(_ => 0.3 / splits.Sum()), shares.Zip(splits, (e, f) => e / Math.Pow(f, Order + 1)), 1e-13);
    }

    [Fact]
    public void SplitsForGapsResolveWhatTheyMeasured()
    {
        static double[] Point(double t) => [Math.Exp(-3 * t)];
        MeshPath path = Even(Integrator(2), 8, 3, Point);
        double[] gaps = new double[8], splits = new double[8];
        Assert.InRange(Resolution.OfStates(path, 1e-4, gaps), 10, 100);
        Splits.ForGaps(path, gaps, least: 1, round: 0, splits);
        new Remesher(path.Model).Apply(path, splits, Plain);
        for (int i = 0; i < path.StageCount; i++)
            Point(path.StageTime(i / 3, i % 3)).CopyTo(path.Point(i + 1));
        Assert.InRange(Resolution.OfStates(path, 1e-4, new double[path.Intervals]), 0.25, 1);
    }
}
