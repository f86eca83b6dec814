using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// Plants from textbooks and other tools, in their own units and with infinite horizons. The models follow the sources named,
/// partly from memory; the domains and most weights are ours.
/// </summary>
internal static class TextbookPlants
{
    /// <summary>
    /// The exothermic reactor of Seborg et al., at its unstable steady state: concentration in mol/L, temperature and coolant in
    /// K, time in minutes. The textbook rounds the steady state at 350 K to (0.5, 350) and 300.
    /// </summary>
    public static ControlProblemBuilder Reactor()
    {
        double rate = 7.2e10 * Math.Exp(-25), concentration = 1 / (1 + rate);
        return Regulate(2, 0.01, [0.2, 320], [0.9, 365])
            .WithDynamics((x, u) =>
            {
                Expr reaction = 7.2e10 * Exp(-8750 / x[1]) * x[0];
                return [1 - x[0] - reaction, 350 - x[1] + 5e4 / 239 * reaction + 5e4 / 23900 * (u[0] - x[1])];
            })
            .WithStateCost(x => 100 * Pow(x[0] - concentration, 2) + 0.04 * Pow(x[1] - 350, 2))
            .WithControlBounds([250], [350]).WithEquilibrium([concentration, 350], [350 - 100 * rate * concentration]);
    }

    /// <summary>The reactor, with its set point and its heat transfer as parameters, from its rounded trim.</summary>
    public static ControlProblemBuilder ScheduledReactor() => Reactor().WithParameters(new Box([340, 0.85], [360, 1.15]))
        .WithDynamics((x, u, p) =>
        {
            Expr reaction = 7.2e10 * Exp(-8750 / x[1]) * x[0];
            return [1 - x[0] - reaction, 350 - x[1] + 5e4 / 239 * reaction + p[1] * 5e4 / 23900 * (u[0] - x[1])];
        })
        .WithStateCost((x, p) => 100 * Pow(x[0] - 1 / (1 + 7.2e10 * Exp(-8750 / p[0])), 2) + 0.04 * Pow(x[1] - p[0], 2))
        .WithEquilibriumNear([0.5, 350], [300]);

    /// <summary>The current loop of GRAMPC's synchronous motor, at 300 rad/s.</summary>
    public static ControlProblemBuilder Motor() => Regulate(2, 0.001, [-5, 0], [5, 10], controls: 2)
        .WithDynamics((x, u) => [(-3.5 * x[0] + 5.25 * x[1] + u[0]) / 0.0175, (-3.5 * x[1] - 5.25 * x[0] - 51 + u[1]) / 0.0175])
        .WithStateCost(x => 8 * Pow(x[0], 2) + 200 * Pow(x[1] - 9.5, 2))
        .WithControlBounds([-323, -323], [323, 323]).WithEquilibrium([0, 9.5], [-49.875, 84.25]);

    /// <summary>An averaged boost converter from 12 V to 24 V: current, voltage and duty.</summary>
    public static ControlProblemBuilder Boost() => Regulate(2, 10, [0, 12], [10, 30])
        .WithDynamics((x, u) => [(12 - (1 - u[0]) * x[1]) / 47e-6, ((1 - u[0]) * x[0] - x[1] / 10) / 100e-6])
        .WithStateCost(x => 0.1 * Pow(x[0] - 4.8, 2) + Pow(x[1] - 24, 2))
        .WithControlBounds([0.05], [0.9]).WithEquilibrium([4.8, 24], [0.5]);

    /// <summary>Lane keeping, after Åström and Murray: offset, heading and steering angle, whose rate is the control.</summary>
    public static ControlProblemBuilder Car() => Regulate(3, 0.1, [-4, -0.6, -0.45], [4, 0.6, 0.45])
        .WithDynamics((x, u) => [10 * Sin(x[1]), 10.0 / 3 * Tan(x[2]), u[0]])
        .WithStateCost(x => x[..2].SquaredNorm() + 10 * Pow(x[2], 2));

