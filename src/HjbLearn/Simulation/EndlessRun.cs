namespace HjbLearn.Simulation;

/// <summary>Runs a closed loop over an infinite horizon, in legs, until its cost stops growing.</summary>
/// <remarks>
/// A loop that instead keeps paying at a steady rate rests beside its target, if that rate is slight, and is charged for the time
/// so far; otherwise it is caught in a cycle or a false equilibrium. But a saturated loop may also creep home far more slowly
/// than the regulator would. So a run that has paid less than its optimum is not over while it still moves, and its legs double
/// until they are as long as that motion needs.
/// </remarks>
internal static class EndlessRun
{
    /// <summary>The first leg lasts this many of the regulator's slowest time constants, or of twice the loop's lag.</summary>
    private const double LegLength = 5;

    private const int MaxLegs = 200;

    /// <summary>A loop has stalled if, so many legs in a row, its payment has not fallen by the share that is steady.</summary>
    private const int StalledLegs = 3;

    private const double Steady = 0.01;

    /// <summary>A saturated loop can pay more and more on its way home, but not beyond this many times the usual cost.</summary>
    private const double Detour = 3;

    /// <summary>A steady payment is slight if a leg adds less than this share of the usual cost.</summary>
    private const double Slight = 1e-3;

    /// <summary>A cost this many tolerances below the optimum falls short: less may be the error of either.</summary>
    private const double Shortfall = 10;

    /// <summary>A state that moves less than this in a leg, in units of the domain, is at rest but for round-off.</summary>
    private const double Still = 1e-10;

    /// <summary>Whether the loop ends at a finite cost.</summary>
    /// <param name="loop">A run that has not begun.</param>
    /// <param name="plant">Its plant, which has a regulator.</param>
    /// <param name="optimum">The least that the run should cost.</param>
    /// <param name="usual">The greater of that and the mean over all starts.</param>
    /// <param name="tolerance">The share of the optimum that is negligible.</param>
    public static bool Settles(ClosedLoop loop, Plant plant, double optimum, double usual, double tolerance)
    {
        double lag = (loop.Setup.SampleTime ?? 0) + loop.Setup.Delay, least = double.PositiveInfinity, paid = 0;
        double leg = LegLength * Math.Max(1 / plant.OperatingPoint!.Regulator!.SlowestDecay, 2 * lag);
        for (int legs = 0, stalled = 0; legs < MaxLegs && stalled < StalledLegs; legs++)
        {
            (double before, double[] from) = (loop.Paid, loop.ScaledEnd);
            loop.RunUntil(loop.Time + leg);
            if (loop.Outcome != SimulationOutcome.Completed)
                return false;

            paid = Math.Abs(loop.Paid - before);
            bool negligible = paid <= tolerance * optimum;
            bool owes = Math.Abs(loop.Paid) < (1 - Shortfall * tolerance) * optimum
                && Vectors.Distance(from, loop.ScaledEnd) > Still;
            if (negligible && !owes)
                return true;

            bool stalls = paid > (1 - Steady) * least && (loop.Paid > Detour * usual || paid < (1 + Steady) * least);
            stalled = stalls && !owes ? stalled + 1 : 0;
            double stretch = owes && (negligible || paid > least / 2) ? 2 : 1;
            (leg, least) = (stretch * leg, stretch * Math.Min(least, paid));
        }

        return paid < Slight * usual;
    }
}
