using MathNet.Numerics.Statistics;

namespace HjbLearn.Simulation;

/// <summary>The paper's pointwise measures of a law, extended to bounds, a trim control and a full R.</summary>
internal static class Validation
{
    /// <summary>The paper leaves out controls smaller than this, whose relative error says nothing.</summary>
    private const double ActiveControl = 0.1;

    public static ValidationReport Run(Policy policy, Dataset dataset)
    {
        ControlProblem problem = policy.Problem;
        RequireSamples(dataset, problem);
        double[] trim = problem.Definition.Trim;
        List<double> residuals = [];
        List<(double Miss, double Size)> controls = [];
        foreach (Sample sample in dataset.Where(sample => !sample.Gradient.IsEmpty))
        {
            double[] x = [.. sample.State], exact = [.. sample.Gradient], fitted = new double[x.Length];
            policy.Costate(x, new double[x.Length], fitted);
            double[] optimal = Control(HamiltonianMinimiser.Of(problem), x, exact), best = Control(HamiltonianMinimiser.Of(problem), x, fitted);
            controls.Add((Distance(Control(policy.Map, x, fitted), optimal), Distance(optimal, trim)));

            // The label gives ∂V/∂t = -H(x, ∇V), so the residual of the fit is the change in H. The scale sums the sizes of its
            // terms.
            double stateCost = problem.RunningCost(x, trim), drift = Hamiltonian(x, trim, exact) - stateCost;
            double hamiltonian = Hamiltonian(x, optimal, exact);
            double scale =
                Math.Abs(hamiltonian) + Math.Abs(stateCost) + Math.Abs(drift) + Math.Abs(hamiltonian - stateCost - drift);
            if (scale > 0)
                residuals.Add(Math.Abs(Hamiltonian(x, best, fitted) - hamiltonian) / scale);
        }

        // In units that make all controls small, the threshold shrinks with them.
        double threshold = ActiveControl * double.MinNumber(1, controls.Select(control => control.Size).RootMeanSquare());
        double[] errors = [.. controls.Where(c => c.Size >= threshold && c.Size > 0).Select(c => c.Miss / c.Size)];
        return new ValidationReport(policy.Function.Errors(dataset))
        {
            HjbResidual = residuals.Count > 0 ? residuals.Average() : 0,
            ControlErrorP95 = errors.Length > 0 ? Quantile(errors, 0.95) : 0,
            ControlErrorMax = errors.Length > 0 ? errors.Max() : 0,
            ControlSampleCount = errors.Length,
        };

        double[] Control(HamiltonianMinimiser map, double[] x, double[] costate)
        {
            var control = new double[trim.Length];
            return map.Apply([.. x, .. costate], control)
                ? control
                : throw new ArgumentException(
                    $"dataset must lie where the law is defined, but {problem.Blame(x)}.", nameof(dataset));
        }

        double Hamiltonian(double[] x, double[] u, double[] p) =>
            problem.RunningCost(x, u) + problem.Dynamics(x, u).Zip(p, (rate, costate) => rate * costate).Sum();
    }

    public static void RequireSamples(Dataset dataset, ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        if (dataset.Count == 0)
            throw new ArgumentException("dataset must have at least one sample, but is empty.", nameof(dataset));
        if (dataset.StateCount != problem.StateCount)
        {
            throw new ArgumentException(
                $"dataset must have {problem.StateCount} states a sample, as the problem has, but has {dataset.StateCount}.",
                nameof(dataset));
        }
    }

    /// <summary>Interpolates linearly between order statistics, as NumPy does. Infinite values are allowed.</summary>
    public static double Quantile(IEnumerable<double> values, double share)
    {
        double[] sorted = [.. values.Order()];
        double position = share * (sorted.Length - 1), below = sorted[(int)position], above = sorted[(int)Math.Ceiling(position)];
        return below == above ? below : below + (position - (int)position) * (above - below);
    }

    private static double Distance(double[] a, double[] b) => a.Zip(b, (x, y) => x - y).Aggregate(0.0, double.Hypot);
}
