using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>An axis-aligned box of states, with finite sides of positive length. Immutable.</summary>
public sealed class Box
{
    /// <summary>
    /// How far past a face, in half-widths, a state on it may lie after rounding, as in a file with six digits.
    /// </summary>
    internal const double RoundingSlack = 1e-5;

    /// <summary>Creates the box with the given corners.</summary>
    /// <param name="lower">The least value of each state.</param>
    /// <param name="upper">The greatest value of each state.</param>
    /// <exception cref="ArgumentException">The corners differ in length, are not finite, or leave the box empty.</exception>
    public Box(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        if (lower.IsEmpty)
            throw new ArgumentException("lower must have one entry for each state, but is empty.", nameof(lower));
        Guard.Finite(lower);
        Guard.Vector(upper, lower.Length);
        for (int i = 0; i < lower.Length; i++)
        {
            if (!(upper[i] > lower[i]) || !double.IsFinite(upper[i] - lower[i]))
            {
                throw new ArgumentException(
                    $"The box is empty or endless along axis {i}: upper[{i}] must exceed lower[{i}] = {Show.Number(lower[i])} " +
                    $"by a finite amount, but is {Show.Number(upper[i])}.",
                    nameof(upper));
            }
        }

        Lower = [.. lower];
        Upper = [.. upper];
    }

    /// <summary>The least value of each state.</summary>
    public ImmutableArray<double> Lower { get; }

    /// <summary>The greatest value of each state.</summary>
    public ImmutableArray<double> Upper { get; }

    /// <summary>The number of axes.</summary>
    public int Dimension => Lower.Length;

    /// <summary>Creates a box centred on the origin.</summary>
    /// <param name="halfWidths">How far the box reaches from 0 along each axis.</param>
    public static Box Symmetric(params ReadOnlySpan<double> halfWidths)
    {
        if (halfWidths.IsEmpty)
            throw new ArgumentException("halfWidths must have one entry for each state, but is empty.", nameof(halfWidths));
        var lower = new double[halfWidths.Length];
        for (int i = 0; i < lower.Length; i++)
            lower[i] = -Guard.Positive(halfWidths[i], $"{nameof(halfWidths)}[{i}]");
        return new Box(lower, halfWidths);
    }

    /// <summary>Tells whether a state lies in the box or on its boundary.</summary>
    /// <param name="x">The state.</param>
    public bool Contains(ReadOnlySpan<double> x)
    {
        Guard.Length(x, Dimension);
        for (int i = 0; i < x.Length; i++)
        {
            if (!(x[i] >= Lower[i] && x[i] <= Upper[i]))
                return false;
        }

        return true;
    }

    /// <inheritdoc/>
    public override string ToString() => $"{Show.Vector(Lower.AsSpan())} to {Show.Vector(Upper.AsSpan())}";

    /// <summary>The factor by which the box would have to grow about its centre to hold a state.</summary>
    internal double Reach(ReadOnlySpan<double> x)
    {
        double reach = 0;
        for (int axis = 0; axis < x.Length; axis++)
            reach = Math.Max(reach, Math.Abs(x[axis] - Centre(axis)) / HalfWidth(axis));
        return reach;
    }

    internal double Centre(int axis) => Lower[axis] + HalfWidth(axis);

    internal double[] CentrePoint() => [.. Enumerable.Range(0, Dimension).Select(Centre)];

    internal double HalfWidth(int axis) => (Upper[axis] - Lower[axis]) / 2;

    internal Box Slice(Range axes) => new(Lower.AsSpan()[axes], Upper.AsSpan()[axes]);
}
