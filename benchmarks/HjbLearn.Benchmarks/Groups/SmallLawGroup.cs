using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class SmallLawGroup
{
    private const int Bytes = 4000, FreshStarts = 1000, FreshSeed = 77;

    /// <summary>A round is short enough to fall between two of the system's interruptions.</summary>
    private const int States = 256, Rounds = 401;

    public static Group Group { get; } =
        new("small", "the satellite in 4 KB, and each kind of law as C; needs cc", Measure, ByDefault: false);

    /// <summary>A law's C against its own Control. It is wrong if their controls differ.</summary>
    private static Row AgainstControl(string name, FeedbackLaw law)
    {
        (int inputs, int m) = (law.Problem.Plant.States, law.Problem.ControlCount);
        (double[] states, double[] ours, double[] theirs) = (StatesOf(law), new double[States * m], new double[States * m]);
        using var compiled = new CompiledLaw(folder => law.ExportC(folder, "law"));
        (double c, double managed) = InTurns(() => compiled.Run(states, ours, States), () =>
        {
            for (int i = 0; i < States; i++)
                LawTiming.Control(law, states.AsSpan(i * inputs, inputs), theirs.AsSpan(i * m, m));
        });
        return new($"As C: {name}, {law.SizeInBytes} bytes", Timing.Format(c), $"Control, {Timing.Format(managed)}", managed / c)
        {
            Wrong = !(Vectors.Distance(ours, theirs) <= 1e-8 * Vectors.Norm(theirs)),
        };
    }

    private static IEnumerable<Row> Measure()
    {
        Hjb satellite = Hjb.For(ExampleProblems.Satellite());
        FeedbackLaw small = satellite.WithMaxLawSize(Bytes).Learn();
        double excess = small.Verify(satellite.WithSamples(FreshStarts).WithSeed(FreshSeed).Generate()).MeanExcessCost;
        string work = $"The satellite in {small.SizeInBytes} bytes, mean excess cost";
        yield return new Row(work, $"{excess:0.0e+0}") { Wrong = small.SizeInBytes > Bytes };
        yield return AgainstControl("that law", small);
        foreach ((string name, Func<FeedbackLaw> learn) in Kinds())
            yield return AgainstControl(name, learn());
    }

    private static (string Name, Func<FeedbackLaw> Learn)[] Kinds()
    {
        static FeedbackLaw Learn(ControlProblemBuilder problem) => Hjb.For(problem.Build()).WithSamples(48).Learn();
        return
        [
            ("the satellite, unpruned", () => Hjb.For(ExampleProblems.Satellite()).WithSamples(64).Learn()),
            ("its regulator", () => FeedbackLaw.Lqr(ExampleProblems.Satellite())),
            ("Van der Pol", () => Learn(TextbookPlants.VanDerPol())),
            ("the arm, held", () => Learn(TextbookPlants.Arm().WithSampleTime(0.02))),
            ("the reactor, with parameters", () => Learn(TextbookPlants.ScheduledReactor())),
            ("the car, with a limit", () => Learn(LimitedPlants.Car())),
            ("the motor, with limits and held", () => Learn(LimitedPlants.Motor().WithSampleTime(125e-6))),
            ("an angle", () => Learn(SwingingPlants.Pendulum().WithDomain(Box.Symmetric(0.5, 1)))),
            ("the pendulum's pieces", () => Hjb.For(SwingingPlants.Pendulum().Build()).Learn()),
            ("Burgers in learned coordinates, 64 states", () => Hjb.For(FieldPlants.Burgers64().Build())
                .WithStarts(FieldPlants.Cube(10, 1), FieldPlants.Burgers64Start).WithSamples(16).Learn()),
        ];
    }

    private static double[] StatesOf(FeedbackLaw law) =>
        [.. CalibratedError.Probes(law.Problem.Plant.Domain).Take(States).SelectMany(state => state)];

    /// <summary>The seconds for one control of each, at its quickest: interruptions fall mostly on the slower.</summary>
    private static (double First, double Second) InTurns(Action first, Action second)
    {
        (double, double) Round() => (Timing.Seconds(first) / States, Timing.Seconds(second) / States);
        Timing.WarmUp(() => Round());
        (double First, double Second)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => Round())];
        return (rounds.Min(round => round.First), rounds.Min(round => round.Second));
    }
}
