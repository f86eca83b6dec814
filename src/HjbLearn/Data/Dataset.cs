using System.Collections;

namespace HjbLearn;

/// <summary>Labelled states of one dimension, in a fixed order. Immutable.</summary>
public sealed class Dataset : IReadOnlyList<Sample>
{
    private readonly Sample[] _samples;

    /// <summary>Creates a dataset of the given samples.</summary>
    /// <param name="samples">The samples.</param>
    public Dataset(IEnumerable<Sample> samples)
    {
        ArgumentNullException.ThrowIfNull(samples);
        _samples = [.. samples];
    }

    /// <inheritdoc/>
    public int Count => _samples.Length;

    /// <inheritdoc/>
    public Sample this[int index] => _samples[index];

    /// <inheritdoc/>
    public IEnumerator<Sample> GetEnumerator() => ((IEnumerable<Sample>)_samples).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
