namespace HjbLearn.Learning;

/// <summary>A law with the samples that it was fitted to.</summary>
/// <param name="Law">The law.</param>
/// <param name="Starts">The domain's samples, supplied or drawn, and its rejected starts.</param>
/// <param name="Repairs">The samples that repairs added.</param>
internal sealed record FittedLaw(FeedbackLaw Law, Dataset Starts, Dataset Repairs)
{
    public Dataset Samples => Starts.Concat(Repairs);

    public Box Box => Law.ValueFunction.Domain;
}
