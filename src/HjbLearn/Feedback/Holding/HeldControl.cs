using System.Runtime.CompilerServices;

namespace HjbLearn.Feedback.Holding;

/// <summary>What a sample time adds to a law. See <see cref="HoldDesign"/>.</summary>
/// <param name="Program">The control, from the continuous value function.</param>
/// <param name="Correction">From the state to what holding adds to the value; null where the plant has no regulator.</param>
/// <param name="Search">
/// Null where there are no limits. Otherwise the program's controls are only its first guess, and are followed by the rest of its
/// context, which begins with the state.
/// </param>
internal sealed record HeldControl(ControlProgram Program, Tape? Correction, ControlSearch? Search = null)
{
    /// <summary>The numbers that the program gives a search besides its guess: the gradient and the curvature there.</summary>
    public static int ModelLength(int controls) => controls * (1 + controls);

    /// <summary>Writes the control, which may overlap the state, without allocating. False where it is not finite.</summary>
    [SkipLocalsInit]
    public bool Apply(IValueModel model, ReadOnlySpan<double> x, Span<double> control)
    {
        if (Search is null)
            return Program.Apply(model, x, control);
        Span<double> context = stackalloc double[x.Length + control.Length + ModelLength(control.Length)];
        x.CopyTo(context);
        bool finite = Program.Apply(model, x, context[x.Length..]);
        context.Slice(x.Length, control.Length).CopyTo(control);
        return finite && Search.Apply(context, control);
    }

    /// <summary>The same for the states alone, with the parameters fixed.</summary>
    public HeldControl At(ReadOnlySpan<double> p, Plant plant) =>
        new(Program.At(p), Correction?.Fix(Correction.InputCount - p.Length, p), Search?.At(p, plant));
}
