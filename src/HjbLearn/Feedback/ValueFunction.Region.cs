namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>The plant of the law that this function belongs to, if any.</summary>
    internal Plant? Plant { get; private init; }

    /// <summary>The inputs of interest: for a law's function the problem's domain, though the fit's box may be wider.</summary>
    internal Box Region => Plant?.Domain ?? Domain;

    internal ValueFunction For(Plant plant) => Plant == plant ? this : new(Model) { Report = Report, Plant = plant };
}