    /// <summary>A two-link arm, after Dixon et al. Its Coulomb friction is Tanh(sharpness × speed); 20 is realistic.</summary>
    public static ControlProblemBuilder Arm(double sharpness = 1) =>
        Regulate(4, 1, [-1.8, -1.8, -2, -2], [1.8, 1.8, 2, 2], controls: 2)
        .WithDynamics((x, u) =>
        {
            Expr c = Cos(x[1]), s = Sin(x[1]), m11 = 3.473 + 0.484 * c, m12 = 0.196 + 0.242 * c, det = 0.196 * m11 - m12 * m12;
            Expr a = u[0] + 0.242 * s * x[3] * (2 * x[2] + x[3]) - 5.3 * x[2] - 8.45 * Tanh(sharpness * x[2]);
            Expr b = u[1] - 0.242 * s * x[2] * x[2] - 1.1 * x[3] - 2.35 * Tanh(sharpness * x[3]);
            return [x[2], x[3], (0.196 * a - m12 * b) / det, (m11 * b - m12 * a) / det];
        })
        .WithStateCost(x => 10 * x[..2].SquaredNorm() + 2 * x[2..].SquaredNorm());

    /// <summary>Drake's acrobot, balanced upright at (π, 0).</summary>
    public static ControlProblemBuilder Acrobot() =>
        Regulate(4, 1, [Math.PI - 0.05, -0.05, -0.1, -0.1], [Math.PI + 0.05, 0.05, 0.1, 0.1])
        .WithDynamics((x, u) =>
        {
            Expr c = Cos(x[1]), h = Sin(x[1]), m11 = 2.663 + 2 * c, m12 = 1.33 + c, det = 1.33 * m11 - m12 * m12;
            Expr weight = 9.81 * Sin(x[0] + x[1]);
            Expr a = h * x[3] * (2 * x[2] + x[3]) - 9.81 * 1.5 * Sin(x[0]) - weight - 0.1 * x[2];
            Expr b = u[0] - h * x[2] * x[2] - weight - 0.1 * x[3];
            return [x[2], x[3], (1.33 * a - m12 * b) / det, (m11 * b - m12 * a) / det];
        })
        .WithStateCost(x => 10 * Pow(x[0] - Math.PI, 2) + 10 * Pow(x[1], 2) + x[2..].SquaredNorm())
        .WithEquilibrium([Math.PI, 0, 0, 0], [0]);

    /// <summary>Johansson's four tanks in their non-minimum-phase setting, in cm and V. They overflow at 20 cm.</summary>
    public static ControlProblemBuilder Tanks(double lowest = 1, double controlCost = 0.1)
    {
        double root = Math.Sqrt(2 * 981), first = 3.14 * 3.15, second = 3.29 * 3.15;
        double Level(double flow, double outlet) => Math.Pow(flow / outlet / root, 2);
        double[] rest = [Level(0.43 * first + 0.66 * second, 0.071), Level(0.34 * second + 0.57 * first, 0.057),
            Level(0.66 * second, 0.071), Level(0.57 * first, 0.057)];
        return Regulate(4, controlCost, [lowest, lowest, lowest, lowest], [20, 20, 20, 20], controls: 2)
            .WithDynamics((x, u) =>
            [
                (0.071 * root * (Sqrt(x[2]) - Sqrt(x[0])) + 0.43 * 3.14 * u[0]) / 28,
                (0.057 * root * (Sqrt(x[3]) - Sqrt(x[1])) + 0.34 * 3.29 * u[1]) / 32,
                (-0.071 * root * Sqrt(x[2]) + 0.66 * 3.29 * u[1]) / 28,
                (-0.057 * root * Sqrt(x[3]) + 0.57 * 3.14 * u[0]) / 32,
            ])
            .WithStateCost(x => Pow(x[0] - rest[0], 2) + Pow(x[1] - rest[1], 2))
            .WithControlBounds([0, 0], [10, 10]).WithEquilibrium(rest, [3.15, 3.15]);
    }

