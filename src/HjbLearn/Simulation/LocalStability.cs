using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>What a law does at the equilibrium: whether it holds it, and whether the linearised loop is stable.</summary>
internal static class LocalStability
{
    /// <summary>Adds the eigenvalues and any warnings to a report.</summary>
    public static LawReport Describe(Policy policy, LawReport report)
    {
        Plant problem = policy.Problem.Definition;
        if (problem.Equilibrium is not { } rest || Linearisation.At(problem, rest) is not { IsFinite: true } plant)
            return report;

        // An origin at which the cost still slopes is an equilibrium that nobody wants to stay at. Any other was asked for.
        if (plant.Slope.InfinityNorm() > 1e-5 * plant.Q.InfinityNorm())
        {
            return rest.Concat(problem.Trim).All(entry => entry == 0)
                ? report
                : report.Warn($"The law does not hold the set point x* = {Show.Vector(rest)}, because the state cost is not " +
                    "least there. Write it in terms of x - x*.");
        }

        if (!policy.Map.IsLinear && !policy.Function.Domain.Contains(rest))
        {
            return report.Warn($"The equilibrium {Show.Vector(rest)} lies outside the box that the law was fitted on, so the " +
                "law is a guess on the way there. Widen the domain to hold it.");
        }

        (Matrix<double> gain, Vector<double> offset) = Linearise(policy, rest);
        Matrix<double> loop = plant.A + plant.B * gain;
        if (!loop.Enumerate().All(double.IsFinite))
            return report;
        Complex[] eigenvalues =
            [.. loop.Evd().EigenValues.OrderByDescending(value => value.Real).ThenBy(value => -value.Imaginary)];
        report = report with { ClosedLoopEigenvalues = [.. eigenvalues] };
        if (report.IsLocallyStable == false)
        {
            string remedy = report.Fit is { Anchored: true }
                ? "The optimal law itself is so: the horizon is too short to make stability pay, or the cost does not see " +
                    "that mode. Lengthen the horizon, add a terminal cost, or call WithInfiniteHorizon()."
                : "Anchor the fit with WithAnchor(true), add samples, or lengthen the horizon.";
            return report.Warn(
                $"The closed loop is unstable at the equilibrium: it has the eigenvalue {Show.Complex(eigenvalues[0])}. " +
                remedy);
        }

        // To first order the loop rests where (A + BK)y + B(u(x*) - u*) = 0.
        Vector<double> miss = loop.Solve(-(plant.B * offset));
        double[] units = problem.StateUnits();
        return miss.InfinityNorm() > 1e-6
            ? report.Warn(
                $"The law comes to rest about {Show.Vector([.. miss.Select((y, i) => y * units[i])])} from the equilibrium. " +
                "Use Regression.Auto() or WithAnchor(true) to hold it exactly.")
            : report;
    }

    /// <summary>
    /// The derivative K of the control in the scaled state, and the control less the trim. A saturated control has no gain.
    /// </summary>
    private static (Matrix<double> Gain, Vector<double> Offset) Linearise(Policy policy, double[] rest)
    {
        Plant problem = policy.Problem.Definition;
        int n = problem.States, m = problem.Controls;
        var graph = new ExprGraph();
        int[] free = graph.Inline(policy.Map.Tape, graph.Inputs(0, 2 * n));
        double[] values = graph.ToTape(2 * n, [.. free, .. Derivatives.DenseJacobian(graph, free, 2 * n)])
            .Evaluate([.. rest, .. policy.Function.Gradient(rest)]);
        Matrix<double> jacobian = Matrix<double>.Build.DenseOfRowMajor(m, 2 * n, values[m..]);
        Matrix<double> gain = jacobian.SubMatrix(0, m, 0, n) + jacobian.SubMatrix(0, m, n, n) * policy.Function.Hessian(rest);
        double[] units = problem.StateUnits();
        Vector<double> offset = Vector<double>.Build.Dense(
            m, j => Math.Clamp(values[j], problem.Lower[j], problem.Upper[j]) - problem.Trim[j]);
        bool Saturated(int j) => (values[j] < problem.Lower[j] && problem.Trim[j] > problem.Lower[j])
            || (values[j] > problem.Upper[j] && problem.Trim[j] < problem.Upper[j]);
        return (gain.MapIndexed((j, i, entry) => Saturated(j) ? 0 : entry * units[i]), offset);
    }
}
