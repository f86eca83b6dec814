using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>Laws from <c>Learn()</c> that run on noisy readings. Every figure is the worst over some seeds of the noise.</summary>
internal static class FilterGroup
{
    private const int Seeds = 5, Rounds = 100;

    public static Group Group { get; } =
        new("filters", "laws on their readings alone; takes some minutes", () => Reactor().Concat(CartPole()), ByDefault: false);

    private static IEnumerable<Row> Reactor()
    {
        const double SetPoint = 350, Settled = 10, End = 40;
        ControlProblem problem = TextbookPlants.ScheduledReactor().WithSampleTime(0.02).WithMeasurements(x => [x[1]], 0.1)
            .WithProcessNoise(1e-3, 0.1).WithEstimatedParameter(1, 0.01).Build();
        FeedbackLaw law = Hjb.For(problem).Learn();
        ClosedLoopTrajectory[] runs = [.. Enumerable.Range(0, 2 * Seeds).Select(i => Simulator.For(law).WithSeed(i)
            .WithPlant(problem.At(SetPoint, 0.9 + i % 2 * 0.2)).WithParameters(SetPoint, 1).Run([0.7, 335], End))];
        double offset = runs.Max(run => Math.Abs(run.Times.Where(t => t > Settled).Average(t => run.State(t)[1]) - SetPoint));
        yield return new("Reactor, from its temperature, with its heat transfer 10% off", $"mean offset {offset:0.0e+0} K", "noise, 0.1 K");
        yield return StepTime("Reactor", law, runs[0], x => [x[1]], [SetPoint, 1]);
    }

    private static IEnumerable<Row> CartPole()
    {
        const double End = 10;
        ControlProblem problem = TextbookPlants.CartPole().WithAngles(1).WithSampleTime(0.02)
            .WithMeasurements(x => x[..2], 0.005, 0.01).WithProcessNoise(0, 0, 0.02, 0.05).Build();
        FeedbackLaw law = Hjb.For(problem).Learn();
        ClosedLoopTrajectory[] runs =
            [.. Enumerable.Range(0, Seeds).Select(seed => Simulator.For(law).WithSeed(seed).Run([0, Math.PI, 0, 0], End))];
        double tilt = runs.Max(run => run.Times.Where(t => t > End / 2).Max(t => Math.Abs(run.State(t)[1])));
        yield return new("Cart-pole, swung up from its two positions", $"within {tilt:0.000} rad from {End / 2} s on", "noise, 0.01 rad");
        yield return StepTime("Cart-pole", law, runs[0], x => x[..2], []);
    }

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
