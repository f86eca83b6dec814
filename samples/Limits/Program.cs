using HjbLearn;
using HjbLearn.Plotting;
using static HjbLearn.Expr;

// A car changes lanes with a steering angle that enters through its tangent, and a motor's current loop keeps two circles.
// The pictures go into the folder given, or artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

#region limits-car
// The states are the offset from the lane's centre and the heading. The control is the steering angle.
const double Free = double.PositiveInfinity;
ControlProblem car = ControlProblem.Create(states: 2, controls: 1)
    .WithDynamics((x, u) => [10 * Sin(x[1]), 10.0 / 3 * Tan(u[0])])
    .WithRunningCost((x, u) => x.SquaredNorm() + 10 * Pow(Tan(u[0]), 2))
    .WithControlBounds(lower: [-0.5], upper: [0.5])
    .WithStateBounds(lower: [-Free, -0.3], upper: [Free, 0.3])
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric(4, 0.3))
    .Build();
#endregion

#region limits-motor
// The states are two currents, and the controls two voltages. The current is at most 10 A, and the voltage at most 323 V.
ControlProblem motor = ControlProblem.Create(states: 2, controls: 2)
    .WithDynamics((i, v) => [(-3.5 * i[0] + 5.25 * i[1] + v[0]) / 0.0175, (-3.5 * i[1] - 5.25 * i[0] - 51 + v[1]) / 0.0175])
    .WithStateCost(i => 8 * Pow(i[0], 2) + 200 * Pow(i[1] - 9.5, 2))
    .WithControlCost(0.001)
    .WithConstraint((i, v) => i.SquaredNorm() - 10 * 10)
    .WithConstraint((i, v) => v.SquaredNorm() - 323 * 323)
    .WithEquilibriumNear(state: [0, 9.5], control: [0, 0])
    .WithSampleTime(125e-6)
    .WithInfiniteHorizon()
    .WithDomain(lower: [-5, 0], upper: [5, 10])
    .Build();
#endregion

FeedbackLaw steering = Hjb.For(car).Learn(), drive = Hjb.For(motor).Learn();
foreach (FeedbackLaw law in (FeedbackLaw[])[steering, drive])
{
    Console.WriteLine(law.Report);
    Console.WriteLine(law.Verify(Hjb.For(law.Problem).WithSamples(100).WithSeed(1).Generate()));
    Console.WriteLine();
}

Figure.Grid(columns: 3, Plots.Trajectories(steering, start: [3.5, 0]), Plots.PhasePortrait(drive)).Save("limits.png");
Figure.Grid(columns: 4, Plots.Run(drive.Simulate([-5, 5], duration: 0.0015)), Plots.Control(drive, control: 1)).Save("motor.png");
Console.WriteLine($"Wrote two pictures to {Environment.CurrentDirectory}.");
