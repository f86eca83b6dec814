using HjbLearn;
using HjbLearn.Plotting;
using static HjbLearn.Expr;

// An arm follows steps of its set point, with a held and delayed control, although it is 10% heavier than its model.
// The picture goes into the folder given, or artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

#region tracking-model
// The states are the angle, its rate, and the integral of the angle's error. The parameter is the set point.
static ControlProblem Arm(double mass) => ControlProblem.Create(states: 3, controls: 1)
    .WithParameters(new Box([-1], [1]))
    .WithDynamics((x, u, p) => [x[1], (u[0] - 0.5 * x[1]) / mass - 9.81 * Sin(x[0]), x[0] - p[0]])
    .WithStateCost((x, p) => 10 * Pow(x[0] - p[0], 2) + 0.5 * x[1] * x[1] + 30 * x[2] * x[2])
    .WithControlCost(0.05)
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric(1.4, 4, 0.4))
    .WithEquilibriumNear(state: [0, 0, 0], control: [0])
    .WithSampleTime(0.02)
    .Build();

FeedbackLaw law = Hjb.For(Arm(mass: 1)).Learn();
#endregion

#region tracking-run
ClosedLoopTrajectory run = Simulator.For(law)
    .WithPlant(Arm(mass: 1.1))
    .WithDelay(0.005)
    .WithParameters(t => [t < 1 ? 0 : t < 7 ? 0.9 : t < 13 ? -0.4 : 0.3])
    .Run([0, 0, 0], duration: 19);
Plots.Run(run).Save("tracking.png");
#endregion

Console.WriteLine(law.Report);
foreach (double t in (double[])[6.99, 12.99, 18.99])
{
    double[] x = run.State(t);
    Console.WriteLine(
        $"t = {t,5}: set point {run.Parameters(t)[0],4}, offset {x[0] - run.Parameters(t)[0]:0.0e+0}, integral {x[2]:0.000}");
}

#region tracking-step
// In the controller, once a sample: measure, integrate the error, and read the control.
double[] state = [0.2, 0, 0], setPoint = [0.9], torque = new double[1];
state[2] = Math.Clamp(state[2] + 0.02 * (state[0] - setPoint[0]), -0.4, 0.4);
law.Control(state, setPoint, torque);
#endregion

Console.WriteLine(
    $"From an angle of 0.2 towards 0.9 the torque is {torque[0]:0.00}. Wrote tracking.png to {Environment.CurrentDirectory}.");
