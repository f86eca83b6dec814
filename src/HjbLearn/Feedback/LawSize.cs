namespace HjbLearn.Feedback;

/// <summary>Foretells <see cref="FeedbackLaw.SizeInBytes"/> for the laws of one plant, without making them.</summary>
/// <param name="plant">The user's, with its sample time, which decides what the tables hold.</param>
internal sealed class LawSize(Plant plant)
{
    /// <summary>The entries of the costate that the control depends on.</summary>
    public ReadAxes Reads => plant.Reads;

    /// <summary>Only the value model has tables.</summary>
    public long Of(IValueModel policy) => CostateRoutine.Of(policy, Reads).TableBytes;
}
