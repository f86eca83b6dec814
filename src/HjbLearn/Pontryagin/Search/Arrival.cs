namespace HjbLearn.Pontryagin.Search;

/// <summary>Meets a terminal constraint, by Newton's method on the shifts of a <see cref="TimeToGo"/>.</summary>
/// <remarks>
/// V is concave in the shifts, and greatest where the constraint is met. Where it cannot be met, V rises without end.
/// </remarks>
internal static class Arrival
{
    /// <summary>The search aims at the first miss, and is content with the second, which a label's last step takes off.</summary>
    private const double Met = 1e-8, NearlyMet = 1e-5;

    /// <summary>
    /// The longest first step and the greatest shift, in half-widths, and the factor by which the steps may change.
    /// </summary>
    private const double FirstRadius = 10, MostShift = 1e5, Growth = 8;

    private const int MostSteps = 24, MostRefused = 4;

    /// <param name="stretch">The problem.</param>
    /// <param name="start">Its start.</param>
    /// <param name="first">What a search has found there, with its path.</param>
    /// <param name="follow">Solves from another start, with a run as its guess.</param>
    public static SearchResult Search(
        TimeToGo stretch, double[] start, SearchResult first, Func<double[], KnownRun, Solution?> follow)
    {
        if (first.Solution is not { } best)
            return first;
        (int n, int from, double radius) = (stretch.Plant.DynamicStates, start.Length - 1 - stretch.Shifts, FirstRadius);
        double Miss(Solution at) => stretch.Correction(at.Gradient, at.PackedHessian).Misses.Max(Math.Abs);
        for (int step = 0, refused = 0; step < MostSteps && refused < MostRefused && Miss(best) > Met; step++)
        {
            double[] way = stretch.Correction(best.Gradient, best.PackedHessian).Step, next = [.. start];
            double longest = way.Max(Math.Abs), length = Math.Min(longest, radius);
            Vectors.AddScaled(length / longest, way, next.AsSpan(from, way.Length));
            if (!(next[from..^1].Max(Math.Abs) < MostShift))
                break;
            KnownRun run = Guide.Of(best.Path).From(0);
            double[] Shifted(double[] point) => [.. point[..n], .. next[n..], .. point[next.Length..]];
            Solution? found = follow(next, new(run.Times, time => Shifted(run.StateAndControl(time))));
            if (Miss(best) < NearlyMet && !(found is not null && Miss(found) < Miss(best) / 2))
                break;
            if (found is not null && (found.Value > best.Value || Miss(found) < Miss(best)))
                (best, start, radius) = (found, next, Math.Max(radius, Growth * length));
            else
                (radius, refused) = (length / Growth, refused + 1);
        }

        return Miss(best) < NearlyMet ? first with { Solution = best } : new(null, new(
            SolveFailureKind.BeyondLimits,
            $"{Plant.CannotArrive} The nearest path misses it by {Show.Scientific(Miss(best))} half-widths."));
    }
}
