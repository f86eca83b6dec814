using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class FamilyGroup
{
    private const int Parameters = 20, Starts = 100;

    /// <summary>An excess cost below this passes, however well a law for one p does.</summary>
    private const double Negligible = 1e-4;

    public static Group Group { get; } =
        new(
            "families",
            "Laws with parameters or a conserved quantity, in closed loop (six minutes)",
            () => Spacecraft().Concat(Reactor()));

    private static IEnumerable<Row> Spacecraft()
    {
        ControlProblem problem = TextbookPlants.Spacecraft().Build();
        (FeedbackLaw law, double seconds) = Learn(problem);
        Dataset fresh = Hjb.For(problem).WithSamples(5 * Starts).WithSeed(77).Generate();
        (VerificationReport ours, double lqr) = (law.Verify(fresh), FeedbackLaw.Lqr(problem).Verify(fresh).MeanExcessCost);
        yield return new Row(
            $"Spacecraft, {fresh.Count} starts, {ours.Diverged} diverged",
            $"{ours.MeanExcessCost:0.0e+0}, learned in {Timing.Format(seconds)}",
            $"LQR, {lqr:0.0e+0}", lqr / ours.MeanExcessCost)
        {
            Must = 50,
            Wrong = fresh.Rejected.Length > 0,
        };
    }

    private static IEnumerable<Row> Reactor()
    {
        ControlProblem problem = TextbookPlants.ScheduledReactor().Build();
        (FeedbackLaw law, double seconds) = Learn(problem);
        yield return new Row("Reactor with two parameters, Learn()", Timing.Format(seconds), "", double.NaN);
        var random = new Random(1);
        for (int i = 0; i < Parameters; i++)
        {
            double[] p = [340 + 20 * random.NextDouble(), 0.85 + 0.3 * random.NextDouble()], control = new double[1];
            double left = 1 / (1 + 7.2e10 * Math.Exp(-8750 / p[0]));
            double trim = p[0] - (350 - p[0] + 5e4 / 239 * (1 - left)) / (p[1] * 5e4 / 23900);
            law.Control([left, p[0]], p, control);
            Dataset fresh = Hjb.For(problem.At(p)).WithSamples(Starts).WithSeed(77).Generate();
            double ours = law.At(p).Verify(fresh).MeanExcessCost, own = Learn(problem.At(p)).Law.Verify(fresh).MeanExcessCost;
            yield return new Row(
                $"Reactor at {p[0]:0.0} K and {p[1]:0.000}", $"{ours:0.0e+0}, trim off by {Math.Abs(control[0] - trim):0e+0}",
                $"a law for that alone, {own:0.0e+0}", ours / Math.Max(own, Negligible / 3))
            {
                Must = 3,
                AtMost = true,
                Wrong = !(Math.Abs(control[0] - trim) <= 1e-8),
            };
        }
    }

    private static (FeedbackLaw Law, double Seconds) Learn(ControlProblem problem)
    {
        FeedbackLaw? law = null;
        double seconds = Timing.Seconds(() => law = Hjb.For(problem).Learn());
        return (law!, seconds);
    }
}
