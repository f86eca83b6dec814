using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>A plant of the manual. It uses only the public API, so that a <see cref="Release"/> can make it too.</summary>
/// <param name="Name">The word that selects it on the command line.</param>
/// <param name="Table">The word that selects it with the others of its table.</param>
/// <param name="Make">The call, with the settings that the table names.</param>
/// <param name="FreshStarts">How many starts its laws are verified from.</param>
internal sealed record LearnCase(string Name, string Table, Func<Hjb> Make, int FreshStarts)
{
    public static LearnCase[] All { get; } =
    [
        .. Of(
            "textbook", 500,
            ("reactor", () => For(TextbookPlants.Reactor())),
            ("boost", () => For(TextbookPlants.Boost())),
            ("car", () => For(TextbookPlants.Car())),
            ("arm", () => For(TextbookPlants.Arm())),
            ("acrobot", () => For(TextbookPlants.Acrobot())),
            ("tanks", () => For(TextbookPlants.Tanks())),
            ("grid", () => For(TextbookPlants.Grid())),
            ("motor", () => For(TextbookPlants.Motor())),
            ("satellite", () => Hjb.For(ExampleProblems.Satellite())),
            ("satellite-50", () => Hjb.For(ExampleProblems.Satellite()).WithSamples(50).WithTrajectorySamples(false))),
        .. Of(
            "unstable", 200,
            ("aircraft", () => Hjb.For(UnstablePlants.Aircraft())),
            ("levitation", () => Hjb.For(UnstablePlants.Levitation())),
            ("cart-pole", () => For(UnstablePlants.CartPole())),
            ("cart-pole-bounded", () => For(UnstablePlants.CartPole().WithControlBounds([-20], [20]))),
            ("ball-and-beam", () => Hjb.For(UnstablePlants.BallAndBeam())),
            ("ring-5", () => Hjb.For(UnstablePlants.CubicChain(5))),
            ("planar-quadrotor", () => Hjb.For(UnstablePlants.PlanarQuadrotor())),
            ("pendulums-0.8", () => Hjb.For(UnstablePlants.Pendulums(4, 0.8))),
            ("ring-12", () => Hjb.For(UnstablePlants.CubicChain(12))),
            ("quadrotor", () => Hjb.For(UnstablePlants.Quadrotor()))),
        .. Of(
            "limits", 300,
            ("boost-limited", () => For(LimitedPlants.Boost())),
            ("car-limited", () => For(LimitedPlants.Car())),
            ("car-limited-held", () => For(LimitedPlants.Car().WithSampleTime(0.05))),
            ("tanks-limited", () => For(LimitedPlants.Tanks())),
            ("motor-limited", () => For(LimitedPlants.Motor())),
            ("motor-limited-held", () => For(LimitedPlants.Motor().WithSampleTime(125e-6)))),
        .. Of(
            "held", 200,
            ("van-der-pol-0.01", () => For(TextbookPlants.VanDerPol().WithSampleTime(0.01))),
            ("van-der-pol-0.1", () => For(TextbookPlants.VanDerPol().WithSampleTime(0.1))),
            ("van-der-pol-0.4", () => For(TextbookPlants.VanDerPol().WithSampleTime(0.4))),
            ("motor-held", () => For(TextbookPlants.Motor().WithSampleTime(125e-6))),
            ("car-held", () => For(TextbookPlants.Car().WithSampleTime(0.05)))),
        .. Of(
            "slow-states", 200,
            ("spacecraft", () => For(TextbookPlants.Spacecraft())),
            ("reactor-scheduled", () => For(TextbookPlants.ScheduledReactor()))),
        new("crazyflie", "slow-states", () => For(UnstablePlants.Crazyflie()), 200) { SuitsRelease = false },
        .. Of(
            "swing-ups", 300,
            ("pendulum", () => For(TextbookPlants.Pendulum())),
            ("lorenz", () => Hjb.For(UnstablePlants.Lorenz())),
            ("cart-pole-swing", () => For(TextbookPlants.CartPole())),
            ("pendulums-1.5", () => Hjb.For(UnstablePlants.Pendulums(4, 1.5)))),
        .. Of(
            "many-states", 32,
            ("burgers-10", () => For(FieldPlants.Burgers10()).WithSamples(512)),
            ("burgers-64", () => For(FieldPlants.Burgers64()).WithStarts(FieldPlants.Cube(10, 1), FieldPlants.Burgers64Start)),
            ("allen-cahn-99", () => Hjb.For(ExampleProblems.AllenCahn(99))
                .WithStarts(FieldPlants.Cube(10, 1), c => FieldPlants.AllenCahnStart(99, c)).WithSamples(128))),
    ];

    /// <summary>Whether the release has all that it takes to pose it.</summary>
    public bool SuitsRelease { get; private init; } = true;

    public static LearnCase Named(string name) => All.Single(plant => plant.Name == name);

    public bool Answers(string word) => word == Name || word == Table;

    /// <summary>Labelled starts that no law has seen.</summary>
    public Dataset Fresh() => Make().WithSamples(FreshStarts).WithSeed(77).WithHessianFraction(0).Generate();

    private static Hjb For(ControlProblemBuilder problem) => Hjb.For(problem.Build());

    private static IEnumerable<LearnCase> Of(string table, int freshStarts, params (string Name, Func<Hjb> Make)[] plants) =>
        plants.Select(plant => new LearnCase(plant.Name, table, plant.Make, freshStarts));
}
