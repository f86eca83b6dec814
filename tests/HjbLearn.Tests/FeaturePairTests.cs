using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// Every two features, together on one pendulum: learned, verified, saved and exported. Each case has several, so that few cases
/// hold all the pairs. Set HJBLEARN_EACH_PAIR to run each pair by itself.
/// </summary>
public class FeaturePairTests : CompilerFolder
{
    private const int MaxBytes = 1200;

    private static readonly Feature[] Features = Enum.GetValues<Feature>();

    /// <summary>The first are two ways to give one setting. The others are refused.</summary>
    private static readonly Feature[] Exclusive =
        [Feature.Family | Feature.List, Feature.FiniteHorizon | Feature.SamplesAlong, Feature.Angle | Feature.Conserved];

    [Flags]
    public enum Feature
    {
        Hold = 1 << 0,
        SetPoint = 1 << 1,
        SolvedTrim = 1 << 2,
        RunningCost = 1 << 3,
        StateBounds = 1 << 4,
        Constraint = 1 << 5,
        Angle = 1 << 6,
        ControlBounds = 1 << 7,
        NotAffine = 1 << 8,
        FiniteHorizon = 1 << 9,
        Conserved = 1 << 10,
        Family = 1 << 11,
        List = 1 << 12,
        Data = 1 << 13,
        SamplesAlong = 1 << 14,
        HessianDirections = 1 << 15,
        Checkpoint = 1 << 16,
        Ridge = 1 << 17,
        UntilError = 1 << 18,
        UntilExcessCost = 1 << 19,
        MaxLawSize = 1 << 20,
        TimeLimit = 1 << 21,
    }

    public static TheoryData<Feature> Cases =>
        [.. Cover(Environment.GetEnvironmentVariable("HJBLEARN_EACH_PAIR") is null ? 7 : 2)];

    private static IEnumerable<Feature> Pairs =>
        Features.SelectMany(one => Features.Where(other => one < other).Select(other => one | other)).Except(Exclusive);

    [Fact]
    public void TheCasesHoldEveryPair()
    {
        Feature[] cases = [.. Cover(7)];
        Assert.Equal(22 * 21 / 2 - Exclusive.Length, Pairs.Count(pair => cases.Any(features => features.HasFlag(pair))));
    }

    [Fact]
    public void SamplesAlongAFiniteHorizonAreRefusedWithTheReason() => Assert.Contains(
        "only the start of a trajectory has the whole horizon left",
        Assert.Throws<InvalidOperationException>(() => Hjb.For(Pendulum(Feature.FiniteHorizon)).WithSamplesAlong(2)).Message);

    [Fact]
    public void AnAngleBesideAConservedQuantityIsRefusedWithTheReason() => Assert.Contains(
        "make the conserved quantity a parameter",
        Assert.Throws<InvalidProblemException>(() => Pendulum(Feature.Angle | Feature.Conserved)).Message);

    [CompilerTheory]
    [MemberData(nameof(Cases))]
    public void TheyWorkTogether(Feature features)
    {
        ControlProblem problem = Pendulum(features);
        FeedbackLaw law = Learner(problem, features).Learn();
        Dataset fresh = Hjb.For(problem).WithStarts(Inner(problem), c => c).WithSamples(8).WithSeed(5).Generate();
        VerificationReport runs = law.Verify(fresh);
        Assert.True(Math.Abs(runs.MeanExcessCost) < 2e-3, $"{runs}\n{law.Report}");
        Assert.InRange(runs.MaxViolation, 0, 5e-3);
        Assert.False(law.Report.WasCutShort);
        Assert.All(law.Report.ClosedLoopEigenvalues, pole => Assert.InRange(pole.Real, double.MinValue, 0));
        if (features.HasFlag(Feature.MaxLawSize))
            Assert.InRange(law.SizeInBytes, 0, MaxBytes);

        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        double[][] points = LoopPlants.Points(problem, 20);
        double[] controls = [.. points.SelectMany(x => LoopPlants.Control(law, x))];
        Assert.Equal(law.Report.ToString(), loaded.Report.ToString());
        Assert.Equal(controls, points.SelectMany(x => LoopPlants.Control(loaded, x)));
        Near.Equal(controls, Run(law, CPrecision.DoublePrecision, points, ["-O0"]).SelectMany(u => u), 1e-9);
    }

    /// <summary>Each case starts from a pair that is still missing, and takes the features that add most others.</summary>
    private static IEnumerable<Feature> Cover(int size)
    {
        for (List<Feature> missing = [.. Pairs]; missing.Count > 0;)
        {
            Feature chosen = missing[0];
            for (int count = 2; count < size; count++)
            {
                chosen = Features.Select(feature => chosen | feature)
                    .Where(more => !Exclusive.Any(pair => more.HasFlag(pair)))
                    .Prepend(chosen).MaxBy(more => missing.Count(pair => more.HasFlag(pair)));
            }

            missing.RemoveAll(pair => chosen.HasFlag(pair));
            yield return chosen;
        }
    }

