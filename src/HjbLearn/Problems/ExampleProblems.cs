using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn;

/// <summary>The three control problems of Gómez-Aedo, Azmi, Huang, Kalise and Kunisch, with their parameters.</summary>
public static class ExampleProblems
{
    /// <summary>The Van der Pol oscillator: two states in [-3, 3]², one control, horizon 3.</summary>
    public static ControlProblem VanDerPol() => ControlProblem.Create(states: 2, controls: 1)
        .WithDynamics((x, u) => [x[1], -x[0] + x[1] * (1 - x[0] * x[0]) + u[0]])
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(0.1)
        .WithHorizon(3)
        .WithDomain(Box.Symmetric(3, 3))
        .Build();

    /// <summary>
    /// A rigid satellite with momentum wheels: three Euler angles, three body rates, three torques, horizon 20.
    /// </summary>
    public static ControlProblem Satellite() => ControlProblem.Create(states: 6, controls: 3)
        .WithDynamics(SatelliteDynamics)
        .WithStateCost(x => x[..3].SquaredNorm() / 2 + 5 * x[3..].SquaredNorm())
        .WithControlCost(0.25)
        .WithTerminalCost(x => x.SquaredNorm() / 2)
        .WithHorizon(20)
        .WithDomain(Box.Symmetric(Math.PI / 3, Math.PI / 3, Math.PI / 3, Math.PI / 4, Math.PI / 4, Math.PI / 4))
        .Build();

    /// <summary>
    /// The Allen–Cahn equation on (-1, 1) with insulated ends and three actuators, by finite differences: one state in [-1, 1] a
    /// node, horizon 4.
    /// </summary>
    /// <param name="nodes">The number of interior nodes, from 6, which puts one under each actuator, to 2048.</param>
    public static ControlProblem AllenCahn(int nodes = 19)
    {
        SizeLimits.Dimension(nodes, 6, nameof(nodes));
        const double Viscosity = 0.1;
        double spacing = 2.0 / (nodes + 1), diffusion = Viscosity * (nodes + 1.0) * (nodes + 1.0) / 4;

        // The actuators cover open intervals, here in tenths. Whole numbers keep rounding from moving a node across an end.
        (int From, int To)[] actuators = [(-7, -4), (-2, 2), (4, 7)];
        Matrix<double> input = Matrix<double>.Build.Dense(nodes, actuators.Length, (i, j) =>
        {
            long position = 10L * (2 * (i + 1) - (nodes + 1));
            return position > actuators[j].From * (nodes + 1L) && position < actuators[j].To * (nodes + 1L) ? 1 : 0;
        });

        return ControlProblem.Create(nodes, actuators.Length)
            .WithDynamics((x, u) => diffusion * ([x[0], .. x[..^1]] - 2 * x + [.. x[1..], x[^1]])
                + [.. x.Select(y => y - Pow(y, 3))] + input * u)
            .WithStateCost(x => spacing * x.SquaredNorm())
            .WithControlCost(0.01)
            .WithHorizon(4)
            .WithDomain(Box.Symmetric([.. Enumerable.Repeat(1.0, nodes)]))
            .Build();
    }

    private static ExprVector SatelliteDynamics(ExprVector x, ExprVector u)
    {
        (Expr roll, Expr pitch, Expr yaw, ExprVector rates) = (x[0], x[1], x[2], x[3..]);
        Expr turn = Sin(roll) * rates[1] + Cos(roll) * rates[2];
        ExprVector angleRates =
            [rates[0] + turn * Sin(pitch) / Cos(pitch), Cos(roll) * rates[1] - Sin(roll) * rates[2], turn / Cos(pitch)];

        // The constant angular momentum (1, 1, 1), seen from the body.
        ExprVector momentum = Rotate(0, roll, Rotate(1, pitch, Rotate(2, yaw, [1, 1, 1])));
        Matrix<double> inverseInertia = Matrix<double>.Build.DenseOfDiagonalArray([1 / 2.0, 1 / 3.0, 1 / 4.0]);
        Matrix<double> wheels = Matrix<double>.Build.DenseOfRowArrays([1, 1 / 20.0, 0.1], [1 / 15.0, 1, 0.1], [0.1, 1 / 15.0, 1]);
        return [.. angleRates, .. inverseInertia * (momentum.Cross(rates) + wheels * u)];
    }

    /// <summary>A vector's components in a frame turned about one axis.</summary>
    private static ExprVector Rotate(int axis, Expr angle, ExprVector vector)
    {
        (int i, int j) = ((axis + 1) % 3, (axis + 2) % 3);
        Expr[] turned = [.. vector];
        turned[i] = Cos(angle) * vector[i] + Sin(angle) * vector[j];
        turned[j] = Cos(angle) * vector[j] - Sin(angle) * vector[i];
        return [.. turned];
    }
}
