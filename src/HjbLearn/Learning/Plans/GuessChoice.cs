namespace HjbLearn.Learning.Plans;

/// <summary>Chooses the few guesses from which a law finds about the best minimum all over the domain.</summary>
internal static class GuessChoice
{
    /// <summary>The starts that decide, and the most guesses that a law compares.</summary>
    private const int Starts = 16, MostCompared = 4;

    /// <summary>One more guess must lessen the mean shortfall by this share of the cost.</summary>
    private const double Worthwhile = 2e-3;

    /// <summary>A plan with guesses in the order of a greedy cover. It compares as many as are worth solving from.</summary>
    public static RecedingPlan For(RecedingPlan plan, SampledLabeller labeller, double[][] starts, Sampler sampler)
    {
        Guess[] all = labeller.Guesses(plan.Stages, sampler.Token);
        double[] Shortfalls(double[] start)
        {
            SolvedPlan[] found =
                [.. all.Select(guess => labeller.Solver.Try(start, guess, isFirstFree: false, sampler.Token, plan.Stages))];
            double least = found.Where(each => each.IsSound).Select(each => each.Cost).DefaultIfEmpty().Min();
            double size = Math.Abs(least) + plan.Model.CostUnit;
            return [.. found.Select(each => each.IsSound ? Math.Min(1, (each.Cost - least) / size) : 1)];
        }

        (double[][] rows, List<int> order) = (sampler.Solve([.. starts.Take(Starts)], Shortfalls), []);
        double Left(IEnumerable<int> chosen) => rows.Average(row => chosen.Min(guess => row[guess]));
        while (order.Count < Math.Min(all.Length, MostCompared))
        {
            order.Add(Enumerable.Range(0, all.Length).Except(order).MinBy(
                guess => Math.Floor(Left([.. order, guess]) / Worthwhile * 4)));
        }

        bool IsWorthwhile(int k) => Left(order[..k]) - Left(order[..(k + 1)]) > Worthwhile;
        return plan with
        {
            Guesses = [.. order.Select(guess => all[guess])],
            Compared = 1 + Enumerable.Range(1, order.Count - 1).TakeWhile(IsWorthwhile).Count(),
        };
    }
}
