using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>What a law does at the equilibrium: whether it holds it, and whether the linearised loop is stable.</summary>
internal static class LocalStability
{
    /// <summary>Adds the eigenvalues and any warnings to a report.</summary>
    public static LawReport Describe(FeedbackLaw law, LawReport report)
    {
        Plant problem = law.Problem.Plant;
        if (problem.OperatingPoint is not { State: var rest, Linearisation: { IsFinite: true } plant })
            return report;

        // An origin at which the cost still slopes is an equilibrium that nobody wants to stay at. Any other was asked for.
        if (plant.Slope.InfinityNorm() > 1e-5 * plant.Q.InfinityNorm())
        {
            return rest.Concat(problem.Trim).All(entry => entry == 0)
                ? report
                : report.Warn($"The law does not hold the set point x* = {Show.Vector(rest)}, because the state cost is not " +
                    "least there. Write it in terms of x - x*.");
        }

        if (!law.Minimiser.IsLinear && !law.ValueFunction.Domain.Contains(rest))
        {
            return report.Warn($"The equilibrium {Show.Vector(rest)} lies outside the box that the law was fitted on, so the " +
                "law is a guess on the way there. Widen the domain to hold it.");
        }

        // The gain K is the derivative of the control in the scaled state, directly and through the costate.
        int n = problem.States, m = problem.Controls;
        (double[] control, Matrix<double> slope) = law.Minimiser.Linearise([.. rest, .. law.ValueFunction.Gradient(rest)]);
        Matrix<double> gain = (slope.SubMatrix(0, m, 0, n) + slope.SubMatrix(0, m, n, n) * law.ValueFunction.Hessian(rest))
            .MapIndexed((_, i, entry) => entry * problem.Units[i]);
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
        Vector<double> miss = loop.Solve(plant.B * Vector<double>.Build.Dense(m, j => problem.Trim[j] - control[j]));
        return miss.InfinityNorm() > 1e-6
            ? report.Warn(
                $"The law comes to rest about {Show.Vector(problem.Unscale(miss.ToArray()))} from the equilibrium. " +
                "Use Regression.Auto() or WithAnchor(true) to hold it exactly.")
            : report;
    }
}
