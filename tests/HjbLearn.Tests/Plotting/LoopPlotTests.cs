using HjbLearn.Plotting;

namespace HjbLearn.Tests;

public class LoopPlotTests : ScratchFolder
{
    [Fact]
    public void ARunShowsItsSetPointAndItsHeldControlAsSteps()
    {
        FeedbackLaw law = LoopPlants.Named("held regulator");
        ClosedLoopTrajectory run = Simulator.For(law).WithParameters(t => [t < 1 ? 0 : 0.4, 1]).Run([0, 0], 3);
        Figure figure = Plots.Run(run);
        Curve[] curves = [.. figure.Sheet.Panels.SelectMany(panel => panel.Curves)];
        Curve aim = curves.Single(curve => curve.Label == "set point"), control = curves.Single(curve => curve.Label == "u[0]");
        Assert.All(aim.X.Zip(aim.Y), point => Assert.Equal(point.First < 1 ? 0 : 0.4, point.Second, 1e-9));
        Assert.All(
            Enumerable.Range(1, control.X.Length - 1).Where(k => control.Y[k] != control.Y[k - 1]),
            k => Assert.InRange(control.X[k] - control.X[k - 1], 0, 1e-8));
        figure.Save(PathOf("run.png"));
    }

    [Fact]
    public void AFieldShowsEachStateAtItsPlaceAndTime()
    {
        ClosedLoopTrajectory run = LoopPlants.Named("held").Simulate([1, -2], 2);
        Figure figure = Plots.Field(run, [3, 1]);
        Assert.All(
            figure.Sheet.Panels.Single().Map!.Points.Cast<ScottPlot.Coordinates3d>().Where((_, i) => i % 97 == 0),
            point => Assert.Equal(double.Lerp(run.State(point.X)[1], run.State(point.X)[0], (point.Y - 1) / 2), point.Z, 1e-12));
        figure.Save(PathOf("field.png"));
        Assert.Contains("rise", Assert.Throws<ArgumentException>(() => Plots.Field(run, [1, 1])).Message);
        Assert.Contains("length 2", Assert.Throws<ArgumentException>(() => Plots.Field(run, [1, 2, 3])).Message);
    }

    [Fact]
    public void AParameterCanBeAnAxis()
    {
        FeedbackLaw law = LoopPlants.Named("parameters");
        Panel panel = Plots.Control(law, xAxis: 0, yAxis: 2).Sheet.Panels.Single();
        Assert.Equal(("p[0]", (-0.5, 0.5)), (panel.Y.Label, panel.Y.Range));
        Assert.All(
            panel.Map!.Points.Cast<ScottPlot.Coordinates3d>().Where((_, i) => i % 97 == 0),
            point => Assert.Equal(LoopPlants.Control(law, [point.X, 0, point.Y, 1])[0], point.Z, 1e-12));
        Assert.NotEmpty(Plots.Trajectories(law, [1, 0, 0.2, 1]).Sheet.Panels);
        Assert.NotEmpty(Plots.PhasePortrait(law).Sheet.Panels);
    }

    [Fact]
    public void LimitsAreDrawnWhereTheyAre()
    {
        static Curve[] Limits(Figure figure) =>
            [.. figure.Sheet.Panels.SelectMany(panel => panel.Curves).Where(curve => curve.Label == "limit")];
        Curve circle = Limits(Plots.Value(LoopPlants.Named("two circles").ValueFunction)).Single();
        Assert.All(circle.X.Zip(circle.Y), point => Assert.Equal(10, double.Hypot(point.First, point.Second), 1e-9));
        Assert.Equal(
            [-0.5, 0.5], Limits(Plots.Trajectories(LoopPlants.Named("a speed limit"), [2, 0])).Select(curve => curve.Y[0]));
    }
}
