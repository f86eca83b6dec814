using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Wastes;

/// <summary>A label, with what a wrong control there adds to the mean excess cost: its waste.</summary>
/// <remarks>
/// Along any run dV/dt = ∇V·f, and min H = 0. So the run costs more than the optimum by the integral of H(x, u, ∇V) − min H. A
/// sum of that gap over the labels of some trajectories, each weighted by its time over its trajectory's cost, thus foretells a
/// law's excess cost without running it. It ignores a constant in the cost. Over a finite horizon, where each label has the whole
/// of it ahead, it measures the law against exact receding-horizon MPC.
/// </remarks>
internal sealed class WeightedLabel
{
    /// <summary>
    /// A label on which a model takes the wrong branch would count for far more than that costs, but for this limit.
    /// </summary>
    private const double MostWaste = 0.01;

    private readonly double _least;

    /// <param name="plant">The plant.</param>
    /// <param name="sample">It has a gradient.</param>
    /// <param name="weight">The time that it stands for, over the cost that an excess is relative to.</param>
    public WeightedLabel(Plant plant, Sample sample, double weight)
    {
        (Sample, Weight) = (sample, weight);
        _least = Hamiltonian(plant, sample.Gradient.AsSpan());
    }

    private WeightedLabel(WeightedLabel label, double weight) => (Sample, Weight, _least) = (label.Sample, weight, label._least);

    public Sample Sample { get; }

    public double Weight { get; }

    public WeightedLabel Times(double factor) => new(this, factor * Weight);

    /// <summary>The waste of a control.</summary>
    public double WasteOf(Plant plant, ReadOnlySpan<double> control) =>
        Weight * Math.Abs(plant.Hamiltonian([.. Sample.State, .. control], Sample.Gradient.AsSpan()) - _least);

    /// <summary>The waste of acting on another costate.</summary>
    public double Waste(Plant plant, ReadOnlySpan<double> costate) =>
        double.MinNumber(MostWaste, Weight * Math.Abs(Hamiltonian(plant, costate) - _least));

    /// <summary>H at this label, under the control that is best for a costate.</summary>
    [SkipLocalsInit]
    private double Hamiltonian(Plant plant, ReadOnlySpan<double> costate)
    {
        int n = plant.States;
        Span<double> context = stackalloc double[2 * n], point = stackalloc double[n + plant.Controls];
        Sample.State.CopyTo(context);
        Sample.State.CopyTo(point);
        costate.CopyTo(context[n..]);
        plant.Minimiser.Apply(context, point[n..]);
        return plant.Hamiltonian(point, Sample.Gradient.AsSpan());
    }
}
