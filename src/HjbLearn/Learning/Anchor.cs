namespace HjbLearn.Learning;

/// <summary>The exact label at a problem's equilibrium.</summary>
internal static class Anchor
{
    /// <summary>
    /// A gradient this small beside the Hessian comes from an equilibrium typed to eight digits, and is meant as 0.
    /// </summary>
    private const double NegligibleSlope = 1e-6;

    /// <summary>The label, or else null and why. The point must be an equilibrium.</summary>
    public static Sample? Of(PontryaginSolver solver, double[] rest, out string? obstacle, CancellationToken cancellationToken)
    {
        Plant problem = solver.Problem.Plant;
        int n = problem.States;
        obstacle = null;
        if (double.IsInfinity(problem.Horizon))
            return LinearRegulator.Label(problem.OperatingPointAt(rest));

        var tight = new PontryaginSolver(
            solver.Problem, solver.Options with { Tolerance = Math.Min(solver.Options.Tolerance, 1e-9) });
        Solution? solution = tight.TrySolve(rest, Wanted.Hessian, out SolveFailure? failure, cancellationToken)
            ?? solver.TrySolve(rest, Wanted.Hessian, out failure, cancellationToken);
        obstacle = failure?.Reason;
        if (solution is null)
            return null;

        double[] widths = [.. Enumerable.Range(0, n).Select(problem.Domain.HalfWidth)];
        double curvature = widths
            .Select((width, i) => Math.Abs(solution.PackedHessian[PackedSymmetric.Index(i, i, n)]) * width * width).Max();
        bool flat = widths[..problem.DynamicStates].Select((width, i) => Math.Abs(solution.Gradient[i]) * width).Max()
            <= NegligibleSlope * curvature;
        double[] gradient = [.. solution.Gradient.Select((slope, i) => flat && i < problem.DynamicStates ? 0 : slope)];
        return new Sample(
            [.. rest], solution.Value, [.. gradient], packedHessian: [.. solution.PackedHessian]);
    }
}
