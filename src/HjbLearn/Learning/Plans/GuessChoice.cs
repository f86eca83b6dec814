namespace HjbLearn.Learning.Plans;

/// <summary>Chooses the few guesses from which a law finds about the best minimum all over the domain.</summary>
internal static class GuessChoice
{
    /// <summary>A start's next best guess counts for this share of the one before.</summary>
    private const double Spare = 0.3;

    /// <summary>A plan with guesses in the order of a greedy cover. It compares as many as are worth solving from.</summary>
    /// <param name="plan">The plan.</param>
    /// <param name="all">The guesses.</param>
    /// <param name="found">For each of some starts, the plan that each guess has led to.</param>
    /// <param name="floor">What is added to a cost's size, before a shortfall is taken as a share of that.</param>
    /// <param name="worthwhile">One more guess must lessen the mean shortfall by this.</param>
    /// <param name="most">The most guesses that the plan may keep.</param>
    /// <param name="depth">
    /// Where the guesses differ, so many should each find a start's best. The spare ones serve starts that were not tried.
    /// </param>
    public static RecedingPlan For(
        RecedingPlan plan, Guess[] all, SolvedPlan[][] found, double floor, double worthwhile, int most, int depth = 1)
    {
        double[] Shortfalls(SolvedPlan[] plans)
        {
            double least = plans.Where(each => each.IsSound).Select(each => each.Cost).DefaultIfEmpty().Min();
            return [.. plans.Select(each => each.IsSound ? Math.Min(1, (each.Cost - least) / (Math.Abs(least) + floor)) : 1)];
        }

        (double[][] rows, List<int> order) = ([.. found.Select(Shortfalls)], []);
        depth = rows.Any(row => row.Max() - row.Min() > worthwhile) ? depth : 1;
        double Left(IEnumerable<int> chosen) => rows.Average(row => chosen.Select(guess => row[guess]).Order()
            .Concat(Enumerable.Repeat(1.0, depth)).Take(depth).Select((each, rank) => each * Math.Pow(Spare, rank)).Sum());
        while (order.Count < Math.Min(all.Length, most))
        {
            order.Add(Enumerable.Range(0, all.Length).Except(order).MinBy(
                guess => Math.Floor(Left([.. order, guess]) / worthwhile * 4)));
        }

        bool IsWorthwhile(int k) => Left(order[..k]) - Left(order[..(k + 1)]) > worthwhile;
        return plan with
        {
            Guesses = [.. order.Select(guess => all[guess])],
            Compared = 1 + Enumerable.Range(1, order.Count - 1).TakeWhile(IsWorthwhile).Count(),
        };
    }
}
