namespace HjbLearn.Pontryagin.Search;

/// <summary>Foretells the working memory of a solve. Each thread that solves has its own.</summary>
internal static class SolveMemory
{
    /// <summary>The intervals of a label at the default tolerance, and of five labels along its path.</summary>
    public const int ForLabel = 25, ForLabelsAlong = 50;

    private const int Stages = 5;

    /// <summary>For the paths and the steps, and for what a <see cref="Workspace"/> has to spare.</summary>
    private const double Slack = 1.3;

    /// <summary>Each interval keeps its stages' jets, its factors, X and G, and a node of each order's sweep.</summary>
    public static double Bytes(ScaledModel model, int intervals)
    {
        double n = model.States, width = model.Controls * Stages + n + 1;
        double factors = StageMatrix.For(RadauScheme.With(Stages), model.States, model.A).Length;
        double each = Stages * (model.JetLength + n * width) + factors + width * width + 2 * n * n;
        return Slack * sizeof(double) * intervals * each;
    }

    /// <exception cref="InsufficientMemoryException">Not even one solve fits.</exception>
    public static void Require(ScaledModel model, int intervals, double available)
    {
        if (Bytes(model, intervals) is var needed && needed > available)
        {
            throw new InsufficientMemoryException(
                $"A solve of {model.States} states needs {SizeLimits.Shortfall(needed, available)}. Its matrices grow with the " +
                "square of the states, and take least where each rate reads only states with nearby indices. " +
                SizeLimits.Remedy);
        }
    }
}