    /// <summary>Nakamura-Zimmerer's spacecraft: a quaternion's vector part, the body rates, and its scalar part.</summary>
    public static ControlProblemBuilder Spacecraft()
    {
        var inertia = Matrix<double>.Build.DenseOfRowArrays([59.22, -1.14, -0.8], [-1.14, 40.56, 0.1], [-0.8, 0.1, 57.6]);
        return Regulate(7, 0.5, [-0.5, -0.5, -0.5, -0.05, -0.05, -0.05, 0.5], [0.5, 0.5, 0.5, 0.05, 0.05, 0.05, 1], controls: 3)
            .WithDynamics((x, u) =>
            {
                ExprVector q = x[..3], w = x[3..6];
                return [.. 0.5 * (x[6] * w + q.Cross(w)), .. inertia.Inverse() * (u - w.Cross(inertia * w)), -0.5 * q.Dot(w)];
            })
            .WithStateCost(x => 0.5 * x[..6].SquaredNorm())
            .WithControlBounds([-0.3, -0.3, -0.3], [0.3, 0.3, 0.3]).WithEquilibrium([0, 0, 0, 0, 0, 0, 1], [0, 0, 0]);
    }

    /// <summary>Anderson and Fouad's three machines: two angles from the first's, three speeds, and injected power.</summary>
    public static ControlProblemBuilder Grid()
    {
        double[,] g = { { 0.846, 0.287, 0.210 }, { 0.287, 0.420, 0.213 }, { 0.210, 0.213, 0.277 } };
        double[,] b = { { -2.988, 1.513, 1.226 }, { 1.513, -2.724, 1.088 }, { 1.226, 1.088, -2.368 } };
        double[] e = [1.0566, 1.0502, 1.0170], inertia = [23.64, 6.4, 3.01];
        double[] rest = [0, double.DegreesToRadians(17.4598), double.DegreesToRadians(10.9035)];
        Expr Power(int i, Expr[] a) =>
            Sum(Enumerable.Range(0, 3).Select(j => e[i] * e[j] * (g[i, j] * Cos(a[i] - a[j]) + b[i, j] * Sin(a[i] - a[j]))));
        return Regulate(5, 1, [rest[1] - 0.8, rest[2] - 0.8, -2, -4, -4], [rest[1] + 0.8, rest[2] + 0.8, 2, 4, 4], controls: 3)
            .WithDynamics((x, u) => [x[3] - x[2], x[4] - x[2], .. Enumerable.Range(0, 3).Select(i =>
                377 / (2 * inertia[i]) * (u[i] + Power(i, [0, rest[1], rest[2]]) - Power(i, [0, x[0], x[1]])))])
            .WithStateCost(x => Pow(x[0] - rest[1], 2) + Pow(x[1] - rest[2], 2) + 0.1 * x[2..].SquaredNorm())
            .WithControlBounds([-0.5, -0.5, -0.5], [0.5, 0.5, 0.5]).WithEquilibrium([rest[1], rest[2], 0, 0, 0], [0, 0, 0]);
    }

    /// <summary>The paper's oscillator, over an infinite horizon.</summary>
    public static ControlProblemBuilder VanDerPol() => Regulate(2, 0.1, [-3, -3], [3, 3])
        .WithDynamics((x, u) => [x[1], -x[0] + x[1] * (1 - x[0] * x[0]) + u[0]]).WithStateCost(x => x.SquaredNorm());

    /// <summary>A pendulum to swing up. State 0 is its angle from upright.</summary>
    public static ControlProblemBuilder Pendulum() => Regulate(2, 1, [-Math.PI, -8], [Math.PI, 8])
        .WithDynamics((x, u) => [x[1], 9.81 * Sin(x[0]) - 0.1 * x[1] + u[0]])
        .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.1 * x[1] * x[1]);

    /// <summary>A pole to swing up on a cart. State 1 is its angle from upright.</summary>
    public static ControlProblemBuilder CartPole() => Regulate(4, 0.1, [-1, -Math.PI, -2, -6], [1, Math.PI, 2, 6])
        .WithDynamics((x, u) =>
        {
            Expr s = Sin(x[1]), c = Cos(x[1]), cart = (u[0] + 0.2 * s * (0.5 * Pow(x[3], 2) - 9.81 * c)) / (1 + 0.2 * s * s);
            return [x[2], x[3], cart, (9.81 * s - c * cart) / 0.5];
        })
        .WithStateCost(x => x[0] * x[0] + 20 * (1 - Cos(x[1])) + 0.1 * x[2..].SquaredNorm());

    private static ControlProblemBuilder Regulate(
        int states, double controlCost, double[] lower, double[] upper, int controls = 1) =>
        ControlProblem.Create(states, controls).WithControlCost(controlCost).WithInfiniteHorizon().WithDomain(lower, upper);
}
