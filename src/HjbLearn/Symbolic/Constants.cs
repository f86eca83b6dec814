using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Symbolic;

/// <summary>
/// The numbers that an <see cref="Op.Entry"/> reads. Two with the same bits are equal, so a table that a model names several
/// times is searched, stored and printed once. Immutable.
/// </summary>
internal sealed class Constants : IEquatable<Constants>
{
    /// <summary>An index is a real, and a float holds every whole number up to this.</summary>
    public const int MaxLength = 1 << 24;

    private readonly int _hash;

    /// <param name="entries">At least one.</param>
    public Constants(IEnumerable<double> entries)
    {
        Entries = [.. entries];
        var hash = new HashCode();
        hash.AddBytes(Bytes);
        _hash = hash.ToHashCode();
    }

    public double[] Entries { get; }

    private ReadOnlySpan<byte> Bytes => MemoryMarshal.AsBytes(Entries.AsSpan());

    /// <inheritdoc cref="Op.Entry"/>
    public double this[double index] => At(Entries, index);

    /// <inheritdoc cref="Op.Entry"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double At(double[] entries, double index) => entries[Place(index, entries.Length - 1)];

    /// <summary>The whole part of an index, from 0 to the last. That of NaN is 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Place(double index, int last) =>
        index > 0 ? index < last ? double.ConvertToIntegerNative<int>(index) : last : 0;

    public bool Equals(Constants? other) =>
        ReferenceEquals(this, other) || (_hash == other?._hash && Bytes.SequenceEqual(other.Bytes));

    public override bool Equals(object? obj) => Equals(obj as Constants);

    public override int GetHashCode() => _hash;
}
