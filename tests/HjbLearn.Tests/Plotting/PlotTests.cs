using System.Globalization;
using System.Xml.Linq;
using HjbLearn.Plotting;
using SkiaSharp;

namespace HjbLearn.Tests;

public class PlotTests : ScratchFolder
{
    // dx/dt = u with the cost |x|² + |u|² has V = |x|² and u = -x, so every state decays as e^-t.
    private static readonly FeedbackLaw Decay = Integrators(2);
    private static readonly Curve Diagonal = new("ρ = ½", [1, 10, 100], [1e-6, 1e-4, 1e-2]);

    [Fact]
    public void AMapShowsTheChosenSlice()
    {
        var box = new Box([0, 1, 2], [1, 3, 6]);
        Dataset samples = Dataset.FromFunction(x => x[0] + 10 * x[1] + 100 * x[2], box, 8);
        ValueFunction plane = Regression.Ridge(IndexSet.TotalDegree(3, 1), 0).Fit(samples, box);
        Panel panel = Plots.Value(plane, samples, xAxis: 2, yAxis: 0, through: [0, 1.5, 0]).Sheet.Panels.Single();
        Assert.All(panel.Map!.Points.Cast<ScottPlot.Coordinates3d>(), p => Assert.Equal(p.Y + 15 + 100 * p.X, p.Z, 1e-9));
        Assert.Equal(("x[2]", (2, 6)), (panel.X.Label, panel.X.Range));
        Assert.Equal(samples.Select(sample => sample.State[0]), panel.Curves.Single().Y);
    }

    [Theory]
    [InlineData(0, 100, 190, 350, 190)]
    [InlineData(1, 230, 330, 230, 40)]
    public void AControlMapIsPaintedTheRightWayRound(int control, int lowX, int lowY, int highX, int highY)
    {
        // u = -x is positive, and so orange, where its state is low; blue where it is high.
        using SKBitmap picture = Png(Plots.Control(Decay, control: control));
        (SKColor low, SKColor high) = (picture.GetPixel(lowX, lowY), picture.GetPixel(highX, highY));
        Assert.True(low.Red > low.Blue + 50 && high.Blue > high.Red + 50, $"{low} and {high}");
    }

    [Fact]
    public void TrajectoriesFollowTheClosedForm()
    {
        Figure figure = Plots.Trajectories(Decay, [1, -0.5]);
        (Panel states, Panel controls) = (figure.Sheet.Panels[0], figure.Sheet.Panels[1]);
        Assert.Equal(["x[0]", "x[1]", "optimal", "optimal"], states.Curves.Select(curve => curve.Label));
        Assert.Equal(5, states.Curves[0].X[^1], 1e-6);
        foreach ((Curve curve, double first) in states.Curves.Concat(controls.Curves).Zip([1, -0.5, 1, -0.5, -1, 0.5, -1, 0.5]))
            Assert.Equal(curve.X.Select(t => first * Math.Exp(-t)), curve.Y, (a, b) => Math.Abs(a - b) < 1e-4);
    }

    [Fact]
    public void StatesOfUnlikeScalesGetPanelsOfTheirOwn() => Assert.Equal(
        ["x[0] x[2]", "x[1]", "u[0] u[2]", "u[1]"],
        Plots.Trajectories(Integrators(3), [1, 1e-4, -0.5]).Sheet.Panels
            .Select(panel => string.Join(' ', panel.Curves.Select(curve => curve.Label).Where(label => label != "optimal"))));

    [Fact]
    public void APortraitRunsFromTheEdgeToTheEquilibrium()
    {
        Curve[] runs = [.. Plots.PhasePortrait(Decay, duration: 2).Sheet.Panels[0].Curves.Where(curve => curve.Directed)];
        Assert.Equal(16, runs.DistinctBy(run => (run.X[0], run.Y[0])).Count());
        Assert.All(runs, run => Assert.Equal(Math.Exp(-2), Math.Max(Math.Abs(run.X[^1]), Math.Abs(run.Y[^1])), 1e-6));
    }

