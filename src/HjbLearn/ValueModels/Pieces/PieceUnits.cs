namespace HjbLearn.ValueModels.Pieces;

/// <summary>
/// The units of local pieces, y = (x - origin) × scale, in which the value and its curvature along each axis are about 1.
/// Nearness in these units is nearness in what matters to V, which nearness in the domain's widths is not.
/// </summary>
/// <param name="Origin">The middle of the domain.</param>
/// <param name="Scales">One for each input.</param>
/// <param name="Periods">In the user's units; 0 for an input that has none.</param>
/// <param name="Value">The unit of value.</param>
internal sealed record PieceUnits(double[] Origin, double[] Scales, double[] Periods, double Value)
{
    /// <summary>The period of each axis in these units, or 0.</summary>
    public double[] Turns { get; } = [.. Periods.Zip(Scales, (period, scale) => period * scale)];

    public int Dimension => Origin.Length;

    /// <summary>A state in these units, within half a turn of the origin.</summary>
    public IEnumerable<float> Place(Sample sample) => sample.State.Select((x, a) => (x - Origin[a]) * Scales[a])
        .Select((y, a) => (float)(Turns[a] > 0 ? Math.IEEERemainder(y, Turns[a]) : y));

    /// <summary>Its value, gradient and packed Hessian in these units.</summary>
    public IEnumerable<float> Expansion(Sample sample)
    {
        yield return (float)(sample.Value / Value);
        for (int a = 0; a < Dimension; a++)
            yield return (float)(sample.Gradient[a] / Scales[a] / Value);
        for (int a = 0, entry = 0; a < Dimension; a++)
        {
            for (int b = a; b < Dimension; b++)
                yield return (float)(sample.PackedHessian[entry++] / Scales[a] / Scales[b] / Value);
        }
    }
}
