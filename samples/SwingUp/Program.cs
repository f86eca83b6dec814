using HjbLearn;
using HjbLearn.Plotting;
using static HjbLearn.Expr;

// A pendulum whose motor is too weak to lift it has to swing. Its value function has a kink wherever two ways up cost the same.
// The picture goes into the folder given, or artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

#region swing-up
// The states are the angle from upright and its rate.
ControlProblem pendulum = ControlProblem.Create(states: 2, controls: 1)
    .WithDynamics((x, u) => [x[1], 9.81 * Sin(x[0]) - 0.1 * x[1] + u[0]])
    .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.1 * x[1] * x[1])
    .WithControlCost(1)
    .WithControlBounds(lower: [-3], upper: [3])
    .WithAngles(0)
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric(Math.PI, 8))
    .Build();

FeedbackLaw law = Hjb.For(pendulum).Learn();
ClosedLoopTrajectory run = law.Simulate([Math.PI, 0], duration: 12);
#endregion

Console.WriteLine(law.Report);
Console.WriteLine(law.Verify(Hjb.For(pendulum).WithSamples(100).WithSeed(1).Generate()));
Console.WriteLine($"From hanging at rest: {run}");
Console.WriteLine($"The law's tables take {law.SizeInBytes} bytes.");

Figure.Grid(
    columns: 3,
    Plots.Value(law.ValueFunction).WithTitle("The value has kinks"),
    Plots.Control(law).WithTitle("The control jumps across them"),
    Plots.PhasePortrait(law, duration: 12).WithTitle("The closed loop"),
    Plots.Run(run)).Save("swing-up.png");
Console.WriteLine($"Wrote swing-up.png to {Environment.CurrentDirectory}.");
