namespace HjbLearn.Pontryagin.Search;

/// <summary>Continuation in the initial state, from a neighbour's minimum to a start where no guess leads to one.</summary>
/// <remarks>
/// Where a trajectory is very sensitive to its start, as when a thin front moves far in time, a descent converges only from
/// nearby. So the start moves along the straight line from the neighbour's, and each minimum is refined and then serves as the
/// guess for the next. A step that fails is halved, and the one after a success is longer.
/// </remarks>
internal static class Continuation
{
    /// <summary>The first step, as a share of the way, and the least. The whole way at once has already failed.</summary>
    private const double FirstStep = 0.5, LeastStep = 1.0 / 64;

    /// <summary>Below 2, so that a success after a failure does not lead back to the length that failed.</summary>
    private const double Growth = 1.5;

    /// <summary>The share of the budget after which no step is begun, and the share that one step's descent may use.</summary>
    private const double MostSpent = 0.75, Allowance = 0.02;

    /// <summary>A minimum on the way is only a guess.</summary>
    private static readonly Tolerances Loose = new(1e-3, 1e-1);

    /// <summary>The rough minimum from a start; null where the neighbour's cannot be followed that far.</summary>
    public static Candidate? To(double[] start, Guide neighbour, SolverStages stages)
    {
        (ScaledModel model, SteadyStates targets) = (stages.Problem.Model, stages.Problem.Targets(start));
        double[] way = [.. model.Plant.Scale(neighbour.Points[..model.States])
            .Select((y, a) => start[a] - y - targets.Turns(a, start[a] - y))];
        for (double done = 0, step = FirstStep; step >= LeastStep && stages.Budget.ShareSpent < MostSpent;)
        {
            double next = Math.Min(1, done + step);
            double[] point = model.PointAt([.. way.Select((length, a) => start[a] - (1 - next) * length)]);

            // What fails on the way says nothing about the start, so it stays out of the start's diagnosis.
            var attempts = new Attempts(stages);
            Candidate? minimum = Diagnosis.OfStart(model, point) is null
                && Diagnosis.OfTargets(model, point, stages.Problem.Targets(point)) is null
                ? attempts.Descend(stages.Guesses.Following(point, neighbour.From(0)), Allowance, CoarseSolver.GentleBarrier)
                : null;
            if (minimum is not null && next == 1)
                return minimum;
            Solution? refined = minimum is null ? null : attempts.RefineCheapest([minimum], Loose, keepPath: true);
            (neighbour, done, step) = refined is not null
                ? (Guide.Of(refined.Path), next, Growth * step)
                : (neighbour, done, (next - done) / 2);
        }

        return null;
    }
}
