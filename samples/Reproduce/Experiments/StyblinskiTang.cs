using HjbLearn;
using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>Figure 1: the fewest samples from which each order recovers a quartic.</summary>
internal static class StyblinskiTang
{
    private const double Accuracy = 1e-6;

    public static void Perform(Run run)
    {
        // The paper names no basis or accuracy. At its counts, 1, 3 and 6 equations a sample first reach TD(5)'s 21 terms.
        Box box = Box.Symmetric(5, 5);
        Regression regression = Regression.Ridge(IndexSet.TotalDegree(2, 5), lambda: 0);
        Source source = Source.Function(x => Term(x[0]) + Term(x[1]), box);
        Dataset validation = source.Take(500, seed: 0);
        int[] published = [21, 7, 4];

        var table = new Table($"The fewest samples for an L2 error below {Accuracy}.", "method", "paper N", "N", "L2");
        Figure[] panels = run.Each("Figure 1", Method.Orders(degree: 0), method =>
        {
            (Dataset samples, ValueFunction fit) = Enumerable.Range(1, 100)
                .Select(count => source.Take(count, seed: 1))
                .Select(samples => (samples, Fit: regression.Fit(method.Restrict(samples), box)))
                .First(trial => trial.Fit.Errors(validation).L2 < Accuracy);
            table.Add(method.Name, published[method.Order], samples.Count, fit.Errors(validation).L2);
            return Plots.Value(fit, samples).WithTitle($"{method.Name}, N = {samples.Count}");
        });

        run.Save(1, "The Styblinski–Tang function, from the fewest samples that recover it", Figure.Grid(3, panels));
        run.Save("figure-1", table);
    }

    private static Expr Term(Expr x) => (Expr.Pow(x, 4) - 16 * x * x + 5 * x) / 2;
}
