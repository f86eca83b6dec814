using System.Collections.Immutable;

namespace HjbLearn.Learning.Plans;

/// <summary>Fits V where the closed loop really goes, as the cost at the end of a short plan.</summary>
internal static class LearnedTails
{
    /// <summary>The most terms. A tail is written out with its second derivatives, and so is code, and not a table.</summary>
    private const int MostTerms = 130, MostDegree = 10;

    /// <summary>The states to label, for each term.</summary>
    private const double LabelsEach = 1.5;

    /// <summary>Its box reaches this share beyond the labels, since a plan goes on where the runs have ended.</summary>
    private const double Margin = 0.15;

    /// <summary>Null where too few of the states have labels, or they are too many for a quadratic.</summary>
    /// <param name="visited">Points of the best runs, in a scattered order.</param>
    /// <param name="guesses">Those that the runs start from.</param>
    /// <param name="sampler">Labels the points, roughly.</param>
    public static PlanTail? Fit(double[][] visited, Guess[] guesses, Sampler sampler)
    {
        (Plant plant, int all) = (sampler.Plant, sampler.Plant.States);
        if (Enumerable.Range(2, MostDegree - 1).LastOrDefault(degree => MathNet.Numerics.SpecialFunctions.Binomial(all + degree, degree) <= MostTerms) is not (> 0 and var most))
            return null;
        var terms = IndexSet.TotalDegree(all, most);
        var labeller = (SampledLabeller)sampler.Labeller;
        Sample? Label(double[] x) => labeller.Solve(x, isFirstFree: true, sampler.Token, guesses) is { IsSound: true } solved
            ? labeller.Solver.Label(x, solved)?.Label
            : null;
        var labels = new Dataset(
            sampler.Solve([.. visited.Take((int)(LabelsEach * terms.Count)).Select(point => point[..all])], Label).OfType<Sample>());
        if (labels.Count * (1 + all) < 2 * terms.Count)
            return null;
        double[] Corner(Func<IEnumerable<double>, double> of, ImmutableArray<double> domain) =>
            [.. domain.Select((own, a) => of(labels.Select(label => label.State[a]).Append(own)))];
        var box = new Box(Corner(Enumerable.Min, plant.Domain.Lower), Corner(Enumerable.Max, plant.Domain.Upper));
        ValueFunction fit = Regression.Auto().WithIndexSet(terms).WithMargin(Margin).WithMaxThreads(sampler.Workers.Threads).Fit(labels, box, sampler.Token);
        return PlanTail.Of(((PolynomialModel)fit.Model).Polynomial, plant, wall: 100 * (labels.Max(label => label.Value) - labels.Min(label => label.Value)));
    }
}