    [Fact]
    public void ALawThatOvershootsIsMappedOverItsDomainAndPortrayedWhole()
    {
        // The regulator's V, on a box as wide as repairs make the reactor's.
        FeedbackLaw wide = FeedbackLaw.Lqr(TextbookPlants.Reactor().WithDomain([0, 320], [1.1, 540]).Build());
        var law = FeedbackLaw.From(TextbookPlants.Reactor().Build(), wide.ValueFunction);
        law.Save(PathOf("law.json"));
        Assert.All([law, FeedbackLaw.Load(PathOf("law.json"))], each =>
            Assert.Equal((320, 365), Plots.Value(each.ValueFunction).Sheet.Panels.Single().Y.Range));

        // The reaction ignites from the hot, rich corner.
        Panel portrait = Plots.PhasePortrait(law, duration: 3).Sheet.Panels.Single();
        double hottest = portrait.Curves.SelectMany(curve => curve.Y).Max();
        Assert.InRange(hottest, 400, portrait.Y.Range!.Value.Item2);
    }

    [Fact]
    public void ALoopThatDivergesIsDrawnAndNamed()
    {
        Dataset upsideDown = Dataset.FromFunction(x => -x.SquaredNorm(), Decay.Problem.Domain, 4);
        FeedbackLaw law =
            Hjb.For(Decay.Problem).WithData(upsideDown).WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 2), 0)).Learn();
        Assert.Contains(Texts(Plots.Trajectories(law, [1, 1], 20)), text => text.StartsWith("The loop diverged at t = 6.9"));
        Assert.Contains("diverged", Texts(Plots.PhasePortrait(law, duration: 20)));
        Assert.Equal("duration", Assert.Throws<ArgumentException>(() => Plots.PhasePortrait(law)).ParamName);
    }

    [Fact]
    public void ErrorsAreThoseOfFitsToTheFirstSamples()
    {
        Box box = Box.Symmetric(1);
        Dataset training = Dataset.FromFunction(x => Expr.Exp(x[0]), box, 19);
        Dataset validation = Dataset.FromFunction(x => Expr.Exp(x[0]), box, 9, seed: 1).WithHessianFraction(0);
        Regression ridge = Regression.Ridge(IndexSet.TotalDegree(1, 3), 0);
        Panel panel = Plots.Errors(ridge, training, validation, box).Sheet.Panels[0];
        Assert.Equal(["value (L²)", "gradient (H¹)"], panel.Curves.Select(curve => curve.Label));
        Assert.Equal<double>([4, 9, 19], panel.Curves[1].X);
        Assert.Equal(ridge.Fit(training.Take(9), box).Errors(validation).H1, panel.Curves[1].Y[1]);
    }

    [Fact]
    public void OneStateGivesACurve()
    {
        Curve curve = Plots.Control(Integrators(1)).Sheet.Panels[0].Curves[0];
        Assert.Equal(curve.X.Select(x => -x), curve.Y, (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void AnSvgHasItsLabelsAndTicksInAnyCulture()
    {
        Figure figure =
            Figure.Grid(2, Plots.Lines("N", "error", Diagonal).WithLogAxes(true, true), Plots.Value(Decay.ValueFunction));
        CultureInfo.CurrentCulture = new CultureInfo("de-DE");
        string[] texts = Texts(figure.WithTitle("a < b"));
        Assert.All(["a < b", "N", "error", "ρ = ½", "10⁻⁴", "x[1]", "value V"], label => Assert.Contains(label, texts));

        // Which ticks are labelled depends on the room, but all have a true minus sign and a decimal point.
        Assert.Contains(texts, text => text.StartsWith("\u22120.", StringComparison.Ordinal));
        Assert.DoesNotContain(texts, text => text.Contains(','));
    }

    [Fact]
    public void EachLabelLeavesInkInAPng()
    {
        Figure Labelled(string x = ".", string y = ".", string title = ".", string name = ".") =>
            Plots.Lines(x, y, new Curve(name, [0, 1], [0, 1])).WithTitle(title);
        int Ink(Figure figure)
        {
            using SKBitmap picture = Png(figure);
            return picture.Pixels.Count(pixel => pixel is { Red: < 100, Green: < 100, Blue: < 100 });
        }

        // Making room for a label shortens the frame, so compare a long label with a short one.
        const string Long = "MMMMMMMMMM";
        int bare = Ink(Labelled());
        Figure[] figures = [Labelled(x: Long), Labelled(y: Long), Labelled(title: Long), Labelled(name: Long)];
        Assert.All(figures, figure => Assert.InRange(Ink(figure) - bare, 100, 1000));
        Assert.True(BundledFont.Instance.Typeface.ContainsGlyphs("λρτ∪‖−·⁻⁰¹²³⁴⁵⁶⁷⁸⁹₁₂"));
    }

    [Fact]
    public void AGridHasTheSizeAskedFor()
    {
        Figure panel = Plots.Lines("x", "y");
        using SKBitmap picture = Png(Figure.Grid(2, panel, panel, panel).WithPanelSize(300, 200));
        Assert.Equal((600, 400), (picture.Width, picture.Height));
    }

    [Theory]
    [InlineData(double.NaN, double.PositiveInfinity)]
    [InlineData(0, -1)]
    [InlineData(3, 3)]
    [InlineData(1, 1 + 1e-15)]
    [InlineData(1e-300, 1e300)]
    public void AwkwardNumbersStillGiveAPicture(double first, double second)
    {
        Figure figure = Plots.Lines("x", "y", new Curve("odd", [1, 2], [first, second], CurveStyle.Marked));
        Assert.Contains("odd", Texts(Figure.Grid(2, figure, figure.WithLogAxes(true, true))));
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        static string? Name(Action call) => Assert.ThrowsAny<ArgumentException>(call).ParamName;
        Figure lines = Plots.Lines("x", "y", Diagonal);
        Assert.Equal("path", Name(() => lines.Save(PathOf("plot.pdf"))));
        Assert.Equal("high", Name(() => lines.WithYRange(1, 1)));
        Assert.Equal("width", Name(() => lines.WithPanelSize(0, 300)));
        Assert.Equal("figures", Name(() => Figure.Grid(1)));
        Assert.Equal("y", Name(() => _ = new Curve("", [1], [])));
        Assert.Equal("xAxis", Name(() => Plots.Control(Decay, xAxis: 2)));
        Assert.Equal("yAxis", Name(() => Plots.Control(Decay, xAxis: 1)));
        Assert.Equal("through", Name(() => Plots.Control(Decay, through: [0])));
        Assert.Equal("control", Name(() => Plots.Control(Decay, control: 2)));
        Assert.Equal("samples", Name(() => Plots.Control(Decay, new Dataset([new Sample([0], 0)]))));
        Assert.Equal("start", Name(() => Plots.Trajectories(Decay, [0])));
        Assert.Equal("law", Name(() => Plots.PhasePortrait(Integrators(1))));
        Assert.Throws<InvalidOperationException>(() => lines.WithYRange(0, 1).WithLogAxes(false, true));
        Assert.Empty(Directory.GetFiles(Folder));
    }

    private static FeedbackLaw Integrators(int n) => FeedbackLaw.Lqr(ControlProblem.Create(n, n)
        .WithDynamics((_, u) => u)
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(1)
        .WithInfiniteHorizon()
        .WithDomain(Box.Symmetric([.. Enumerable.Repeat(1.0, n)]))
        .Build());

    private SKBitmap Png(Figure figure)
    {
        figure.Save(PathOf("plot.PNG"));
        return SKBitmap.Decode(PathOf("plot.PNG"));
    }

    private string[] Texts(Figure figure)
    {
        figure.Save(PathOf("plot.svg"));
        XElement svg = XElement.Load(PathOf("plot.svg"));
        return [.. svg.Descendants(svg.Name.Namespace + "text").Select(text => text.Value.Trim())];
    }
}
