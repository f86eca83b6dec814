namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>Null unless it comes straight from an automatic fit that chose its own basis.</summary>
    internal Groundwork? Groundwork { get; init; }

    /// <summary>The same fit as part of another model.</summary>
    internal ValueFunction With(IValueModel model, FitReport? report = null) =>
        new(model) { Report = report ?? Report, Groundwork = Groundwork };
}
