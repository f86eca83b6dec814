namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>How the polynomial was fitted; null where it was not, as for a linear-quadratic regulator.</summary>
    public FitReport? Report { get; internal init; }
}
