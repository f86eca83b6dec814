using MathNet.Numerics.Distributions;

namespace HjbLearn.Simulation;

/// <summary>How a run with a filter is disturbed.</summary>
/// <param name="Seed">That of its noise; null for none.</param>
/// <param name="HidesParameters">
/// Whether the first guess of an estimated one is the middle of its range, and not its value.
/// </param>
internal sealed record Disturbances(int? Seed, bool HidesParameters = false);

/// <summary>The readings and the noise of one run. They are the plant's where it states any, and otherwise the law's.</summary>
internal sealed class Sensors(LoopSetup setup)
{
    private readonly Plant _known = setup.Law.Problem.Plant;
    private readonly Sensing _sensing = setup.Plant.Sensing ?? setup.Law.Problem.Plant.Sensing!;
    private readonly Random? _random = setup.Disturbances!.Seed is { } seed ? new(seed) : null;

    /// <summary>What the controller has estimated at each sample.</summary>
    public List<double[]> Estimates { get; } = [];

    /// <summary>A controller's inputs, from those that its law would have and from the plant's own point.</summary>
    public double[] Read(double[] given, ReadOnlySpan<double> point)
    {
        double[] readings = _sensing.Readings.Evaluate(setup.Plant.Sensing is null ? given.AsSpan(0, _known.States) : point);
        double[] rest = given[_known.DynamicStates..];
        foreach ((int index, _) in setup.Disturbances!.HidesParameters ? _known.Sensing!.Estimated : [])
            rest[index] = _known.Domain.Centre(_known.DynamicStates + index);
        return [.. readings.Zip(_sensing.Noise, (reading, noise) => reading + Draw(noise)), .. rest];
    }

    /// <summary>Adds what a state gains in one sample. It is in the plant's units.</summary>
    public void Shake(Span<double> state)
    {
        for (int a = 0; a < _sensing.ProcessNoise?.Length; a++)
            state[a] += Draw(_sensing.ProcessNoise[a] * Math.Sqrt(setup.SampleTime!.Value)) / setup.Plant.Units[a];
    }

    private double Draw(double deviation) => _random is null ? 0 : Normal.Sample(_random, 0, deviation);
}
