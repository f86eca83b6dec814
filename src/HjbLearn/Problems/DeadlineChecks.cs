namespace HjbLearn.Problems;

/// <summary>Checks what a problem with a deadline is combined with.</summary>
internal static class DeadlineChecks
{
    public static void Of(ProblemDraft draft, List<string> mistakes)
    {
        if (!draft.HasDeadline)
            return;
        if (draft.IsGuess || draft.MovingEquilibrium is not null)
        {
            mistakes.Add("A job with a deadline has no equilibrium to solve for or to follow. Write its goal into the costs; " +
                "WithEquilibrium(state, control) still gives the control that costs nothing.");
        }

        if (draft.Invariants.Length > 0)
            mistakes.Add("A job with a deadline needs no invariant. Leave it out, and give starts that lie on it to WithStarts.");
        if (draft.SampleTime is not null || draft.StateBounds is not null || draft.Constraints.Length > 0)
            mistakes.Add("A deadline cannot be combined with a sample time or with limits other than control bounds.");
    }
}
