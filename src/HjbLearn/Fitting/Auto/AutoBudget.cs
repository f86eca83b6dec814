namespace HjbLearn.Fitting.Auto;

/// <summary>
/// How much an automatic fit may spend, from the shape of its data alone: no clock is read, so a fit can be repeated.
/// </summary>
internal sealed class AutoBudget
{
    /// <summary>This many held-out samples calibrate an error to within some tens of percent.</summary>
    public const int EnoughHeldOut = 48;

    /// <summary>A Gram matrix of 150 MB, which two cores factor in about a second.</summary>
    private const int MaxTerms = 6000;

    /// <summary>
    /// More states need more terms for the same accuracy, and their samples cost more, so a longer fit is in proportion.
    /// </summary>
    private const int TermsPerState = 450;

    /// <summary>Each learned coordinate is there because V is far from quadratic along it, as not every state is.</summary>
    private const int TermsPerCoordinate = 750;

    /// <summary>With its penalties a fit gains from more terms than equations, but no longer beyond this.</summary>
    private const int TermsPerEquation = 2, SpareTermsPerState = 50;

    /// <summary>
    /// The most operations for the last Gram matrix, which is what limits the basis where there are thousands of samples.
    /// </summary>
    private const double MaxGramOperations = 5e11;

    /// <summary>
    /// A round of the search learns no more from further samples, once it has this many and so many equations a term.
    /// </summary>
    private const int MinSearchSamples = 512, EquationsPerTerm = 20;

    /// <summary>
    /// Cross-validation may always take this many operations, a tenth of a second's worth, or else half those of the fit.
    /// </summary>
    private const double FreeOperations = 3e9;

    /// <summary>
    /// The basis of each round as a share of the last. The cost goes with its cube, so the last two rounds take most.
    /// </summary>
    private static readonly double[] Growth = [0.12, 0.12, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.78, 1, 1];

    /// <summary>With fewer rounds than this, the penalties and weights have not settled.</summary>
    private const int MinRounds = 6;

    /// <summary>A draft takes about a twentieth of the time of the largest fit, and has some four times its error.</summary>
    private const int DraftTerms = 1200;

    /// <summary>Less effort saves little below so many terms, since the trial that follows a fit then takes longer.</summary>
    private const int LeastTerms = 500;

    /// <summary>A search that goes on from another lets its basis grow by at most this factor a round.</summary>
    private const double ResumedGrowth = 1.5;

    private readonly TrainingSet _data;

    /// <param name="data">The samples.</param>
    /// <param name="minDegree">That of the lowest terms to fit.</param>
    /// <param name="fixedTerms">The size of the user's basis, if any.</param>
    /// <param name="earlierTerms">That of the basis that the search goes on from, if any.</param>
    /// <param name="settings">The effort.</param>
    public AutoBudget(TrainingSet data, int minDegree, int? fixedTerms, int? earlierTerms, RegressionSettings settings)
    {
        _data = data;
        int n = data.Dimension, samples = data.Samples.Length;
        double quadratics = minDegree > 2 ? 0 : Math.Min(Math.Min(PackedSymmetric.Length(n + 1), data.EquationCount), MaxTerms);
        double terms = (settings.HasLearnedAxes ? TermsPerCoordinate : TermsPerState) * n;
        terms = Math.Min(terms, Math.Max(LeastTerms, settings.Effort * Math.Min(terms, MaxTerms)));
        terms = Math.Min(terms, TermsPerEquation * data.EquationCount + SpareTermsPerState * n);
        terms = Math.Min(terms, Math.Sqrt(MaxGramOperations / (BlockDensity * samples)));
        terms = Math.Min(terms, Math.Max(MaxTerms - quadratics, MaxTerms / 3));
        terms = settings.IsDraft ? Math.Min(terms, DraftTerms) : terms;
        Sizes = fixedTerms is { } count ? [.. Enumerable.Repeat(count, MinRounds)]
            : earlierTerms is { } earlier ? Resumed(earlier, (int)(quadratics + terms + 1), settings.HasLearnedAxes ? 2 : 1)
            : [.. Growth.Select(share => (int)(quadratics + share * terms + 1))];

        // Only a ratio of errors is wanted of the folds, so they stop short of the largest bases where those are dear.
        FoldCount = Math.Min(data.GroupCount, 8);
        int wanted = Math.Min(FoldCount, (EnoughHeldOut * FoldCount + samples - 1) / samples);
        double allowance = Math.Max(FreeOperations, Operations(Sizes) / 2);
        FoldSizes = Sizes;
        while (FoldSizes.Length > MinRounds && wanted * Operations(FoldSizes) > allowance)
            FoldSizes = FoldSizes[..^1];
        FoldsRun = FoldCount < 2 || settings.IsDraft || earlierTerms is not null
            ? 0
            : (int)Math.Clamp(allowance / Operations(FoldSizes), Math.Min(2, wanted), wanted);
    }

