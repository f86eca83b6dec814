namespace HjbLearn.Learning.Plans;

/// <summary>Draws what the parameters of a problem with a preview may do along a run.</summary>
internal static class Forecasts
{
    /// <summary>
    /// The shortest and the longest period, in previews. A preview of fewer samples than the last counts as that.
    /// </summary>
    private const double Shortest = 0.5, Longest = 8, LeastSamples = 8;

    /// <summary>So many of the parameters move in steps of half a preview, as a tariff or an operator's set point does.</summary>
    private const double Stepwise = 0.25;

    /// <summary>
    /// Each parameter swings across its range from the value that the start gives it. The same start has the same forecast.
    /// </summary>
    public static ParameterSchedule From(double[] start, Plant plant)
    {
        int key = PositionHash.Key(start);
        (double preview, double h, Box box) = (Math.Max(plant.Preview, LeastSamples), plant.SampleTime!.Value, plant.Domain);
        Func<double, double> Wave(int axis)
        {
            double Draw(int which) => PositionHash.Uniform(3 * axis + which, key);
            double pace = Math.CopySign(Math.Tau / (preview * Shortest * Math.Pow(Longest / Shortest, Draw(0))), Draw(1) - 0.5);
            double hold = Draw(2) < Stepwise ? Math.Floor(preview / 2) : 1;
            double phase = Math.Asin(Math.Clamp((start[axis] - box.Centre(axis)) / box.HalfWidth(axis), -1, 1));
            return time => box.Centre(axis) + box.HalfWidth(axis) * Math.Sin(phase + pace * hold * Math.Floor(time / h / hold));
        }

        Func<double, double>[] waves = [.. Enumerable.Range(plant.DynamicStates, plant.Parameters).Select(Wave)];
        return new(time => Array.ConvertAll(waves, wave => wave(time)), range: null);
    }
}
