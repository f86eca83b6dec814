namespace HjbLearn.Fitting.Auto.Search;

/// <summary>Where a search has got to, apart from its samples.</summary>
/// <param name="Terms">The basis, best first, with its variances in the prior's units.</param>
/// <param name="Prior">What it expects of other terms.</param>
/// <param name="Noise">What it expects of the labels.</param>
internal sealed record SearchState(RatedTerm[] Terms, TermPrior Prior, NoiseLevels Noise);
