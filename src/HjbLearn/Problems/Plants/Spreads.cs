namespace HjbLearn.Problems.Plants;

/// <summary>How much the steps of a plant's model vary over its domain, which gives each a scale.</summary>
internal sealed class Spreads(Plant plant)
{
    /// <summary>A spread only sets a scale, so a few states measure it.</summary>
    private const int Probes = 8;

    private double[][] Traces =>
        field ??= [.. Enumerable.Range(0, Probes).Select(i => plant.Model.Trace([.. plant.ScatteredState(i), .. plant.Trim]))];

    /// <summary>The spread of a function of the steps' values; 1 where it seems not to vary.</summary>
    public double Of(Func<double[], double> quantity) =>
        Traces.Select(quantity).Where(double.IsFinite).DefaultIfEmpty().ToArray() is var values && values.Max() > values.Min()
            ? values.Max() - values.Min()
            : 1;
}
