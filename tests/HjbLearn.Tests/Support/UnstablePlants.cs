using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Unstable plants of 3 to 13 states with infinite horizons, on domains wide enough for LQR to do poorly.</summary>
internal static class UnstablePlants
{
    private const double Gravity = 9.81;

    public static (string Name, Func<ControlProblem> Build)[] All { get; } =
    [
        ("Lorenz, where V has kinks", Lorenz),
        ("F-8 aircraft", Aircraft),
        ("Magnetic levitation", Levitation),
        ("Cart-pole", () => CartPole().Build()),
        ("Cart-pole, bounded", () => CartPole().WithControlBounds([-20], [20]).Build()),
        ("Ball and beam", BallAndBeam),
        ("Cubic chain of 5", () => CubicChain(5)),
        ("Planar quadrotor", PlanarQuadrotor),
        ("Four pendulums within 0.8 rad", () => Pendulums(4, 0.8)),
        ("Four pendulums within 1.5 rad, where V has kinks", () => Pendulums(4, 1.5)),
        ("Cubic chain of 12", () => CubicChain(12)),
        ("Quadrotor", Quadrotor),
    ];

    public static ControlProblem Lorenz() => Regulate(1, 1, 10, 10, 10)
        .WithDynamics((x, u) => [10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1] + u[0], x[0] * x[1] - 8 / 3.0 * x[2]])
        .Build();

    /// <summary>
    /// The model of Garrard and Jordan (1977), less its terms that are not affine in the elevator, up to the stall.
    /// </summary>
    public static ControlProblem Aircraft() => Regulate(1, 4, 0.45, 0.3, 0.3)
        .WithDynamics((x, u) =>
        [
            -0.877 * x[0] + x[2] - 0.088 * x[0] * x[2] + 0.47 * x[0] * x[0] - 0.019 * x[1] * x[1] - x[0] * x[0] * x[2]
                + 3.846 * Pow(x[0], 3) - 0.215 * u[0],
            x[2],
            -4.208 * x[0] - 0.396 * x[2] - 0.47 * x[0] * x[0] - 3.564 * Pow(x[0], 3) - 20.967 * u[0],
        ])
        .Build();

    /// <summary>A ball 10 mm under a magnet, in SI units: gap, speed and current, driven by a voltage.</summary>
    public static ControlProblem Levitation() => ControlProblem.Create(3, 1)
        .WithDynamics((x, u) => [x[1], Gravity * (1 - Pow(0.01 * x[2] / x[0], 2)), (u[0] - 10 * x[2]) / 0.1])
        .WithStateCost(x => Pow(1e3 * (x[0] - 0.01), 2) + Pow(10 * x[1], 2))
        .WithControlCost(0.5)
        .WithEquilibrium([0.01, 0, 1], [10])
        .WithInfiniteHorizon()
        .WithDomain([0.008, -0.04, 0.8], [0.012, 0.04, 1.2])
        .Build();

    public static ControlProblemBuilder CartPole() => Regulate(1, 0.1, 1, 0.7, 1, 1.5)
        .WithDynamics((x, u) =>
        {
            Expr push = (u[0] + 0.2 * Sin(x[1]) * (0.5 * x[3] * x[3] - Gravity * Cos(x[1]))) / (1 + 0.2 * Pow(Sin(x[1]), 2));
            return [x[2], x[3], push, (Gravity * Sin(x[1]) - push * Cos(x[1])) / 0.5];
        });

    public static ControlProblem BallAndBeam() => Regulate(1, 1, 1, 1, 0.4, 1)
        .WithDynamics((x, u) => [x[1], 5 / 7.0 * (x[0] * x[3] * x[3] - Gravity * Sin(x[2])), x[3], u[0]])
        .Build();

    /// <summary>A ring in which every state would escape in finite time on its own.</summary>
    public static ControlProblem CubicChain(int n) => Regulate(n, 1, [.. Enumerable.Repeat(1.0, n)])
        .WithDynamics((x, u) => u + [.. x.Select((y, i) => y + Pow(y, 3) + x[(i + 1) % n] / 2)])
        .Build();

    public static ControlProblem PlanarQuadrotor() => Regulate(2, 1, 2, 2, 0.8, 2, 2, 2)
        .WithDynamics((x, u) => [.. x[3..], -(Gravity + u[0]) * Sin(x[2]), (Gravity + u[0]) * Cos(x[2]) - Gravity, 10 * u[1]])
        .Build();

    /// <summary>Inverted pendulums in a row, joined by springs, each with a motor.</summary>
    public static ControlProblem Pendulums(int count, double reach) =>
        Regulate(count, 0.5, [.. Enumerable.Repeat(reach, 2 * count)])
        .WithDynamics((x, u) =>
        {
            ExprVector angles = x[..count], springs = [angles[0], .. angles[..^1]] - 2 * angles + [.. angles[1..], angles[^1]];
            return [.. x[count..], .. springs + u + [.. angles.Select(angle => Gravity * Sin(angle))]];
        })
        .Build();

    /// <summary>Position, speed, Euler angles and body rates; the controls are the extra thrust and three torques.</summary>
    public static ControlProblem Quadrotor() => Regulate(4, 1, 1, 1, 1, 1, 1, 1, 0.6, 0.6, 0.6, 1, 1, 1)
        .WithDynamics((x, u) =>
        {
            (Expr roll, Expr pitch, Expr yaw, Expr thrust) = (x[6], x[7], x[8], Gravity + u[0]);
            Expr turn = Sin(roll) * x[10] + Cos(roll) * x[11];
            return
            [
                .. x[3..6],
                thrust * (Cos(roll) * Sin(pitch) * Cos(yaw) + Sin(roll) * Sin(yaw)),
                thrust * (Cos(roll) * Sin(pitch) * Sin(yaw) - Sin(roll) * Cos(yaw)),
                thrust * Cos(roll) * Cos(pitch) - Gravity,
                x[9] + turn * Tan(pitch), Cos(roll) * x[10] - Sin(roll) * x[11], turn / Cos(pitch),
                -0.8 * x[10] * x[11] + 10 * u[1], 0.8 * x[9] * x[11] + 10 * u[2], 5 * u[3],
            ];
        })
        .Build();

    /// <summary>
    /// A Crazyflie that is to hover half a metre up, with the constants of bcbarbara/crazyflie_nmpc. The states are its position,
    /// its attitude as a unit quaternion, and its speeds and rates in the body's axes. The controls are the rotors' speeds.
    /// </summary>
    public static ControlProblemBuilder Crazyflie()
    {
        const double Mass = 0.033, Weight = 9.8 * Mass, Lift = 3.1582e-4, Drag = 7.9379e-6, Arm = 0.0325;
        double[] inertia = [1.395e-5, 1.395e-5, 2.173e-5], prices = [5, 5, 10, 0.1, 0.1, 0.1, 0.1, 1, 1, 2, 1.5, 1.5, 5];
        double[] hover = [0, 0, 0.5, 1, .. new double[9]];
        static double[] Rotors(double speed) => [speed, speed, speed, speed];
        static ExprVector Rotate(Expr scalar, ExprVector axis, ExprVector v) =>
            (2 * scalar * scalar - 1) * v + 2 * axis.Dot(v) * axis + 2 * scalar * axis.Cross(v);
        return ControlProblem.Create(13, 4)
            .WithDynamics((x, u) =>
            {
                (Expr scalar, ExprVector axis, ExprVector speed, ExprVector rate) = (x[3], x[4..7], x[7..10], x[10..]);
                Expr Mix(params double[] signs) => Sum(u.Select((rotor, j) => signs[j] * (rotor * rotor)));
                ExprVector force = Rotate(scalar, -axis, [0, 0, Weight]) - [0, 0, Lift * Mix(1, 1, 1, 1)];
                ExprVector torque = [Lift * Arm * Mix(-1, -1, 1, 1), Lift * Arm * Mix(-1, 1, 1, -1), Drag * Mix(-1, 1, -1, 1)];
                torque -= rate.Cross([.. rate.Select((w, a) => inertia[a] * w)]);
                return
                [
                    .. Rotate(scalar, axis, speed), -axis.Dot(rate) / 2, .. (scalar * rate + axis.Cross(rate)) / 2,
                    .. force / Mass + speed.Cross(rate), .. torque.Select((moment, a) => moment / inertia[a]),
                ];
            })
            .WithInvariant(x => x[3..7].SquaredNorm() - 1)
            .WithStateCost(x => Sum(prices.Select((price, a) => price * Pow(x[a] - hover[a], 2)))).WithControlCost(2)
            .WithControlBounds(Rotors(0), Rotors(22)).WithEquilibrium(hover, Rotors(Math.Sqrt(Weight / Lift) / 2))
            .WithInfiniteHorizon()
            .WithDomain(
                [-1, -1, -0.5, 0.93, -0.2, -0.2, -0.2, -1, -1, -1, -2, -2, -2], [1, 1, 1.5, 1, 0.2, 0.2, 0.2, 1, 1, 1, 2, 2, 2]);
    }

    private static ControlProblemBuilder Regulate(int controls, double controlCost, params double[] halfWidths) => ControlProblem
        .Create(halfWidths.Length, controls)
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(controlCost)
        .WithInfiniteHorizon()
        .WithDomain(Box.Symmetric(halfWidths));
}
