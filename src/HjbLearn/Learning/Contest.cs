namespace HjbLearn.Learning;

/// <summary>A law of local pieces, with labelled starts that it has not seen.</summary>
internal sealed record LocalLaw(Findings Findings, ValidationStarts Starts);

/// <summary>Runs a law of local pieces and a polynomial from the same new starts.</summary>
internal sealed class Contest
{
    /// <summary>More samples do not take a polynomial this many times further, where V has kinks.</summary>
    private const double OutOfReach = 10;

    private readonly Findings _pieces, _polynomial;
    private readonly TrialResults _local, _smooth;

    public Contest(LocalLaw pieces, Findings polynomial)
    {
        (_pieces, _polynomial) = (pieces.Findings, polynomial);
        TrialResults smooth = pieces.Starts.Try(polynomial.Fit.Law);
        _local = pieces.Starts.Try(_pieces.Fit.Law);
        _smooth = pieces.Starts.Rescore(smooth);
    }

    /// <summary>Whether the pieces win so clearly, or do so well, that a better polynomial is not worth looking for.</summary>
    public bool IsDecided => PiecesWin && (OutOfReach * _local.Failures < _smooth.Failures
        || (_local.Failures == 0 && _local.Loss <= Math.Max(Findings.SlightLoss, _smooth.Loss / OutOfReach)));

    /// <summary>The better law, with a note on the other.</summary>
    public Findings Winner => PiecesWin
        ? _pieces with { Notes = [$"The law is made of local pieces. {Comparison}", .. _pieces.Notes] }
        : _polynomial with { Notes = [$"Local pieces were tried too, and run out on this problem. {Comparison}"] };

    /// <summary>They must be clearly better, since the polynomial is smaller and smooth.</summary>
    private bool PiecesWin => _local.Beats(_smooth, TrialResults.Worthwhile);

    private string Comparison => $"From {_local.Trials.Length} new starts the pieces {Outcome(_local)}, and a polynomial from " +
        $"{_polynomial.Fit.Samples.Count} samples {Outcome(_smooth)}.";

    private static string Outcome(TrialResults results) =>
        results.Failures > 0 ? $"failed from {results.Failures}" : $"lost {Show.Scientific(results.Loss)} on average";
}
