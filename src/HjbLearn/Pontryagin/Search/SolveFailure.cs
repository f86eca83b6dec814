namespace HjbLearn.Pontryagin.Search;

/// <summary>Why a start has no label, with the remedy.</summary>
internal sealed record SolveFailure(SolveFailureKind Kind, string Reason)
{
    /// <summary>How the reason begins where the limits cannot be kept. Files store only the reason, so this must not change.</summary>
    public const string BeyondLimits = "The limits cannot be kept from this start.";
}
