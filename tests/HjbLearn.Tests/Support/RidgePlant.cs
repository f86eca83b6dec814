using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// A plant that is nonlinear along one slanted unit vector w alone. With z = wᵀx it has dz/dt = z³/4 + u, and all across w decays
/// at the rate 1. At the cost |x|² + u², V is W(z) + (|x|² − z²)/2, where W′ = 2z(z²/4 + √(z⁴/16 + 1)), and u = −W′/2.
/// </summary>
internal sealed class RidgePlant(int states)
{
    public double[] Axis { get; } = Unit([.. Enumerable.Range(0, states).Select(i => 1.5 + Math.Cos(2.0 * i))]);

    /// <summary>The coefficients of <see cref="Start"/>.</summary>
    public static Box Coefficients { get; } = Box.Symmetric(1.5, 1, 1);

    public ControlProblemBuilder Problem(int moreStates = 0, int moreControls = 0) =>
        ControlProblem.Create(states + moreStates, 1 + moreControls)
        .WithDynamics((x, u) => Rates(x, u[0])).WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon()
        .WithDomain(FieldPlants.Cube(states + moreStates, 0.7));

    /// <summary>With the set point pw.</summary>
    public ControlProblemBuilder Aimed() => Problem().WithParameters(Box.Symmetric(0.3))
        .WithStateCost((x, p) => (x - [.. Axis.Select(w => w * p[0])]).SquaredNorm())
        .WithEquilibrium(p => [.. Axis.Select(w => w * p[0])], p => [-Pow(p[0], 3) / 4]);

    /// <summary>Of the first states.</summary>
    public ExprVector Rates(ExprVector x, Expr push)
    {
        Expr z = Along(x), drive = z + Pow(z, 3) / 4 + push;
        return [.. Axis.Select((w, i) => w * drive - x[i])];
    }

    public Expr Along(ExprVector x) => Sum(Axis.Select((w, i) => w * x[i]));

    /// <summary>A state of a family of three dimensions, which reaches beyond the domain.</summary>
    public double[] Start(double[] c) => [.. Axis.Select((w, i) => c[0] * w + (c[1] * Math.Sin(i) + c[2] * Math.Sin(3 * i)) / 5)];

    public double Control(double[] x)
    {
        double z = Vectors.Dot(Axis, x);
        return -z * (z * z / 4 + Math.Sqrt(Math.Pow(z, 4) / 16 + 1));
    }

    public double[] Gradient(double[] x) => [.. x.Zip(Axis, (entry, w) => entry - w * (Vectors.Dot(Axis, x) + 2 * Control(x)))];

    private static double[] Unit(double[] vector) => [.. vector.Select(entry => entry / Vectors.Norm(vector))];
}
