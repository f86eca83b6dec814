namespace HjbLearn;

/// <summary>How much an automatic fit may spend, from the shape of its data alone: no clock is read, so a fit can be repeated.</summary>
internal sealed class AutoBudget
{
    /// <summary>A Gram matrix of 330 MB, which two cores factor in about four seconds.</summary>
    private const int MaxTerms = 9000;

    /// <summary>More states need more terms for the same accuracy, and their samples cost more, so a longer fit is in proportion.</summary>
    private const int TermsPerState = 450;

    /// <summary>The most operations for one Gram matrix, which is what limits the basis where there are thousands of samples.</summary>
    private const double MaxGramOperations = 2e11;

    /// <summary>Cross-validation may always take this many operations, about a second's worth, and otherwise as many as the fit.</summary>
    private const double FreeOperations = 3e10;

    /// <summary>This many held-out samples give an error to within some tens of percent.</summary>
    private const int EnoughHeldOut = 100;

    /// <summary>The basis of each round as a share of the last. The cost goes with its cube, so the last two rounds take most.</summary>
    private static readonly double[] Growth = [0.12, 0.12, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.78, 1, 1];

    private readonly int _samples;
    private readonly double _blockDensity;

    public AutoBudget(int dimension, int samples, long equations, DerivativeOrder order, bool anchored, int? fixedTerms)
    {
        // The squares of the shares of the columns that survive in each block sum to about 2 for each order of derivative.
        (_samples, _blockDensity) = (samples, 1 + 2 * (int)order);
        double quadratics = anchored ? 0 : Math.Min(PackedSymmetric.Length(dimension + 1), equations);
        double terms = Math.Min(TermsPerState * dimension, 2.0 * equations + 50);
        terms = Math.Min(terms, Math.Sqrt(MaxGramOperations / (_blockDensity * samples)));
        Sizes = [.. Growth.Select(share => fixedTerms ?? (int)Math.Min(MaxTerms, quadratics + share * Math.Min(terms, MaxTerms - quadratics) + 1))];

        // Folds stop short of the largest bases where those are dear, and then err on the side of caution.
        FoldCount = Math.Min(samples, 8);
        int wanted = Math.Min(FoldCount, (EnoughHeldOut * FoldCount + samples - 1) / samples);
        double allowance = Math.Max(FreeOperations, Operations(Sizes));
        FoldSizes = Sizes;
        while (FoldSizes.Length > Growth.Length - 3 && Math.Min(wanted, 3) * Operations(FoldSizes) > allowance)
            FoldSizes = FoldSizes[..^1];
        FoldsRun = samples < 2 ? 0 : (int)Math.Clamp(allowance / Operations(FoldSizes), 1, wanted);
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

    /// <summary>The Gram matrix, its factorisation, and the probes and screening, which take some thousands an entry of a block.</summary>
    public double RoundOperations(double terms) => Cholesky.Operations(terms) + _blockDensity * _samples * terms * (terms + 2000) + 4e5 * terms;

    private double Operations(int[] sizes) => sizes.Sum(size => RoundOperations(size));
}
