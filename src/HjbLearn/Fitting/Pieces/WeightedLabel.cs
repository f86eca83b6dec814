using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Pieces;

/// <summary>A label, with what a wrong control there adds to the mean excess cost.</summary>
/// <remarks>
/// A run costs more than the optimum by the integral of H(x, u, ∇V) - min H along it. So a sum of that gap over the labels of a
/// trajectory, each weighted by its time over the trajectory's cost, foretells the law's excess cost without running it.
/// </remarks>
internal sealed class WeightedLabel
{
    /// <summary>
    /// A label on which a law takes the wrong branch would count for far more than that costs, but for this limit.
    /// </summary>
    private const double MostWaste = 0.01;

    private readonly double _weight, _least;

    /// <param name="plant">The plant.</param>
    /// <param name="sample">It has a gradient and a Hessian.</param>
    /// <param name="weight">The time that it stands for, over the cost that an excess is relative to.</param>
    public WeightedLabel(Plant plant, Sample sample, double weight)
    {
        (Sample, _weight) = (sample, weight);
        _least = Hamiltonian(plant, sample.Gradient.AsSpan());
    }

    private WeightedLabel(WeightedLabel label, double weight) => (Sample, _weight, _least) = (label.Sample, weight, label._least);

    public Sample Sample { get; }

    public WeightedLabel Times(double factor) => new(this, factor * _weight);

    /// <summary>What acting on another costate adds to the excess cost of this label's trajectory.</summary>
    public double Waste(Plant plant, ReadOnlySpan<double> costate) =>
        double.MinNumber(MostWaste, _weight * Math.Abs(Hamiltonian(plant, costate) - _least));

    [SkipLocalsInit]
    private double Hamiltonian(Plant plant, ReadOnlySpan<double> costate)
    {
        int n = plant.States;
        Span<double> context = stackalloc double[2 * n], point = stackalloc double[n + plant.Controls];
        Sample.State.CopyTo(context);
        Sample.State.CopyTo(point);
        costate.CopyTo(context[n..]);
        plant.Minimiser.Apply(context, point[n..]);
        plant.Rates(in point[0], ref context[0]);
        return context[n] + Vectors.Dot(context[..n], Sample.Gradient.AsSpan());
    }
}
