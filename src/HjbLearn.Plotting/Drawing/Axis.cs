using ScottPlot;
using ScottPlot.TickGenerators;

namespace HjbLearn.Plotting;

/// <summary>An axis of a panel. ScottPlot's are all linear, so a logarithmic one is drawn in the logarithms.</summary>
internal sealed record Axis(string Label)
{
    private const double Margin = 0.05;

    public bool IsLog { get; init; }

    /// <summary>Null to show all of the data.</summary>
    public (double Low, double High)? Range { get; init; }

    public static NumericAutomatic LinearTicks() => new()
    {
        // Adding 0 turns -0 into 0.
        LabelFormatter = value => Show.Number(value + 0.0).Replace('-', '\u2212'),
        MinimumTickSpacing = 26,
    };

    /// <summary>A value's place on the axis; NaN, which leaves a gap, if it has none.</summary>
    public double Place(double value) =>
        (IsLog ? Math.Log10(value) : value) is var place && double.IsFinite(place) ? place : double.NaN;

    /// <summary>Gives one of ScottPlot's axes this label, and the limits and ticks that suit the values.</summary>
    public void Apply(IAxis axis, IEnumerable<double> values)
    {
        double[] places = [.. values.Select(Place).Where(double.IsFinite).DefaultIfEmpty()];
        double low = places.Min(), high = places.Max();
        double margin = high > low ? Margin * (high - low) : IsLog || high == 0 ? 1 : Math.Abs(high) / 2;
        (axis.Min, axis.Max) = Range is var (from, to) ? (Place(from), Place(to)) : (low - margin, high + margin);
        axis.Label.Text = Label;
        axis.TickGenerator = IsLog ? LogTicks(axis.Min, axis.Max) : LinearTicks();
    }

    private static NumericManual LogTicks(double low, double high)
    {
        // Each choice of digits, and the stride between decades, leaves from two to ten labels.
        double decades = high - low;
        if (decades < 0.8)
            return RoundTicks(Math.Pow(10, low), Math.Pow(10, high));
        int[] labelled = decades < 2.5 ? [1, 2, 5] : [1];
        int stride = 1 + (int)(decades / 9);
        var ticks = new NumericManual();
        for (int power = (int)Math.Floor(low); power <= high; power++)
        {
            for (int digit = 1; digit <= (stride > 1 ? 1 : 9); digit++)
            {
                double place = power + Math.Log10(digit);
                if (labelled.Contains(digit) && power % stride == 0)
                    ticks.AddMajor(place, LogLabel(digit, power, plain: low > -3 && high < 4));
                else
                    ticks.AddMinor(place);
            }
        }

        return ticks;
    }

    /// <summary>Within a decade, the multiples of a round step make better labels than the powers of ten.</summary>
    private static NumericManual RoundTicks(double low, double high)
    {
        const int MaxLabels = 6;
        double least = (high - low) / MaxLabels, unit = Math.Pow(10, Math.Floor(Math.Log10(least)));
        double step = unit * (least <= 2 * unit ? 2 : least <= 5 * unit ? 5 : 10);
        double[] values = [.. Enumerable.Range(0, MaxLabels + 1).Select(k => (Math.Ceiling(low / step) + k) * step)];
        return new NumericManual([.. values.Select(Math.Log10)], [.. values.Select(Show.Number)]);
    }

    private static string LogLabel(int digit, int power, bool plain) => plain
        ? Show.Number(digit * Math.Pow(10, power))
        : (digit > 1 ? $"{digit}·10" : "10") +
            string.Concat(Show.Number(power).Select(c => c == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c - '0']));
}