    private static ControlProblem Pendulum(Feature features)
    {
        bool Has(Feature feature) => features.HasFlag(feature);
        double[] extra = Has(Feature.Conserved) ? [0] : [];
        Expr Error(ExprVector x, ExprVector? p) => p is null ? x[0] : x[0] - p[0];
        Expr Cost(ExprVector x, ExprVector? p) => 2 * (1 - Cos(Error(x, p))) + x[1] * x[1] / 2;
        Expr Running(ExprVector x, ExprVector u, ExprVector? p) => Cost(x, p) + u[0] * u[0] + Pow(u[0], 4) / 20 + u[0] * x[1] / 4;
        ExprVector Rates(ExprVector x, ExprVector u, ExprVector? p)
        {
            Expr torque = Has(Feature.NotAffine) ? u[0] + Sin(u[0]) / 8 : u[0];
            return [x[1], Sin(Error(x, p)) - x[1] / 5 + (extra is [] ? 1 : 1 + x[2] / 5) * torque, .. extra.Select(_ => (Expr)0)];
        }

        ControlProblemBuilder builder = ControlProblem.Create(2 + extra.Length, 1)
            .WithDomain(Box.Symmetric([1, 0.45, .. extra.Select(_ => 0.5)]));
        builder = Has(Feature.SetPoint)
            ? builder.WithParameters(Box.Symmetric(0.2)).WithDynamics((x, u, p) => Rates(x, u, p))
                .WithEquilibrium(p => [p[0], 0, .. extra.Select(_ => (Expr)0)], _ => [0])
            : builder.WithDynamics((x, u) => Rates(x, u, null));
        builder = (Has(Feature.RunningCost), Has(Feature.SetPoint)) switch
        {
            (true, true) => builder.WithRunningCost((x, u, p) => Running(x, u, p)),
            (true, false) => builder.WithRunningCost((x, u) => Running(x, u, null)),
            (false, true) => builder.WithStateCost((x, p) => Cost(x, p)).WithControlCost(1),
            _ => builder.WithStateCost(x => Cost(x, null)).WithControlCost(1),
        };
        double[] most = [double.PositiveInfinity, 0.5, .. extra.Select(_ => double.PositiveInfinity)];
        builder = Has(Feature.FiniteHorizon) ? builder.WithHorizon(10) : builder.WithInfiniteHorizon();
        builder = Has(Feature.Hold) ? builder.WithSampleTime(0.02) : builder;
        builder = Has(Feature.SolvedTrim) ? builder.WithEquilibriumNear([0.05, 0, .. extra], [0.1]) : builder;
        builder = Has(Feature.StateBounds) ? builder.WithStateBounds([.. most.Select(bound => -bound)], most) : builder;
        builder = Has(Feature.Constraint) ? builder.WithConstraint((x, u) => u[0] + x[1] / 4 - 1.9) : builder;
        builder = Has(Feature.Angle) ? builder.WithAngles(0) : builder;
        return (Has(Feature.ControlBounds) ? builder.WithControlBounds([-2], [2]) : builder).Build();
    }

    /// <summary>Most of the domain, with the whole range of any parameter.</summary>
    private static Box Inner(ControlProblem problem) =>
        Box.Symmetric([.. problem.Domain.Upper.Select(side => 0.9 * side), .. problem.ParameterRange?.Upper ?? []]);

    private Hjb Learner(ControlProblem problem, Feature features)
    {
        bool Has(Feature feature) => features.HasFlag(feature);
        Box inner = Inner(problem);
        Regression ridge = Regression.Ridge(IndexSet.TotalDegree(inner.Dimension, 6), 1e-9).WithAnchor(true);
        Hjb hjb = Hjb.For(problem);
        hjb = Has(Feature.Family) ? hjb.WithStarts(inner, c => c) : hjb;
        hjb = Has(Feature.List) ? hjb.WithStarts(Dataset.FromFunction(x => x[0], inner, 80).Select(s => s.State.ToArray())) : hjb;
        hjb = Has(Feature.Data) ? hjb.WithData(hjb.WithSamples(24).WithSeed(3).Generate()) : hjb;
        hjb = Has(Feature.SamplesAlong) ? hjb.WithSamplesAlong(2) : hjb;
        hjb = Has(Feature.HessianDirections) ? hjb.WithHessianDirections(1) : hjb;
        hjb = Has(Feature.Checkpoint) ? hjb.WithCheckpoint(PathOf("run")) : hjb;
        hjb = Has(Feature.Ridge) ? hjb.WithRegression(ridge) : hjb;
        hjb = Has(Feature.UntilError) ? hjb.UntilError(0.03, maxSamples: 64) : hjb;
        hjb = Has(Feature.UntilExcessCost) ? hjb.UntilExcessCost(5e-4, maxSamples: 64) : hjb;
        hjb = Has(Feature.MaxLawSize) ? hjb.WithMaxLawSize(MaxBytes) : hjb;
        hjb = Has(Feature.TimeLimit) ? hjb.WithTimeLimit(TimeSpan.FromHours(1)) : hjb;
        return Has(Feature.UntilError) || Has(Feature.UntilExcessCost) ? hjb : hjb.WithSamples(48);
    }
}
