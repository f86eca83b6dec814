namespace HjbLearn;

/// <summary>A basis with its penalties, and the weights of the labels.</summary>
internal sealed record Choice(RatedTerm[] Terms, NoiseModel Noise);

/// <summary>
/// Chooses the basis, penalties and weights for some samples, by climbing the marginal likelihood of the labels. Each round fits,
/// refits the prior and the noise to what it found, screens terms outside the basis against the residual, and keeps the terms on
/// which the data have most to say. The basis grows from round to round, so the early rounds cost little.
/// </summary>
/// <param name="scaling">The scaling, with the anchor.</param>
/// <param name="samples">The samples, rounded.</param>
/// <param name="fixedTerms">The user's basis, less the terms that the anchor fixes; null to choose one.</param>
/// <param name="fixedWeights">The user's weights by order; null to choose them.</param>
/// <param name="workers">The threads.</param>
internal sealed class AutoSearch(Scaling scaling, ScaledSample[] samples, Factor[][]? fixedTerms, double[]? fixedWeights, Workers workers)
{
    /// <summary>A term of which the data decide less than this share changes nothing, and only slows the law.</summary>
    private const double MinFreedom = 1e-3;

    /// <summary>
    /// A candidate whose squared signal-to-noise ratio passes this is taken whatever the prior says: five standard deviations,
    /// which chance does not reach among some tens of thousands of candidates.
    /// </summary>
    private const double Significant = 25;

    private readonly int _dimension = samples[0].Point.Length;
    private TermPrior _prior = new(samples[0].Point.Length);

    /// <summary>Runs a round for each size but the last, and returns a basis of at most the last size.</summary>
    public Choice Run(IReadOnlyList<int> sizes)
    {
        RatedTerm[] terms = fixedTerms?.Select(term => new RatedTerm(term, _prior.Variance(term))).ToArray()
            ?? BasisGrowth.Candidates([], _prior, _dimension, scaling.MinDegree, sizes[0]);
        var choice = new Choice(terms, new NoiseModel(scaling.Rows, samples, fixedWeights));
        foreach (int size in sizes.Skip(1).TakeWhile(_ => choice.Terms.Length > 0))
            choice = Round(choice, size);
        return choice;
    }

    /// <summary>
    /// A term's own variance, between what the prior expects and what was fitted. This is MacKay's update under a Student prior,
    /// whose heavy tails let a few terms be far larger than their kind.
    /// </summary>
    private static double OwnVariance(Evidence evidence, double current, double expected)
    {
        double nu = 2;
        return (evidence.Square(current) + nu * expected) / (evidence.Freedom(current) + nu);
    }

    private Choice Round(Choice choice, int nextSize)
    {
        RatedTerm[] terms = choice.Terms;
        using var posterior = new Posterior(new WeightedSystem(scaling, samples, choice.Noise, workers.CancellationToken), terms, workers);
        Evidence[] evidence = posterior.Evidence;
        RefitPrior(terms, evidence);
        terms = [.. terms.Select((term, i) => term with { Variance = OwnVariance(evidence[i], term.Variance, _prior.Variance(term.Term)) })];

        RatedTerm[] candidates = fixedTerms is null
            ? BasisGrowth.Candidates(terms, _prior, _dimension, scaling.MinDegree, (int)(3 * nextSize))
            : [];
        (Misfit[] byRow, Misfit[] bySample, Evidence[] screened) = posterior.Examine(candidates);
        NoiseModel noise = choice.Noise.Refit(byRow, bySample);
        if (fixedTerms is not null)
            return new(terms, noise);

        IEnumerable<(RatedTerm Term, Evidence Evidence)> all = terms.Zip(evidence).Concat(candidates.Zip(screened, Admit));
        double gain = Math.Max(1, choice.Noise.Variance(0) / noise.Variance(0));
        return new(
            [.. all.Select(entry => (entry.Term, Worth: entry.Term.Variance * entry.Evidence.Precision * gain))
                .Where(entry => entry.Worth > MinFreedom)
                .OrderByDescending(entry => entry.Worth)
                .Take(nextSize)
                .Select(entry => entry.Term)],
            noise);
    }

    private static (RatedTerm, Evidence) Admit(RatedTerm candidate, Evidence evidence)
    {
        double variance = OwnVariance(evidence, candidate.Variance, candidate.Variance);
        if (evidence.Precision > 0)
            variance = Math.Max(variance, (evidence.Pull * evidence.Pull / evidence.Precision - Significant) / evidence.Precision);
        return (candidate with { Variance = variance }, evidence);
    }

    /// <summary>A term far larger than its kind counts for less, as the Student prior has it.</summary>
    private void RefitPrior(RatedTerm[] terms, Evidence[] evidence)
    {
        for (int pass = 0; pass < 1; pass++)
        {
            double[] squares = new double[terms.Length], freedoms = new double[terms.Length];
            for (int i = 0; i < terms.Length; i++)
            {
                double expected = _prior.Variance(terms[i].Term), variance = terms[i].Variance;
                double weight = Math.Pow(expected / OwnVariance(evidence[i], variance, expected), 1);
                squares[i] = weight * evidence[i].Square(variance);
                freedoms[i] = weight * evidence[i].Freedom(variance);
            }

            _prior = _prior.Refit([.. terms.Select(term => term.Term)], squares, freedoms);
        }
    }
}
