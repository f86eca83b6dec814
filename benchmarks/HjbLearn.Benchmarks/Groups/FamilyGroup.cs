using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class FamilyGroup
{
    private const int Parameters = 20, Starts = 100;

    public static Group Group { get; } =
        new("families", "a law with parameters against laws for single values of them", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        ControlProblem problem = TextbookPlants.ScheduledReactor().Build();
        FeedbackLaw law = Hjb.For(problem).Learn();
        var random = new Random(1);
        for (int i = 0; i < Parameters; i++)
        {
            double[] p = [340 + 20 * random.NextDouble(), 0.85 + 0.3 * random.NextDouble()], control = new double[1];
            double left = 1 / (1 + 7.2e10 * Math.Exp(-8750 / p[0]));
            double trim = p[0] - (350 - p[0] + 5e4 / 239 * (1 - left)) / (p[1] * 5e4 / 23900);
            law.Control([left, p[0]], p, control);
            Dataset fresh = Hjb.For(problem.At(p)).WithSamples(Starts).WithSeed(77).Generate();
            double ours = law.At(p).Verify(fresh).MeanExcessCost;
            double own = Hjb.For(problem.At(p)).Learn().Verify(fresh).MeanExcessCost;
            yield return new Row(
                $"Reactor at {p[0]:0.0} K and {p[1]:0.000}", $"{ours:0.0e+0}, trim off by {Math.Abs(control[0] - trim):0e+0}",
                $"a law for that alone, {own:0.0e+0}", ours / own)
            {
                Wrong = !(Math.Abs(control[0] - trim) <= 1e-8),
            };
        }
    }
}
