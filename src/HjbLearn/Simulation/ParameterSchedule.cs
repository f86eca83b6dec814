namespace HjbLearn.Simulation;

/// <summary>The parameters at each time, and the times at which they jump, where the integrator must begin again.</summary>
internal sealed class ParameterSchedule
{
    /// <summary>
    /// A run is searched in this many cells, so a pulse shorter than one may be missed. The number is prime, so that no round
    /// period falls in step with them.
    /// </summary>
    private const int Cells = 10_007;

    private const int MaxJumpsInCell = 16;

    /// <summary>A change below this share of a parameter's range is left to the integrator's error control.</summary>
    private const double LeastJump = 1e-6;

    private readonly Func<double, double[]> _values;
    private readonly Box? _range;

    public ParameterSchedule(double[] constant) => _values = _ => constant;

    /// <param name="values">The parameters at each time.</param>
    /// <param name="range">Theirs; null where they change only at the samples, so that no jump need be sought.</param>
    public ParameterSchedule(Func<double, double[]> values, Box? range) => (_values, _range) = (values, range);

    public bool Varies => _range is not null;

    /// <summary>So many of these parameters, followed by a time that begins as given.</summary>
    public ParameterSchedule WithClock(int count, double start) =>
        new(time => [.. At(time).AsSpan(0, count), start + time], _range);

    public double[] At(double time) => _values(time);

    /// <summary>
    /// The first time after each jump, in order. Bisection follows the greater change until it fades or is a jump.
    /// </summary>
    public List<double> Jumps(double from, double to)
    {
        List<double> jumps = [];
        for (int cell = 0; Varies && cell < Cells; cell++)
        {
            var left =
                new Stack<(double, double)>([(from + (to - from) * cell / Cells, from + (to - from) * (cell + 1) / Cells)]);
            for (int found = 0; found < MaxJumpsInCell && left.TryPop(out (double Low, double High) part);)
            {
                if (JumpIn(part.Low, part.High) is not { } jump)
                    continue;
                jumps.Add(jump);
                found++;
                left.Push((part.Low, Math.BitDecrement(jump)));
                left.Push((jump, part.High));
            }
        }

        jumps.Sort();
        return jumps;
    }

    private double? JumpIn(double low, double high)
    {
        (double[] before, double[] after) = (At(low), At(high));
        while (Change(before, after) > LeastJump)
        {
            double middle = low + (high - low) / 2;
            if (middle <= low || middle >= high)
                return high;
            double[] between = At(middle);
            if (Change(before, between) > Change(between, after))
                (high, after) = (middle, between);
            else
                (low, before) = (middle, between);
        }

        return null;
    }

    private double Change(double[] before, double[] after) =>
        before.Take(_range!.Dimension).Select((p, i) => Math.Abs(after[i] - p) / (2 * _range.HalfWidth(i))).Max();
}
