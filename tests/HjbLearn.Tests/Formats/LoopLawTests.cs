using System.Text.Json.Nodes;

namespace HjbLearn.Tests;

/// <summary>
/// Laws with sample times, parameters, conserved quantities, limits and angles, through everything that a law can do.
/// </summary>
public class LoopLawTests : CompilerFolder
{
    [Theory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void ASavedLawComesBackWithTheSameBits(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        loaded.Save(PathOf("again.json"));
        Assert.Equal(File.ReadAllText(PathOf("law.json")), File.ReadAllText(PathOf("again.json")));
        Assert.Equal((law.ToString(), law.Problem.ToString()), (loaded.ToString(), loaded.Problem.ToString()));
        foreach (double[] point in LoopPlants.Points(law.Problem, 30))
        {
            Assert.Equal(LoopPlants.Control(law, point), LoopPlants.Control(loaded, point));
            Assert.Equal(law.ValueFunction.Evaluate(point), loaded.ValueFunction.Evaluate(point));
        }
    }

    [Theory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void TheLawAtItsParametersIsAnOrdinaryOneWithTheSameControls(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        int n = law.Problem.StateCount;
        foreach (double[] point in LoopPlants.Points(law.Problem, 6))
        {
            law.At(point.AsSpan(n)).Save(PathOf("at.json"));
            FeedbackLaw at = FeedbackLaw.Load(PathOf("at.json"));
            var batch = new double[2 * law.Problem.ControlCount];
            at.ControlBatch([.. point[..n], .. point[..n]], batch);
            Assert.Equal([.. at.Control(point.AsSpan(0, n)), .. at.Control(point.AsSpan(0, n))], batch);
            Near.Equal(LoopPlants.Control(law, point), at.Control(point.AsSpan(0, n)), 1e-10);
            Near.Equal(law.ValueFunction.Evaluate(point), at.ValueFunction.Evaluate(point.AsSpan(0, n)), 1e-10);
        }
    }

    [Theory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void TheValueFunctionsDerivativesAreItsDifferences(string name)
    {
        ValueFunction value = LoopPlants.Named(name).ValueFunction;
        foreach (double[] x in LoopPlants.Points(LoopPlants.Named(name).Problem, 8).Where(x => value.Domain.Contains(x)))
        {
            IEnumerable<int> axes = Enumerable.Range(0, x.Length);
            IEnumerable<double> slopes = axes.SelectMany(a => Near.Slope(y => [value.Evaluate(y)], x, a, 1e-6));

            // The blends of pieces are each other's derivatives only to within their errors.
            Near.Equal(slopes, value.Gradient(x), value.Model.IsSmooth ? 1e-6 : 0.1);
            if (!value.Model.IsSmooth)
                continue;
            Near.Equal(axes.SelectMany(a => Near.Slope(y => value.Gradient(y), x, a, 1e-6)), value.Hessian(x).Enumerate(), 1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void ControlAllocatesNothing(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        (double[] point, double[] control, int n) =
            (LoopPlants.Points(law.Problem, 1)[0], new double[law.Problem.ControlCount], law.Problem.StateCount);
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            law.Control(point.AsSpan(0, n), point.AsSpan(n), control);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated();
        Assert.Equal(0, Allocated());
    }

    [Theory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void TheLawsInLearnedCoordinatesAreThoseNamedSoAndAreSound(string name)
    {
        LawReport report = LoopPlants.Named(name).Report;
        Assert.Equal(name.StartsWith("coordinates", StringComparison.Ordinal), report.Fit?.CoordinateCount > 0);
        if (report.Fit?.CoordinateCount > 0)
        {
            Assert.Empty(report.Warnings);
            Assert.InRange(report.HeldOutError!.Value, 0, 0.01);
        }
    }

    [CompilerTheory]
    [MemberData(nameof(LoopPlants.Names), MemberType = typeof(LoopPlants))]
    public void TheExportMatchesControlInBothPrecisions(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        double[][] points = LoopPlants.Points(law.Problem, 100);
        double[][] inside = [.. points.Where(x => law.Problem.Plant.Domain.Contains(x))];
        Near.Equal(
            points.SelectMany(x => LoopPlants.Control(law, x)),
            Run(law, CPrecision.DoublePrecision, points, ["-O0"]).SelectMany(u => u),
            1e-11);

        double promised = law.MeasureSinglePrecision().Error;
        // The motor's disc touches its bounds, and two limits that are nearly parallel leave a float few digits.
        // Within a kink's layer the control changes by its whole size, so rounding shows in full.
        // In floats a look-ahead meets a limit to 4e-6 half-widths, which a hold's first third must then make up.
        double allowed = !law.Fitted.Model.IsSmooth ? 5e-2
            : name.StartsWith("two circles", StringComparison.Ordinal) ? 1e-2
            : law.Problem is { SampleTime: not null, Plant.Limits: not null } ? 5e-4
            : 1e-4;
        Assert.InRange(promised, 1e-9, allowed);
        Near.Equal(
            inside.SelectMany(x => LoopPlants.Control(law, x)),
            Run(law, CPrecision.SinglePrecision, inside, ["-O2"]).SelectMany(u => u),
            3 * promised);
        double[] misses =
            [.. inside.Zip(Outputs(inside).Chunk(law.Problem.ControlCount), (x, u) => Near.Error(LoopPlants.Control(law, x), u))];
        Assert.InRange(Validation.Quantile(misses, 0.5), 0, 1e-4);
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision)]
    [InlineData(CPrecision.SinglePrecision)]
    public void TheExportGivesNoControlOutsideTheParametersRange(CPrecision precision)
    {
        double[][] controls =
            Run(LoopPlants.Named("parameters, held"), precision, [[0, 0, 0.5, 1.2], [0, 0, -0.5, 0.8], [0, 0, 0, 1.21]]);
        Assert.Equal([true, true, false], controls.Select(u => double.IsFinite(u[0])));
        Assert.All(
            ["law_control(const", "*p, ", "LAW_SAMPLE_TIME 0.2", "LAW_LONGEST_SAMPLE_TIME", "LongestSampleTime"],
            text => Assert.Contains(text, File.ReadAllText(PathOf("law.h"))));
    }

    [Theory]
    [InlineData("parameters, held", "program", "null", "program")]
    [InlineData("parameters, held", "program.routines", "[]", "routines")]
    [InlineData("parameters, held", "program.tables", "[]", "program.routines[")]
    [InlineData("parameters, held", "problem.sampleTime", "-1", "sampleTime")]
    [InlineData("parameters, held", "problem.parameters", "3", "parameters")]
    [InlineData("parameters, held", "problem.family", "null", "family")]
    [InlineData("parameters, held", "problem.family.slowStates", "[3]", "slowStates")]
    [InlineData("coordinates, parameters", "coordinates.count", "1", "count")]
    [InlineData("coordinates, parameters", "coordinates.slowCount", "0", "slowCount")]
    [InlineData("coordinates", "coordinates.axes", "[1]", "axes")]
    [InlineData("coordinates", "coordinates.quadratic", "[]", "quadratic")]
    [InlineData("coordinates", "coordinates.radius", "0", "radius")]
    [InlineData("coordinates", "handOver", "null", "handOver")]
    public void AnInconsistentFileIsRefusedEvenWithoutItsChecksum(string name, string path, string value, string named)
    {
        LoopPlants.Named(name).Save(PathOf("law.json"));
        JsonNode root = JsonNode.Parse(File.ReadAllText(PathOf("law.json")))!;
        string[] keys = path.Split('.');
        keys[..^1].Aggregate(root, (node, key) => node[key]!)[keys[^1]] = JsonNode.Parse(value);
        root["checksum"] = null;
        File.WriteAllText(PathOf("law.json"), root.ToJsonString());
        Assert.Contains(named, Assert.Throws<HjbFormatException>(() => FeedbackLaw.Load(PathOf("law.json"))).Message);
    }

    [Fact]
    public void ACheckpointKeepsTheStartsBeyondTheLimitsAndServesNoOtherLimits()
    {
        ControlProblemBuilder wide = LimitedPlants.Cart().WithDomain(Box.Symmetric(1, 1));
        Dataset Generate(ControlProblemBuilder builder) =>
            Hjb.For(builder.Build()).WithSamples(8).WithCheckpoint(PathOf("run")).Generate();
        Generate(wide);
        Assert.Equal(4, Generate(wide).Rejected.Count(start => start.IsBeyondLimits));
        Assert.Contains(
            "limits", Assert.Throws<InvalidOperationException>(() => Generate(wide.WithConstraint((x, _) => x[0] - 2))).Message);
    }

    [Fact]
    public void ACheckpointServesAnySampleTimeButNoOtherParameters()
    {
        Dataset Generate(ControlProblemBuilder builder) =>
            Hjb.For(builder.Build()).WithSamples(8).WithCheckpoint(PathOf("run")).Generate();
        Dataset first = Generate(LoopPlants.Spring());
        Assert.Equal(4, first.StateCount);
        Assert.Equal(
            first.Select(sample => sample.Value),
            Generate(LoopPlants.Spring().WithSampleTime(0.1)).Select(sample => sample.Value));
        Assert.Contains(
            "another",
            Assert.ThrowsAny<Exception>(() => Generate(LoopPlants.Spring().WithParameters(new Box([0, 1], [1, 2])))).Message);
    }
}
