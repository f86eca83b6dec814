namespace HjbLearn.Feedback.Holding;

/// <summary>What a sample time adds to a law. See <see cref="HoldDesign"/>.</summary>
/// <param name="Program">The control, from the continuous value function.</param>
/// <param name="Correction">From the state to what holding adds to the value; null where the plant has no regulator.</param>
internal sealed record HeldControl(ControlProgram Program, Tape? Correction)
{
    /// <summary>The same for the states alone, with the parameters fixed.</summary>
    public HeldControl At(ReadOnlySpan<double> p) =>
        new(Program.At(p), Correction is null ? null : CorrectedModel.Fix(Correction, p));
}
