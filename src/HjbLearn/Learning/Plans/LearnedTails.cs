using System.Collections.Immutable;
using MathNet.Numerics;

namespace HjbLearn.Learning.Plans;

/// <summary>Fits V where the closed loop really goes, as the cost at the end of a short plan.</summary>
/// <param name="visited">Points of the best runs, in a scattered order.</param>
/// <param name="starts">States of the domain.</param>
/// <param name="guesses">Those that the runs start from.</param>
/// <param name="sampler">Labels the points, roughly.</param>
internal sealed class LearnedTails(double[][] visited, double[][] starts, Guess[] guesses, Sampler sampler)
{
    /// <summary>The most terms. A tail is written out with its second derivatives, and so is code, and not a table.</summary>
    private const int MostTerms = 130, MostDegree = 10;

    /// <summary>The values and derivatives to label for each term, and the fewest that will do for a fit.</summary>
    private const int NumbersEach = 30, LeastEach = 3;

    /// <summary>
    /// The share of the labels that lie all over the domain. Without them a plan would make for what is unknown.
    /// </summary>
    private const double Spread = 1.0 / 3;

    /// <summary>Its box reaches this share beyond the labels, since a plan goes on where the runs have ended.</summary>
    private const double Margin = 0.15;

    /// <summary>A half-width beyond that, it has risen by so many times the range of the labels.</summary>
    private const double Wall = 100;

    /// <summary>A Hessian of so many times the median is that of a limit that binds, which no polynomial follows.</summary>
    private const double Rigid = 30;

    private Plant Plant => sampler.Plant;

    private Sample[] Labels => field ??= Label();

    /// <summary>For a V with kinks: few terms, fitted to the values and the gradients.</summary>
    public PlanTail? Broad() =>
        Terms(MostTerms / 2) is { } terms ? Fit(terms, [.. Labels.Select(label => label.WithoutHessian())]) : null;

    /// <summary>For a smooth V: all the terms, fitted to the Hessians too.</summary>
    public PlanTail? Close()
    {
        if (Terms(MostTerms) is not { } terms || Labels is [])
            return null;
        double Size(Sample label) => Enumerable.Range(0, Plant.States)
            .Max(a => Math.Abs(label.PackedHessian[PackedSymmetric.Index(a, a, Plant.States)]) * Plant.Units[a] * Plant.Units[a]);
        double most = Rigid * Labels.Select(Size).Order().ElementAt(Labels.Length / 2);
        return Fit(terms, [.. Labels.Select(label => Size(label) > most ? label.WithoutHessian() : label)]);
    }

    /// <summary>Null where the states are too many for a quadratic.</summary>
    private IndexSet? Terms(int most) => Enumerable.Range(2, MostDegree - 1)
        .LastOrDefault(degree => SpecialFunctions.Binomial(Plant.States + degree, degree) <= most) is > 0 and var highest
        ? IndexSet.TotalDegree(Plant.States, highest)
        : null;

    private Sample[] Label()
    {
        (var labeller, int all) = ((SampledLabeller)sampler.Labeller, Plant.States);
        int count = NumbersEach * Terms(MostTerms)!.Count / ((all + 1) * (all + 2) / 2);
        Sample? Rough(double[] x) => labeller.Solve(x, isFirstFree: true, sampler.Token, guesses) is { IsSound: true } solved
            ? labeller.Solver.Label(x, solved)?.Label
            : null;
        double[][] points = [.. visited.Take((int)((1 - Spread) * count)), .. starts.Take((int)(Spread * count))];
        return [.. sampler.Solve(points, point => Rough(point[..all])).OfType<Sample>()];
    }

    /// <summary>Null where too few of the states have labels.</summary>
    private PlanTail? Fit(IndexSet terms, Sample[] labels)
    {
        if (labels.Sum(label => 1 + label.Gradient.Length + label.PackedHessian.Length) < LeastEach * terms.Count)
            return null;
        double[] Corner(Func<IEnumerable<double>, double> of, ImmutableArray<double> domain) =>
            [.. domain.Select((own, a) => of(labels.Select(label => label.State[a]).Append(own)))];
        var box = new Box(Corner(Enumerable.Min, Plant.Domain.Lower), Corner(Enumerable.Max, Plant.Domain.Upper));
        ValueFunction fit = Regression.Auto().WithIndexSet(terms).WithMargin(Margin).WithMaxThreads(sampler.Workers.Threads)
            .Fit(new(labels), box, sampler.Token);
        double range = labels.Max(label => label.Value) - labels.Min(label => label.Value);
        return PlanTail.Of(((PolynomialModel)fit.Model).Polynomial, Plant, Wall * range);
    }
}
