namespace HjbLearn.Fitting.Auto.Search;

/// <summary>Finds the terms outside a basis that are most likely to matter.</summary>
internal static class BasisGrowth
{
    /// <summary>Beyond this, scattered samples no longer pin a polynomial down near the ends of its interval.</summary>
    private const int MaxDegree = 48;

    /// <summary>Terms looked at for each one returned.</summary>
    private const int Breadth = 2;

    /// <summary>
    /// The share of a term's excess over the prior, in logarithms, that the terms just above it are expected to have.
    /// </summary>
    private const double Inheritance = 0.5;

    /// <summary>
    /// The least fall in log variance with each degree beyond the basis. A prior fitted to low degrees may rise with the degree,
    /// and would lead the search ever upward, past the terms that matter.
    /// </summary>
    private const double MinDecay = 1;

    /// <summary>
    /// A best-first search upward from the basis. A term is expected to exceed the prior by part of what the term below it does,
    /// so the search follows the interactions that the data have shown. It passes through odd terms as if they were even.
    /// </summary>
    /// <param name="basis">The terms in the basis.</param>
    /// <param name="prior">The prior.</param>
    /// <param name="anchor">The anchor, if any. No term that it fixes is returned.</param>
    /// <param name="count">The most terms to return.</param>
    /// <param name="token">Stops the search.</param>
    public static RatedTerm[] Candidates(
        RatedTerm[] basis, TermPrior prior, Anchoring? anchor, int count, CancellationToken token)
    {
        var seen = new HashSet<Factor[]>(Terms.Comparer);
        var frontier = new PriorityQueue<Step, double>();
        List<RatedTerm> found = [];
        foreach ((Factor[] term, double variance) in basis)
        {
            seen.Add(term);
            (double actual, double ifEven) = prior.LogVariance(term);
            double excess = Math.Max(0, Math.Log(variance) - actual);
            Push(term, ifEven + excess, excess);
        }

        Visit([], 0, double.PositiveInfinity);
        while (found.Count < Breadth * count && frontier.TryDequeue(out Step step, out double priority))
        {
            token.ThrowIfCancellationRequested();
            if (step.ToNewAxes)
            {
                for (int axis = 0, next = 0; axis < prior.Dimension; axis++)
                {
                    if (next < step.Term.Length && step.Term[next].Axis == axis)
                        next++;
                    else if (anchor is null || !anchor.IsSlow(axis) || anchor.IsFree(step.Term))
                        Visit(Terms.Raise(step.Term, axis), step.Excess * Inheritance, step.Promise - MinDecay);
                }

                continue;
            }

            foreach ((int axis, int degree) in step.Term)
            {
                if (degree < MaxDegree)
                    Visit(Terms.Raise(step.Term, axis), step.Excess * Inheritance, step.Promise - MinDecay);
            }

            frontier.Enqueue(step with { ToNewAxes = true }, priority - prior.NewAxisEffect);
        }

        return [.. found.OrderByDescending(candidate => candidate.Variance).Take(count)];

        void Visit(Factor[] term, double excess, double ceiling)
        {
            if (!seen.Add(term))
                return;
            (double actual, double ifEven) = prior.LogVariance(term);
            double promise = Math.Min(ifEven + excess, ceiling);
            Push(term, promise, excess);
            if (anchor?.IsFree(term) ?? true)
                found.Add(new(term, Math.Exp(actual + promise - ifEven)));
        }

        // The constant and linear terms go first whatever their size, since all others are reached through them.
        void Push(Factor[] term, double promise, double excess)
        {
            promise = Terms.TotalDegree(term) < 2 ? double.PositiveInfinity : promise;
            frontier.Enqueue(new(term, promise, excess, ToNewAxes: false), -promise);
        }
    }

    /// <summary>
    /// Raising a term along its own axes and along all the others are separate steps: the second has far more results.
    /// </summary>
    private readonly record struct Step(Factor[] Term, double Promise, double Excess, bool ToNewAxes);
}
