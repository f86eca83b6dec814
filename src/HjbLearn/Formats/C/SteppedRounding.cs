namespace HjbLearn.Formats.C;

/// <summary>
/// Measures a law that keeps a plan in single precision: along its own runs, since one control depends on the last.
/// </summary>
/// <remarks>
/// Each rounded step goes on from the exact controller's memory, so that the two follow the same minimum. They may still stop a
/// sweep apart, so the error is at least about what the plan leaves undone.
/// </remarks>
internal static class SteppedRounding
{
    /// <summary>So many runs are looked for, from at most so many starts, with so many samples each.</summary>
    private const int Runs = 4, Starts = 32, Samples = 16;

    /// <summary>A control that is off by this share costs about its square.</summary>
    private const double Tolerance = 0.03;

    public static SinglePrecisionReport Of(FeedbackLaw law)
    {
        (Plant plant, var rounded) = (law.Problem.Plant, new Runner(law.Step!, Arithmetic.Rounded));
        (var extremes, var room, int count) = (new (double Miss, double Size)[plant.Controls], new double[rounded.Cells], 0);
        IEnumerable<ClosedLoop> loops = Enumerable.Range(0, Starts).Select(plant.ScatteredState).Select(plant.AtStart)
            .Select(start => new LoopSetup(law).Start(start, tolerance: 1e-6, default))
            .Select(loop => Ran(loop, Samples * law.Hold!.Value))
            .Where(loop => loop.Outcome == SimulationOutcome.Completed && loop.Violation().Size <= Limits.Tolerance);
        foreach (ClosedLoop loop in loops.Take(Runs))
        {
            (var exact, var control) = (new FeedbackController(law, senses: false), new double[plant.Controls]);
            for (int k = 0; k < Samples && plant.Steady(loop.Point(k * law.Hold!.Value)) is var point; k++)
            {
                double[] before = [.. point, .. exact.Memory];
                if (!exact.TryStep(point, control) || k == 0)
                    continue;
                before.Select(entry => (double)(float)entry).ToArray().CopyTo(room, 0);
                rounded.RunIn(room);
                count++;
                foreach ((int j, double u) in control.Index())
                {
                    double miss = double.MinNumber(Math.Abs(room[before.Length + j] - u), double.PositiveInfinity);
                    extremes[j] = (Math.Max(extremes[j].Miss, miss), Math.Max(extremes[j].Size, Math.Abs(u)));
                }
            }
        }

        double error = extremes.Max(each => each.Miss == 0 ? 0 : each.Miss / each.Size);
        return new(error, error, count, error <= Tolerance ? null
            : $"In single precision a step's control is off by {Show.Scientific(error)} of its largest size. Simulate the C " +
                "before you trust it, or export in double precision.");
    }

    private static ClosedLoop Ran(ClosedLoop loop, double time)
    {
        loop.RunUntil(time);
        return loop;
    }
}
