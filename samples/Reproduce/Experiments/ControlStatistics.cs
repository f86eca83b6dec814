using HjbLearn;
using MathNet.Numerics.Statistics;

namespace Reproduce;

/// <summary>
/// The paper's text averages each training set's p95 control error, but Table 2's caption takes the p95 of the error averaged
/// over the sets. This measures the second, on many validation sets, to show how much that choice and the validation set matter.
/// </summary>
internal sealed class ControlStatistics
{
    private const double ActiveControl = 0.1;

    private readonly Study _study;
    private readonly (double[] States, double[] Controls)[] _validation;

    public ControlStatistics(Study study, int validationSets)
    {
        // On Van der Pol's problem u = -(∂V/∂x₂)/2β, with β = 0.1. Seeds above 0 are the training sets'.
        static double Optimal(Sample sample) => -5 * sample.Gradient[1];
        Source source = Source.Uniform(VanDerPolFigures.Problem);
        _study = study;
        _validation = [.. Enumerable.Range(1, validationSets).Select(k =>
        {
            Sample[] active = [.. source.Take(500, seed: -k).Where(sample => Math.Abs(Optimal(sample)) >= ActiveControl)];
            return (active.SelectMany(sample => sample.State).ToArray(), active.Select(Optimal).ToArray());
        })];
    }

    /// <summary>For each validation set, the 95th percentile over its states of the mean error over the training sets.</summary>
    public double[] P95OfMean(Method method, int samples)
    {
        FeedbackLaw[] laws =
            [.. Enumerable.Range(0, _study.Repetitions(method)).Select(set => _study.Learn(method, samples, set))];
        return [.. _validation.Select(set =>
        {
            double[] mean = new double[set.Controls.Length], controls = new double[set.Controls.Length];
            foreach (FeedbackLaw law in laws)
            {
                law.ControlBatch(set.States, controls);
                for (int j = 0; j < mean.Length; j++)
                    mean[j] += Math.Abs(controls[j] / set.Controls[j] - 1) / laws.Length;
            }

            return mean.QuantileCustom(0.95, QuantileDefinition.R7);
        })];
    }
}
