namespace HjbLearn.Fitting.Design;

/// <summary>The box to fit in, for samples that were not drawn from one.</summary>
internal static class Hull
{
    /// <summary>No axis is narrower than this share of the widest, so that noise along it stays within the box.</summary>
    private const double LeastWidth = 0.02;

    /// <summary>An axis is centred if that widens it by less than this factor: only so can a fit find a symmetry of V.</summary>
    public const double Centring = 1.3;

    /// <param name="points">The samples.</param>
    /// <param name="centre">A point that the box holds too, in its middle if that costs little.</param>
    /// <param name="units">The unit in which widths are compared, for each of the first axes.</param>
    /// <param name="rest">The sides along the other axes.</param>
    public static Box Of(IReadOnlyList<double[]> points, double[] centre, double[] units, IEnumerable<(double, double)> rest)
    {
        (double Low, double High)[] offsets = [.. units.Select((_, a) =>
            (Math.Min(0, points.Min(point => point[a] - centre[a])), Math.Max(0, points.Max(point => point[a] - centre[a]))))];
        double widest = offsets.Zip(units, (side, unit) => (side.High - side.Low) / 2 / unit).Max();
        (double Low, double High)[] sides =
        [
            .. offsets.Select((side, a) =>
            {
                double least = LeastWidth * (widest > 0 ? widest : 1) * units[a], reach = Math.Max(-side.Low, side.High);
                return reach <= least || 2 * reach < Centring * (side.High - side.Low)
                    ? (centre[a] - Math.Max(reach, least), centre[a] + Math.Max(reach, least))
                    : (centre[a] + side.Low, centre[a] + side.High);
            }),
            .. rest,
        ];
        return new([.. sides.Select(side => side.Low)], [.. sides.Select(side => side.High)]);
    }
}
