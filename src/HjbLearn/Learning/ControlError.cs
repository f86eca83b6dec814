namespace HjbLearn.Learning;

/// <summary>How far a law's control is from the optimal one at a labelled state. Each control is weighted by its cost.</summary>
/// <param name="At">The state and its label.</param>
/// <param name="Relative">
/// The error beside the optimal control's distance from the trim, there or on average, whichever is greater.
/// </param>
/// <param name="Waste">
/// The rate at which the error adds to the cost, beside the optimal running cost there or on average, whichever is greater.
/// </param>
internal sealed record ControlError(Sample At, double Relative, double Waste)
{
    /// <summary>The errors at the labelled starts of a trial.</summary>
    public static ControlError[] Of(TrialResults results)
    {
        (FeedbackLaw law, Plant plant) = (results.Law, results.Law.Problem.Plant);
        double Square(double[] u, double[] v) => u.Select((entry, j) => plant.ControlWeight(j) * Math.Pow(entry - v[j], 2)).Sum();
        List<(Sample At, double Miss, double Size, double Cost)> rows = [];
        foreach (Sample sample in results.Labelled.Select(run => run.Optimum.Start))
        {
            double[] x = [.. sample.State], actual = new double[plant.Controls], optimal = new double[plant.Controls];
            if (law.TryControl(x, actual) && plant.Minimiser.Apply([.. x, .. sample.Gradient], optimal))
            {
                double[] trim = plant.TrimAt(x);
                double cost = Math.Abs(law.Problem.RunningCost(x, trim)), size = Square(optimal, trim);
                rows.Add((sample, Square(actual, optimal), size, cost + size));
            }
        }

        double meanSize = rows.Sum(row => row.Size / rows.Count), meanCost = rows.Sum(row => row.Cost / rows.Count);
        return meanSize > 0
            ? [.. rows.Select(row => new ControlError(
                row.At, Math.Sqrt(row.Miss / Math.Max(row.Size, meanSize)), row.Miss / Math.Max(row.Cost, meanCost)))]
            : [];
    }

    public static double Worst(TrialResults results) => Of(results).Select(error => error.Relative).DefaultIfEmpty().Max();
}
