using System.Diagnostics;

namespace HjbLearn.Benchmarks;

/// <summary>Wall-clock timing for the speed table.</summary>
internal static class Timing
{
    public static double Seconds(Action work)
    {
        long started = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(started).TotalSeconds;
    }

    /// <summary>The median of some measurements, each of which does its own untimed preparation.</summary>
    public static double Median(int count, Func<double> measure) =>
        Enumerable.Range(0, count).Select(_ => measure()).Order().ElementAt(count / 2);

    /// <summary>Repeats work for long enough that the runtime has compiled its final code.</summary>
    public static void WarmUp(Action work, double seconds = 1)
    {
        for (double spent = 0; spent < seconds;)
            spent += Seconds(work);
    }

    public static string Format(double seconds) => seconds switch
    {
        double.NaN => "not run",
        < 0.9995e-6 => $"{seconds * 1e9:G3} ns",
        < 0.9995e-3 => $"{seconds * 1e6:G3} µs",
        < 0.9995 => $"{seconds * 1e3:G3} ms",
        < 100 => $"{seconds:G3} s",
        _ => $"{seconds:F0} s",
    };
}
