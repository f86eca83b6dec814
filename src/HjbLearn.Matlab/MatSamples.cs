using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace HjbLearn.Matlab;

/// <summary>An array as a list of samples along its first or its last axis, each with the numbers along the other axes.</summary>
internal sealed class MatSamples(MatArray array, int count, bool samplesLast, string path)
{
    public int Count => count;

    private int Width => array.Values.Length / count;

    /// <summary>A sample's numbers, unchecked.</summary>
    public double[] Entries(int sample)
    {
        var entries = new double[Width];
        for (int entry = 0; entry < entries.Length; entry++)
            entries[entry] = array.Values[Place(sample, entry)];
        return entries;
    }

    /// <summary>A sample's numbers, which must be finite.</summary>
    public ImmutableArray<double> Finite(int sample) => Checked(sample, Entries(sample), "remove the sample");

    /// <summary>A sample's numbers, which must be finite; or none, if they are all NaN.</summary>
    public ImmutableArray<double> IfKnown(int sample) => Entries(sample) is var entries && Array.TrueForAll(entries, double.IsNaN)
        ? []
        : Checked(sample, entries, "make all of the sample's entries NaN if they are unknown");

    /// <summary>An entry as MATLAB indexes it, such as G(4, 2).</summary>
    public string Describe(int sample, int entry)
    {
        List<int> indices = [];
        int rest = Place(sample, entry);
        foreach (int length in array.Dimensions)
        {
            (rest, int index) = Math.DivRem(rest, length);
            indices.Add(index + 1);
        }

        return $"{array.Name}({string.Join(", ", indices)})";
    }

    public HjbFormatException Error(string problem) => new(path, problem);

    private int Place(int sample, int entry) => samplesLast ? sample * Width + entry : entry * count + sample;

    private ImmutableArray<double> Checked(int sample, double[] entries, string remedy) =>
        Array.FindIndex(entries, value => !double.IsFinite(value)) is >= 0 and int entry
            ? throw Error(
                $"{Describe(sample, entry)} must be finite, but is {Show.Number(entries[entry])}. Correct it, or {remedy}.")
            : ImmutableCollectionsMarshal.AsImmutableArray(entries);
}
