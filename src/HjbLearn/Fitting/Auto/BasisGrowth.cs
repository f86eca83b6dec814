namespace HjbLearn;

/// <summary>A term with the variance of its coefficient: the inverse of its penalty.</summary>
internal readonly record struct RatedTerm(Factor[] Term, double Variance);

/// <summary>Finds the terms outside a basis that are most likely to matter.</summary>
internal static class BasisGrowth
{
    /// <summary>Beyond this, scattered samples no longer pin a polynomial down near the ends of its interval.</summary>
    private const int MaxDegree = 48;

    /// <summary>Terms looked at for each one returned.</summary>
    private const int Breadth = 6;

    /// <summary>
    /// A best-first search upward from the basis. A term is expected to exceed the prior by part of what the term below it does,
    /// so the search follows the interactions that the data have shown. It passes through odd terms as if they were even.
    /// </summary>
    /// <param name="basis">The terms in the basis.</param>
    /// <param name="prior">The prior.</param>
    /// <param name="dimension">The number of states.</param>
    /// <param name="minDegree">The least total degree of a term that is returned.</param>
    /// <param name="count">The most terms to return.</param>
    public static RatedTerm[] Candidates(RatedTerm[] basis, TermPrior prior, int dimension, int minDegree, int count)
    {
        var seen = new HashSet<Factor[]>(Terms.Comparer);
        var frontier = new PriorityQueue<Step, double>();
        List<RatedTerm> found = [];
        double inherit = 0.5;
        foreach ((Factor[] term, double variance) in basis)
        {
            seen.Add(term);
            Push(term, Math.Max(0, Math.Log(variance / prior.Variance(term))));
        }

        Visit([], 0);
        while (found.Count < Breadth * count && frontier.TryDequeue(out Step step, out _))
        {
            foreach (int axis in step.ToNewAxes ? Enumerable.Range(0, dimension) : step.Term.Select(factor => factor.Axis))
                Visit(Terms.Raise(step.Term, axis), step.Excess * inherit);
        }

        return [.. found.OrderByDescending(candidate => candidate.Variance).Take(count)];

        void Visit(Factor[] term, double excess)
        {
            if (Array.Exists(term, factor => factor.Degree > MaxDegree) || !seen.Add(term))
                return;
            Push(term, excess);
            if (Terms.TotalDegree(term) >= minDegree)
                found.Add(new(term, prior.Variance(term) * Math.Exp(excess)));
        }

        // The constant and linear terms go first whatever their size, since all others are reached through them.
        void Push(Factor[] term, double excess)
        {
            double promise = Terms.TotalDegree(term) < 2 ? double.PositiveInfinity : prior.LogVariance(term, withParity: false) + excess;
            frontier.Enqueue(new(term, excess, ToNewAxes: false), -promise);
            frontier.Enqueue(new(term, excess, ToNewAxes: true), -promise - prior.NewAxisEffect);
        }
    }

    /// <summary>Raising a term along its own axes and along all the others are separate steps: the second has far more results.</summary>
    private readonly record struct Step(Factor[] Term, double Excess, bool ToNewAxes);
}
