namespace HjbLearn.Fitting.Auto.Search;

/// <summary>
/// Chooses the basis, penalties and weights for some samples, by climbing the marginal likelihood of the labels. Each round fits,
/// refits the prior and the noise to what it found, screens terms outside the basis against the residual, and keeps the terms on
/// which the data have most to say. The basis grows from round to round, so the early rounds cost little.
/// </summary>
/// <param name="scaling">The scaling, with the anchor.</param>
/// <param name="samples">The samples, rounded.</param>
/// <param name="fixedTerms">The user's basis, less the terms that the anchor fixes; null to choose one.</param>
/// <param name="factoriser">The route of the factorisations.</param>
/// <param name="workers">The threads.</param>
internal sealed class AutoSearch(
    Scaling scaling, ScaledSample[] samples, Factor[][]? fixedTerms, Factoriser factoriser, Workers workers)
{
    /// <summary>A term of which the data decide less than this share changes nothing, and only slows the law.</summary>
    private const double MinFreedom = 0.01;

    /// <summary>
    /// A candidate whose squared signal-to-noise ratio passes this is taken whatever the prior says: five standard deviations,
    /// which chance does not reach among some tens of thousands of candidates.
    /// </summary>
    private const double Significant = 25;

    /// <summary>
    /// The degrees of freedom of the Student prior, whose heavy tails let a few terms be far larger than their kind.
    /// </summary>
    private const double Tails = 2;

    /// <summary>
    /// The share of the basis that candidates cannot displace in one round. Each term is judged with all others in place, so
    /// terms that can stand in for one another all look idle inside the basis and all look useful outside it. Without this, the
    /// two sets would change places every round.
    /// </summary>
    private const double RetainedShare = 0.8;

    /// <summary>The candidates screened for each place in the basis.</summary>
    private const int CandidatesPerPlace = 3;

    /// <summary>
    /// An index set holds every term below each of its members. A candidate that needs more new ones than this must wait.
    /// </summary>
    private const int MaxGap = 32;

    /// <summary>
    /// The noise stops falling where the equations get this ill-conditioned, and falls to no less than this share in one round so
    /// as not to overshoot. Samples that nearly coincide would drive it to zero, and the statistics would then be rounding
    /// errors.
    /// </summary>
    private const double MaxInflation = 1e10, MaxFall = 0.03;

    private TermPrior _prior = new(scaling.Box.Dimension);

    /// <summary>Where the search has got to, for a choice of its own.</summary>
    public SearchState StateAt(Choice choice) => new([.. choice.Terms.Select(ToPriorUnits)], _prior, choice.Noise.Levels);

    /// <summary>Runs a round for each size but the last, and returns a basis of at most the last size.</summary>
    /// <param name="sizes">The most terms in each round.</param>
    /// <param name="sampleCount">How many samples to look at, for a number of terms.</param>
    /// <param name="fixedWeights">The user's weights by order; null to choose them.</param>
    /// <param name="earlier">Where an earlier search ended; null to start from nothing.</param>
    public Choice Run(int[] sizes, Func<int, int> sampleCount, double[]? fixedWeights, SearchState? earlier)
    {
        _prior = earlier?.Prior ?? _prior;
        RatedTerm[] terms = fixedTerms?.Select(term => new RatedTerm(term, Expected(term))).ToArray()
            ?? earlier?.Terms.Take(sizes[0]).Select(FromPriorUnits).ToArray()
            ?? Candidates([], sizes[0]);
        var choice = new Choice(terms, new NoiseModel(scaling, samples, fixedWeights, earlier?.Noise));
        for (int round = 1; round < sizes.Length; round++)
            choice = Round(choice, Math.Min(samples.Length, sampleCount(sizes[round - 1])), sizes[round]);
        return choice;
    }

    /// <summary>
    /// A term's own variance, between what the prior expects and what was fitted: MacKay's update for a Student prior.
    /// </summary>
    private static double OwnVariance(Evidence evidence, double current, double expected) =>
        (evidence.Square(current) + Tails * expected) / (evidence.Freedom(current) + Tails);

    private static RatedTerm Admit(RatedTerm candidate, Evidence evidence)
    {
        double variance = OwnVariance(evidence, candidate.Variance, candidate.Variance);
        if (evidence.Precision > 0)
        {
            variance =
                Math.Max(variance, (evidence.Pull * evidence.Pull / evidence.Precision - Significant) / evidence.Precision);
        }

        return candidate with { Variance = variance };
    }

    /// <summary>
    /// The terms worth having, best first. Worth is the signal-to-noise ratio that the data are expected to have.
    /// </summary>
    private static (RatedTerm Term, double Worth)[] Ranked(IEnumerable<RatedTerm> terms, Evidence[] evidence, double gain) =>
        [.. terms.Select((term, i) => (Term: term, Worth: term.Variance * evidence[i].Precision * gain))
            .Where(entry => entry.Worth > MinFreedom)
            .OrderByDescending(entry => entry.Worth)];

    /// <summary>The prior sees each term's variance in this unit.</summary>
    private double Unit(Factor[] term) => Math.Pow(scaling.AxisScales.Of(term), 2);

    private RatedTerm ToPriorUnits(RatedTerm rated) => rated with { Variance = rated.Variance / Unit(rated.Term) };

    private RatedTerm FromPriorUnits(RatedTerm rated) => rated with { Variance = rated.Variance * Unit(rated.Term) };

    private double Expected(Factor[] term) => _prior.Variance(term) * Unit(term);

    private RatedTerm[] Candidates(RatedTerm[] basis, int count)
    {
        if (fixedTerms is not null)
            return [];
        RatedTerm[] relative = [.. basis.Select(ToPriorUnits)];
        return [.. BasisGrowth.Candidates(relative, _prior, scaling.Anchor, count, workers.CancellationToken)
            .Select(FromPriorUnits)];
    }

    private Choice Round(Choice choice, int sampleCount, int nextSize)
    {
        using var posterior =
            new Posterior(scaling, samples[..sampleCount], choice.Noise, choice.Terms, method: null, factoriser, workers);
        Evidence[] evidence = posterior.Evidence;
        RefitPrior(choice.Terms, evidence);
        RatedTerm[] terms = [.. choice.Terms.Zip(evidence, (term, its) =>
            term with { Variance = OwnVariance(its, term.Variance, Expected(term.Term)) })];

        RatedTerm[] candidates = Candidates(terms, CandidatesPerPlace * nextSize);
        (Misfit[] byRow, Misfit[][] bySample, Evidence[] screened) =
            posterior.Examine([.. candidates.Select(candidate => candidate.Term)]);
        NoiseModel noise = choice.Noise.Refit(byRow, bySample, Math.Clamp(posterior.Inflation / MaxInflation, MaxFall, 1));
        if (fixedTerms is not null)
            return new(terms, noise);

        // Where the noise has just fallen, the next round will see more of each term than this one did.
        double gain = Math.Max(1, choice.Noise.Typical(0) / noise.Typical(0));
        (RatedTerm Term, double Worth)[] inside = Ranked(terms, evidence, gain);
        int safe = Math.Min((int)(RetainedShare * terms.Length), inside.Length);
        var closure = new DownwardClosure(inside.Select(entry => entry.Term.Term));
        IEnumerable<(RatedTerm Term, double Worth)> contenders = inside.Skip(safe)
            .Concat(Ranked(candidates.Zip(screened, Admit), screened, gain))
            .OrderByDescending(entry => entry.Worth)
            .Where(entry => closure.TryAdd(entry.Term.Term, MaxGap));
        return new([.. inside.Take(safe).Concat(contenders).Take(nextSize).Select(entry => entry.Term)], noise);
    }

    /// <summary>A term far larger than its kind counts for less, as the Student prior has it.</summary>
    private void RefitPrior(RatedTerm[] terms, Evidence[] evidence) => _prior = _prior.Refit(terms.Zip(evidence, (term, its) =>
    {
        double expected = Expected(term.Term), weight = expected / OwnVariance(its, term.Variance, expected);
        return (term.Term, weight * its.Square(term.Variance) / Unit(term.Term), weight * its.Freedom(term.Variance));
    }));
}
