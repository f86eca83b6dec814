namespace HjbLearn.Pontryagin.Search;

/// <summary>Looks, once for a problem, for rival minima that an easy descent would give no hint of.</summary>
internal static class Survey
{
    private const int MaxStarts = 16;

    /// <summary>
    /// The first starts lie within this share of a half-width of corners, though not on their lines of symmetry.
    /// </summary>
    private const int CornerStarts = 4;

    private const double CornerDepth = 0.1;

    /// <summary>What the starts may cost together, in the model's size: about a second. One is always made.</summary>
    private const double Work = 1e6;

    /// <summary>A start that takes more collocation steps than this will call for the full search by itself.</summary>
    private const int MaxSteps = 30_000;

    /// <summary>A minimum that is dearer by less than this share may well be the cheaper one from another start.</summary>
    private const double Rivalry = 0.5;

    /// <summary>
    /// Whether, from any of a few starts in the domain, different guesses lead to different minima of like cost.
    /// </summary>
    public static bool FindsRivals(SolverStages stages, CancellationToken cancellationToken)
    {
        ScaledModel model = stages.Problem.Model;
        double affordable = Work / (Math.Pow(model.States, 2.5) + 20.0 * model.Plant.Model.Nodes.Length);
        int count = model.IsRegulatorProblem ? 0 : (int)Math.Clamp(affordable, 1, MaxStarts);
        SearchBreadth breadth = affordable < 1 ? SearchBreadth.Narrow : SearchBreadth.Survey;
        foreach (double[] start in Starts(model).Take(MaxStarts).Where(x => Diagnosis.OfStart(model, x) is null).Take(count))
        {
            stages.Budget.Reset(MaxSteps, cancellationToken);
            var search = new Multistart(stages, start);
            if (search.First() is { } first && search.Widen(first, breadth, [])
                .Any(other => !other.Resembles(first) && other.Cost < first.Cost + Rivalry * Math.Abs(first.Cost)))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Opposite pairs: first at the four corners of the first two states, then anywhere.</summary>
    private static IEnumerable<double[]> Starts(ScaledModel model)
    {
        var random = new Random(2);
        Box domain = model.Plant.Domain;
        int[][] corners = [[1, 1], [1, -1]];
        for (int pair = 0; ; pair++)
        {
            bool corner = 2 * pair < CornerStarts;
            var offsets = new double[model.States];
            for (int a = 0; a < offsets.Length; a++)
            {
                int side = corner && a < 2 ? corners[pair][a] : 2 * random.Next(2) - 1;
                offsets[a] = side * (1 - random.NextDouble() * (corner ? CornerDepth : 1)) * domain.HalfWidth(a);
            }

            foreach (int sign in (int[])[1, -1])
                yield return model.PointAt(model.Plant.Scale([.. offsets.Select((d, a) => domain.Centre(a) + sign * d)]));
        }
    }
}
