namespace HjbLearn.Learning;

/// <summary>A law with the samples that it was fitted to.</summary>
/// <param name="Law">The law.</param>
/// <param name="Starts">The domain's samples, supplied or drawn, and its rejected starts.</param>
/// <param name="Repairs">The samples that repairs added.</param>
internal sealed record FittedLaw(FeedbackLaw Law, Dataset Starts, Dataset Repairs)
{
    /// <summary>Whether it is a quick fit in learned coordinates, which serves while starts are being added.</summary>
    public bool IsDraft { get; init; }

    /// <summary>Whether it is in learned coordinates, and V is far from a polynomial in them.</summary>
    public bool IsRough { get; init; }

    public Dataset Samples => Starts.Concat(Repairs);

    public Box Box => Law.ValueFunction.Domain;

    /// <summary>The relative gradient error on those of some starts that are held out; null if none is.</summary>
    public double? ErrorOn(Dataset fresh) =>
        new Dataset(fresh.Starts).HeldOutFrom(Samples) is { Count: > 0 } heldOut
            ? Law.ValueFunction.Errors(heldOut).H1
            : null;
}
