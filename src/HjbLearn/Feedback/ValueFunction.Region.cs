namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>The inputs of interest: for a law's function the problem's domain, though the fit's box may be wider.</summary>
    internal Box Region { get => field ?? Domain; private init; }

    /// <summary>How many of the inputs, at the end, are parameters.</summary>
    internal int Parameters { get; private init; }

    internal ValueFunction For(Plant plant) => Region == plant.Domain && Parameters == plant.Parameters
        ? this
        : new(Model) { Report = Report, Region = plant.Domain, Parameters = plant.Parameters };
}
