using HjbLearn;
using static HjbLearn.Expr;

#region quadrotor
// A quadrotor in a vertical plane hovers 2 m up. The state is the position, the roll angle and their rates.
// Each rotor can only push, with at most 5 N.
const double Mass = 0.5, Arm = 0.2, Inertia = 0.01, Gravity = 9.81, Hover = Mass * Gravity / 2;

ControlProblem problem = ControlProblem.Create(states: 6, controls: 2)
    .WithDynamics((x, u) =>
    [
        .. x[3..],
        -(u[0] + u[1]) * Sin(x[2]) / Mass,
        (u[0] + u[1]) * Cos(x[2]) / Mass - Gravity,
        (u[0] - u[1]) * Arm / Inertia,
    ])
    .WithStateCost(x => 2 * Pow(x[0], 2) + 2 * Pow(x[1] - 2, 2) + Pow(x[2], 2) + 0.2 * x[3..].SquaredNorm())
    .WithControlCost(1)
    .WithControlBounds(lower: [0, 0], upper: [5, 5])
    .WithEquilibrium(state: [0, 2, 0, 0, 0, 0], control: [Hover, Hover])
    .WithInfiniteHorizon()
    .WithDomain(lower: [-2, 0.5, -0.8, -2, -2, -3], upper: [2, 3.5, 0.8, 2, 2, 3])
    .Build();
#endregion

FeedbackLaw law = Hjb.For(problem).WithSamples(200).WithConsoleProgress().Learn();
Console.WriteLine(law.Report);

Print.AgainstLqr(law, Hjb.For(problem).WithSamples(100).WithSeed(1).Generate());
Print.Run(law.Simulate([1.8, 0.8, -0.7, 1.5, -1.5, -2], duration: 8));
