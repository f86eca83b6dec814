namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// Takes a guess to a local minimum at rough accuracy: descents, with a finer mesh or a longer horizon between them as needed.
/// </summary>
internal sealed class CoarseSolver(ScaledModel model, Descent descent, Remesher remesher)
{
    /// <summary>A path resolved to 5% has its cost to about 0.1%, and lies where Newton's method converges.</summary>
    private const double GapLimit = 0.05;

    /// <summary>Smooths a poor guess's way down.</summary>
    public const double FirmBarrier = 0.1;

    /// <summary>Leaves a good guess the full control that its route may need.</summary>
    public const double GentleBarrier = 1e-2;

    private const int MaxRounds = 40;

    /// <summary>
    /// The most intervals that a rough mesh may have. A path that needs more is most likely running into a singularity.
    /// </summary>
    private const int MaxIntervals = 4000;

    /// <param name="path">The guess, and on return the last iterate.</param>
    /// <param name="care">0 for a fresh guess; more for a minimum that proved too rough to refine.</param>
    /// <param name="firstBarrier">How firmly a fresh guess is kept off its bounds at first, relative to its cost.</param>
    public DescentResult Run(MeshPath path, int care = 0, double firstBarrier = FirmBarrier)
    {
        double tighter = Math.Pow(0.1, care), limit = GapLimit * tighter, barrier = 1e-3 * tighter * tighter;
        RadauScheme scheme = RadauScheme.With(Guesses.Scheme.Stages + Math.Min(care, 1));
        if (care > 0)
        {
            remesher.Splits(path).Fill(1.5);
            remesher.Apply(path, scheme, 0, followSwitches: true);
        }

        for (int round = 0, failures = 0; round < MaxRounds && path.Intervals <= MaxIntervals; round++)
        {
            double tolerance = model.HasSwitches ? limit / 5 : limit;

            // A new mesh leaves defects, on which a weak barrier would jam; so each descent starts from a firm one.
            DescentResult result = descent.Run(
                path, tolerance, care > 0 ? 1e-3 : round == 0 ? firstBarrier : GentleBarrier, barrier);
            Span<double> gaps = remesher.Splits(path);
            bool resolved = Resolution.OfStates(path, limit, gaps) <= 1, arrived = path.HasArrived(1e-2);

            // A failure on a mesh that does not resolve the path may be the mesh's fault, so it gets another chance or two.
            if (result == DescentResult.Minimum ? resolved && arrived : resolved || ++failures > 2)
                return result;
            Remesher.SplitForGaps(path, gaps, 1, round);
            remesher.Apply(path, scheme, arrived || !resolved ? 0 : path.Horizon / 2, followSwitches: care > 0);
        }

        return DescentResult.Stuck;
    }
}
