namespace HjbLearn.Learning.Plans;

/// <summary>Chooses the few guesses from which a law finds about the best minimum all over the domain.</summary>
internal static class GuessChoice
{
    /// <summary>A plan with guesses in the order of a greedy cover. It compares as many as are worth solving from.</summary>
    /// <param name="plan">The plan.</param>
    /// <param name="all">The guesses.</param>
    /// <param name="found">For each of some starts, the plan that each guess has led to.</param>
    /// <param name="floor">What is added to a cost's size, before a shortfall is taken as a share of that.</param>
    /// <param name="worthwhile">One more guess must lessen the mean shortfall by this.</param>
    /// <param name="most">The most guesses that the plan may keep.</param>
    public static RecedingPlan For(
        RecedingPlan plan, Guess[] all, SolvedPlan[][] found, double floor, double worthwhile, int most)
    {
        double[] Shortfalls(SolvedPlan[] plans)
        {
            double least = plans.Where(each => each.IsSound).Select(each => each.Cost).DefaultIfEmpty().Min();
            return [.. plans.Select(each => each.IsSound ? Math.Min(1, (each.Cost - least) / (Math.Abs(least) + floor)) : 1)];
        }

        (double[][] rows, List<int> order) = ([.. found.Select(Shortfalls)], []);
        double Left(IEnumerable<int> chosen) => rows.Average(row => chosen.Min(guess => row[guess]));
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
