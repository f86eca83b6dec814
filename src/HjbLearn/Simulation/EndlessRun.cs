namespace HjbLearn.Simulation;

/// <summary>Runs a closed loop over an infinite horizon, in legs, until its cost is known or it is seen not to settle.</summary>
/// <remarks>
/// A loop that is about as quick as the regulator is over when a leg adds nothing. Any other has its legs doubled until they are
/// as long as its own motion, so that the rate at which it pays shows where it is going:
/// <code>
/// It falls as the linearised loop foretells. The rest of the cost is then that loop's, however slow it is.
/// It jumps, or sets a record since its last jump. The loop is on its way, and may swing wide or creep.
/// It will not fall, at a cost far beyond the linearised loop's. The loop is lost, as a pendulum is that tumbles.
/// It is steady, and slight. The loop rests beside its target, and is charged for the time so far.
/// It is steady, and not slight. The loop is caught in a cycle or a false equilibrium.
/// </code>
/// </remarks>
internal static class EndlessRun
{
    /// <summary>The first leg lasts this many of the regulator's slowest time constants, or of twice the loop's lag.</summary>
    private const double LegLength = 5;

    private const int MaxLegs = 200;

    /// <summary>A loop has stalled if, so many legs in a row, its rate has set no record by more than the steady share.</summary>
    private const int StalledLegs = 3;

    private const double Steady = 0.01;

    /// <summary>
    /// A rate that will not fall is no swing, once the run has paid this many times what is usual and what was foretold.
    /// </summary>
    private const double Detour = 300;

    /// <summary>A steady rate is slight if it adds less than this share of the usual cost in the time of the first leg.</summary>
    private const double Slight = 1e-3;

    /// <summary>A cost this many tolerances below the optimum falls short: less may be the error of either.</summary>
    private const double Shortfall = 10;

    /// <summary>A state that moves less than this in a leg, in units of the domain, is at rest but for round-off.</summary>
    private const double Still = 1e-10;

    /// <summary>A slow loop is followed for at least so many holds or delays, which take about a second.</summary>
    private const double MaxLags = 1e5;

    /// <summary>
    /// Two rates that differ by less than this share are means over the loop's motion. And a loop that pays to this share what
    /// its linearisation foretells is on its way home.
    /// </summary>
    private const double Roughly = 0.25;

    /// <summary>The cost of the whole run; infinite where it does not settle.</summary>
    /// <param name="loop">A run that has not begun. Its plant has a regulator, and any economic cost is rotated.</param>
    /// <param name="optimum">The least that the run should cost.</param>
    /// <param name="usual">The greater of that and the mean over all starts.</param>
    /// <param name="tolerance">The share of the optimum that is negligible.</param>
    public static double Cost(ClosedLoop loop, double optimum, double usual, double tolerance)
    {
        double lag = (loop.Setup.SampleTime ?? 0) + loop.Setup.Delay;
        double first = LegLength * Math.Max(1 / loop.Setup.Plant.OperatingPoint!.Regulator!.SlowestDecay, 2 * lag), leg = first;
        bool IsSlight(double steady) => steady * first < Slight * usual;
        (double least, double most, double rate) = (0, 0, 0);
        for (int legs = 0, stalled = 0, futile = 0; legs < MaxLegs && stalled < StalledLegs; legs++)
        {
            (double since, double before, double[] from) = (loop.Time, loop.Paid, loop.ScaledEnd);
            loop.RunUntil(since + leg);
            if (loop.Outcome == SimulationOutcome.Diverged)
                return double.PositiveInfinity;

            double paid = Math.Abs(loop.Paid - before);
            bool moves = Vectors.Distance(from, loop.ScaledEnd) > Still, isCut = loop.Outcome == SimulationOutcome.StepLimit;
            bool owes = moves && Math.Abs(loop.Paid) < (1 - Shortfall * tolerance) * optimum;
            if (paid <= tolerance * optimum && !owes && !isCut)
                return loop.Cost;

            (double last, rate) = (rate, paid / leg);
            bool isQuick = (legs == 0 || rate < last / 2) && paid > tolerance * optimum && !isCut;
            bool isLast = isCut || (!owes && lag > 0 && loop.Time > Math.Max(MaxLags * lag, MaxLegs * first));
            (double Cost, double Error)? rest = moves && (!isQuick || leg > first) ? Remainder(loop, from, paid) : null;
            if (rest?.Error <= tolerance * (loop.Paid + rest?.Cost) || (isLast && rest is not null))
                return loop.Paid + rest!.Value.Cost;
            if (isLast)
                break;

            bool isAveraged = Math.Abs(rate - last) < Roughly * last;
            bool isRecord = !isAveraged || rate < (1 - Steady) * least || rate > (1 + Steady) * most;
            (least, most) = isAveraged ? (Math.Min(least, rate), Math.Max(most, rate)) : (rate, rate);
            stalled = isRecord || owes || rest is not null ? 0 : stalled + 1;
            bool isDear = rest is null && loop.Paid > Detour * usual && !(loop.Paid < Detour * loop.Foretold);
            if (isDear && rate > (1 - Roughly) * last)
            {
                if (++futile == StalledLegs)
                    return double.PositiveInfinity;
                continue;
            }

            leg = isQuick || !moves || (IsSlight(rate) && !owes && rest is null) ? leg : 2 * leg;
            if (rate < (1 - Steady) * last)
                loop.Expect(loop.Paid);
        }

        return IsSlight(rate) ? loop.Cost : double.PositiveInfinity;
    }

    /// <summary>
    /// The linearised loop's cost to go, and how far that is off if it stays as wrong as it was over the last leg. Null unless it
    /// was roughly right there.
    /// </summary>
    private static (double Cost, double Error)? Remainder(ClosedLoop loop, double[] from, double paid)
    {
        if (loop.Response is not { } response)
            return null;
        double left = response.CostToGo(loop.PlantPoint(loop.ScaledEnd));
        double ratio = paid / (response.CostToGo(loop.PlantPoint(from)) - left);
        return Math.Abs(ratio - 1) <= Roughly ? (ratio * left, Math.Abs(ratio - 1) * left) : null;
    }
}
