namespace HjbLearn.Simulation;

/// <summary>The cost over all time of a loop whose problem is solved in stages.</summary>
internal static class SteppedRun
{
    /// <summary>A run has so many samples at first, and grows by half until it has the second number.</summary>
    private const int FirstSamples = 16, MostSamples = 60_000;

    /// <summary>It has settled once a third of it has added this share to its cost.</summary>
    private const double Settled = 1e-6;

    /// <summary>Infinite for a loop that diverges, or never settles.</summary>
    /// <param name="loop">It has not begun.</param>
    /// <param name="scale">About what it should cost.</param>
    public static double Cost(ClosedLoop loop, double scale)
    {
        const double Hopeless = 20;
        for (int samples = FirstSamples; samples < MostSamples && loop.Paid < Hopeless * scale; samples += samples / 2)
        {
            double before = loop.Paid;
            loop.RunUntil(samples * loop.Setup.SampleTime!.Value);
            if (loop.Outcome != SimulationOutcome.Completed)
                break;
            if (Math.Abs(loop.Paid - before) <= Settled * scale)
                return loop.Paid;
        }

        return double.PositiveInfinity;
    }
}
