namespace HjbLearn.Learning.Plans;

/// <summary>Chooses the few guesses from which a law finds about the best minimum all over the domain.</summary>
internal static class GuessChoice
{
    /// <summary>The starts that decide, and the most guesses that a law compares.</summary>
    private const int Starts = 16, MostCompared = 4;

    /// <summary>One more guess must lessen the mean shortfall by this share of the cost.</summary>
    private const double Worthwhile = 2e-3;

    /// <summary>The guesses in the order of a greedy cover, and how many of the first are worth solving from every time.</summary>
    public static (Guess[] Guesses, int Compared) Of(SampledLabeller labeller, double[][] starts, Sampler sampler)
    {
        Guess[] all = labeller.Guesses(sampler.Token);
        double[] Shortfalls(double[] start)
        {
            SolvedPlan[] plans = [.. all.Select(guess => labeller.Solver.Try(start, guess, isFirstFree: false, sampler.Token))];
            double least = plans.Where(plan => plan.IsSound).Select(plan => plan.Cost).DefaultIfEmpty().Min();
            double size = Math.Abs(least) + plans[0].Machine.Layout.Model.CostUnit;
            return [.. plans.Select(plan => plan.IsSound ? Math.Min(1, (plan.Cost - least) / size) : 1)];
        }

        (double[][] rows, List<int> order) = (sampler.Solve([.. starts.Take(Starts)], Shortfalls), []);
        double Left(IEnumerable<int> chosen) => rows.Average(row => chosen.Min(guess => row[guess]));
        while (order.Count < Math.Min(all.Length, MostCompared))
            order.Add(Enumerable.Range(0, all.Length).Except(order).MinBy(guess => Math.Floor(Left([.. order, guess]) / Worthwhile * 4)));
        return (
            [.. order.Select(guess => all[guess])],
            1 + Enumerable.Range(1, order.Count - 1).TakeWhile(k => Left(order[..k]) - Left(order[..(k + 1)]) > Worthwhile).Count());
    }
}
