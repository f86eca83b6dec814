namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>The states of interest: for a law's function the problem's domain, though the fit's box may be wider.</summary>
    internal Box Region { get => field ?? Domain; private init; }

    internal ValueFunction For(Box region) => Region == region ? this : new(Model) { Report = Report, Region = region };
}
