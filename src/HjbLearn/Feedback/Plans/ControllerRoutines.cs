namespace HjbLearn.Feedback.Plans;

/// <summary>What a controller runs, in C# and in C. Thread-safe.</summary>
/// <param name="Step">From its inputs, and any memory, to the control.</param>
/// <param name="Reset">From a state and the control that acts to a new memory; null where it keeps none.</param>
internal sealed record ControllerRoutines(Routine Step, Routine? Reset)
{
    public int Inputs => Step.Parameters[0].Length;

    public int Memory => Reset is null ? 0 : Step.Parameters[1].Length;

    public Runner StepRunner => field ?? LazyInitializer.EnsureInitialized(ref field, () => new(Step));

    public Runner? ResetRunner => Reset is null ? null : LazyInitializer.EnsureInitialized(ref field, () => new(Reset));
}
