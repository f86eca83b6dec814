using MathNet.Numerics.Statistics;

namespace HjbLearn.Simulation;

/// <summary>The paper's pointwise measures of a law, extended to bounds, a trim control and a full R.</summary>
internal static class Validation
{
    /// <summary>The paper leaves out controls smaller than this, whose relative error says nothing.</summary>
    private const double ActiveControl = 0.1;

    public static ValidationReport Run(FeedbackLaw law, Dataset dataset)
    {
        ControlProblem problem = law.Problem;
        Dataset.RequireSamples(dataset, problem.Plant.States);
        dataset.RequireParameters(problem.Plant);
        List<double> residuals = [];
        List<(double Miss, double Size)> controls = [];
        foreach (Sample sample in dataset.Where(sample => !sample.Gradient.IsEmpty && law.Step is null))
        {
            double[] x = [.. sample.State], exact = [.. sample.Gradient], fitted = new double[x.Length];
            double[] trim = problem.Plant.TrimAt(x);
            law.Fitted.Model.Costates(x, fitted);
            double[] optimal = Control(x, exact), best = Control(x, fitted);
            double[] applied = problem.SampleTime is null ? law.ControlAt(x) : best;
            controls.Add((Vectors.Distance(applied, optimal), Vectors.Distance(optimal, trim)));

            // The label gives ∂V/∂t = -H(x, ∇V), so the residual of the fit is the change in H. The scale sums the sizes of its
            // terms. Only a quadratic Hamiltonian is sure to have a value at a trim that is beyond the bounds.
            double[] idle = problem.Plant.Shape.IsQuadratic ? trim : problem.Plant.Clip(trim);
            double stateCost = problem.RunningCost(x, idle), drift = Hamiltonian(x, idle, exact) - stateCost;
            double hamiltonian = Hamiltonian(x, optimal, exact);
            double scale =
                Math.Abs(hamiltonian) + Math.Abs(stateCost) + Math.Abs(drift) + Math.Abs(hamiltonian - stateCost - drift);
            if (scale > 0)
                residuals.Add(Math.Abs(Hamiltonian(x, best, fitted) - hamiltonian) / scale);
        }

        // In units that make all controls small, the threshold shrinks with them.
        double threshold = ActiveControl * double.MinNumber(1, controls.Select(control => control.Size).RootMeanSquare());
        double[] errors = [.. controls.Where(c => c.Size >= threshold && c.Size > 0).Select(c => c.Miss / c.Size)];
        return new ValidationReport(law.Fitted.Errors(dataset))
        {
            HjbResidual = residuals.Count > 0 ? residuals.Average() : 0,
            ControlErrorP95 = errors.Length > 0 ? Quantile(errors, 0.95) : 0,
            ControlErrorMax = errors.Length > 0 ? errors.Max() : 0,
            ControlSampleCount = errors.Length,
        };

        double[] Control(double[] x, double[] costate)
        {
            var control = new double[problem.ControlCount];
            return problem.Plant.Minimiser.Apply([.. x, .. costate], control)
                ? control
                : throw new ArgumentException(
                    $"dataset must lie where the law is defined, but {problem.Plant.DescribeSingularity(x)}.", nameof(dataset));
        }

        double Hamiltonian(double[] x, double[] u, double[] p) => problem.Plant.Hamiltonian([.. x, .. u], p);
    }

    /// <summary>Interpolates linearly between order statistics, as NumPy does. Infinite values are allowed.</summary>
    public static double Quantile(IEnumerable<double> values, double share)
    {
        double[] sorted = [.. values.Order()];
        double position = share * (sorted.Length - 1), below = sorted[(int)position], above = sorted[(int)Math.Ceiling(position)];
        return below == above ? below : below + (position - (int)position) * (above - below);
    }
}
