namespace HjbLearn.Feedback.Plans;

/// <summary>Chooses what a plan predicts a sample with. A discrete plant needs no scheme, and gets null.</summary>
internal static class PlanSchemes
{
    /// <summary>
    /// The error allowed in a sample, beside its move: for a label, for a plan that has converged, and for the roughest that a
    /// trial may accept.
    /// </summary>
    public const double Exact = 1e-6, Sound = 1e-3, Rough = 3e-2;

    private const int MostSegments = 64;

    /// <summary>A cubic's coefficients ask for more than its limit does, by the square of the segment's length.</summary>
    private const int LeastExactWithLimits = 4;

    /// <summary>
    /// The share of the probes on which the error must hold. From the rest of the domain the plant may nearly escape within a
    /// sample, but a run goes nowhere by chance.
    /// </summary>
    private const double OfDomain = 0.9, OfVisited = 0.98;

    /// <param name="plant">The plant.</param>
    /// <param name="allowed">The error.</param>
    /// <param name="visited">States and controls that runs pass through; null for the whole domain.</param>
    public static Scheme? For(Plant plant, double allowed, double[][]? visited = null)
    {
        if (plant.IsDiscrete)
            return null;
        LimitFaces? faces = plant.Limits is null || visited is null ? null : LimitFaces.Of(plant, scalesAll: true);
        Scheme scheme = new SchemeChoice(plant, plant.SampleTime!.Value, allowed, visited is null ? OfDomain : OfVisited, faces)
            .Cheapest(MostSegments, visited);
        return allowed == Exact && plant.Limits is not null
            ? scheme with { Segments = Math.Max(scheme.Segments, LeastExactWithLimits) }
            : scheme;
    }
}
