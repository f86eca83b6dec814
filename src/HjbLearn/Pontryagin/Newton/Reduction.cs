namespace HjbLearn.Pontryagin.Newton;

/// <summary>How far a sweep that only serves a step may be reduced to a <see cref="ReachableBasis"/>.</summary>
/// <param name="Order">The directions that it keeps at each node.</param>
/// <param name="Accuracy">The share of a response that it may lose. If it loses more, the whole sweep is made.</param>
internal sealed record Reduction(int Order, double Accuracy)
{
    /// <summary>The factorisations remain, so a reduction pays only if it leaves so small a share of the states.</summary>
    private const int LeastGain = 3;

    /// <summary>A diffusion takes about so many directions for each digit, for each control and for the defects.</summary>
    private const double DirectionsPerDigit = 3;

    /// <summary>Null where it would not pay, under a discount, and where P jumps at a kink or a gap, in all the states.</summary>
    public static Reduction? For(ScaledModel model, double accuracy)
    {
        int order = Rows.Pad((int)(DirectionsPerDigit * (model.Controls + 1) * -Math.Log10(accuracy)));
        bool isSmooth = model.KinkCount == 0 && model.Plant is { JumpingControls: [], Discount: 0 };
        return model.IsLarge && isSmooth && LeastGain * order <= model.States ? new(order, accuracy) : null;
    }
}
