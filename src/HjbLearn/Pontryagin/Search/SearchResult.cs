namespace HjbLearn.Pontryagin.Search;

/// <summary>The end of a search from one start: the solution, or else why there is none.</summary>
internal readonly record struct SearchResult(Solution? Solution, SolveFailure? Failure)
{
    /// <summary>
    /// The solution's trajectory, where minima were seen to have rivals, so that another start's search may have missed this one.
    /// </summary>
    public Guide? Guide { get; init; }
}
