namespace HjbLearn.Pontryagin.Search;

/// <summary>Why a start has no label, with the remedy.</summary>
internal sealed record SolveFailure(SolveFailureKind Kind, string Reason);
