using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>
/// Laws from <c>Learn()</c> that run on noisy readings. Every figure is the worst over the seeds.
/// </summary>
internal static class FilterGroup
{
    private const int Rounds = 100;

    public static Group Group { get; } =
        new("filters", "laws on their readings alone; takes some minutes", () => Reactor().Concat(CartPole()), ByDefault: false);

    private static IEnumerable<Row> Reactor()
    {
        const double SetPoint = 350, Settled = 10, End = 40;
        FeedbackLaw[] laws = Learn(TextbookPlants.ScheduledReactor().WithSampleTime(0.02).WithMeasurements(x => [x[1]], 0.1)
            .WithProcessNoise(1e-3, 0.1).WithEstimatedParameter(1, 0.01));
        ClosedLoopTrajectory[] runs = [.. ((double[])[0.9, 1.1]).SelectMany(transfer => laws.Select((law, seed) => Simulator.For(law)
            .WithSeed(seed).WithPlant(law.Problem.At(SetPoint, transfer)).WithParameters(SetPoint, 1).Run([0.7, 335], End)))];
        double offset = runs.Max(run => Math.Abs(run.Times.Where(t => t > Settled).Average(t => run.State(t)[1]) - SetPoint));
        yield return new(
            "Reactor, from its temperature, with its heat transfer 10% off", $"mean offset {offset:0.0e+0} K", "noise, 0.1 K");
        yield return laws.Zip(runs, (law, run) => StepTime("Reactor", law, run, x => [x[1]], [SetPoint, 1])).MinBy(row => row.Ratio)!;
    }

    private static IEnumerable<Row> CartPole()
    {
        const double End = 10;
        FeedbackLaw[] laws = Learn(TextbookPlants.CartPole().WithAngles(1).WithSampleTime(0.02)
            .WithMeasurements(x => x[..2], 0.005, 0.01).WithProcessNoise(0, 0, 0.02, 0.05));
        ClosedLoopTrajectory[] runs = [.. laws.Select((law, seed) => Simulator.For(law).WithSeed(seed).Run([0, Math.PI, 0, 0], End))];
        double tilt = runs.Max(run => run.Times.Where(t => t > End / 2).Max(t => Math.Abs(run.State(t)[1])));
        yield return new(
            "Cart-pole, swung up from its two positions", $"within {tilt:0.000} rad from {End / 2} s on", "noise, 0.01 rad");
        yield return laws.Zip(runs, (law, run) => StepTime("Cart-pole", law, run, x => x[..2], [])).MinBy(row => row.Ratio)!;
    }

    private static FeedbackLaw[] Learn(ControlProblemBuilder job) => [.. JobGroup.Learn(job).Select(each => each.Law)];

    /// <summary>Along the states of one run.</summary>
    private static Row StepTime(string name, FeedbackLaw law, ClosedLoopTrajectory run, Func<double[], double[]> read, double[] p)
    {
        double[][] states = [.. run.Times.Select(run.State)], readings = [.. states.Select(read)];
        double Time(FeedbackController controller, double[][] inputs) => Enumerable.Range(0, Rounds).Min(_ =>
        {
            double[] u = run.Control(0);
            controller.Reset(states[0], u);
            return Timing.Seconds(() => Array.ForEach(inputs, each => controller.Step(each, p, u))) / inputs.Length;
        });
        (double with, double without) = (Time(law.CreateController(), readings), Time(new(law, senses: false), states));
        return new($"{name}: a step with the filter", Timing.Format(with), $"without, {Timing.Format(without)}", without / with);
    }
}