    /// <summary>The most terms in each round; the last is the fit itself.</summary>
    public int[] Sizes { get; }

    /// <summary>The same for each fold of the cross-validation.</summary>
    public int[] FoldSizes { get; }

    /// <summary>The number of parts into which the samples are dealt.</summary>
    public int FoldCount { get; }

    /// <summary>How many of those parts are held out in turn.</summary>
    public int FoldsRun { get; }

    public double TotalOperations => Operations(Sizes) + FoldsRun * Operations(FoldSizes);

    /// <summary>
    /// The squares of the shares of the columns that survive in each block sum to about 2 for each order of derivative.
    /// </summary>
    private double BlockDensity => 1 + 2.0 * (_data.GradientCount + _data.HessianCount) / _data.Samples.Length;

    /// <summary>How many samples a round of the search with this many terms looks at.</summary>
    public int SearchSamples(int terms)
    {
        double share = Math.Min(1, (double)EquationsPerTerm * terms / _data.EquationCount);
        return Math.Max(Math.Min(MinSearchSamples, _data.Samples.Length), (int)(share * _data.Samples.Length));
    }

    /// <summary>The operations of a search with rounds of these sizes, and of its solution.</summary>
    public double Operations(int[] sizes) =>
        sizes[..^1].Sum(terms => Operations(terms, SearchSamples(terms))) + Operations(sizes[^1], _data.Samples.Length);

    /// <summary>Refuses a basis that would not fit in memory.</summary>
    public void RequireMemory(Factoriser factoriser)
    {
        int terms = Sizes[^1];
        var cost =
            new FitCost(LowerTriangle.Bytes(terms) + DenseMatrix.Bytes(factoriser.BatchRows(terms), terms), 0, terms, terms);
        if (!cost.Suits(factoriser))
        {
            throw new ArgumentException(
                $"The basis must be small enough to fit in memory, but its {terms} terms would need " +
                $"{Show.Number(Math.Round(cost.Bytes / 1e9, 2))} GB or more. Pass a smaller one to WithIndexSet.");
        }
    }

    /// <summary>In equal steps. Learned axes turn a little from fit to fit, and take one more round to follow.</summary>
    private static int[] Resumed(int earlier, int last, int leastRounds)
    {
        double first = Math.Clamp(earlier, Growth[0] * last, last);
        int rounds = Math.Max(leastRounds, (int)Math.Ceiling(Math.Log(last / first, ResumedGrowth)));
        double ratio = double.RootN(last / first, rounds);
        return [.. Enumerable.Range(0, rounds + 1).Select(round => (int)Math.Round(first * Math.Pow(ratio, round)))];
    }

    /// <summary>
    /// The Gram matrix, its factorisation, and the probes and screening, which take some hundreds an entry of a block.
    /// </summary>
    private double Operations(double terms, int samples) =>
        Cholesky.Operations(terms) + BlockDensity * samples * terms * (terms + 2000) + 4e5 * terms;
}
