namespace HjbLearn.Pontryagin.Search;

/// <summary>Foretells the working memory of a solve. Each thread that solves has its own.</summary>
internal static class SolveMemory
{
    /// <summary>A label takes some twenty intervals at the default tolerance, and with five along its path fifty.</summary>
    private const int Intervals = 50, Stages = 5;

    /// <summary>For the paths and the steps, and for what a <see cref="Workspace"/> has to spare.</summary>
    private const double Slack = 1.3;

    /// <summary>Each interval keeps its stages' jets, its factors, X and G, and a node of each of the two orders' sweeps.</summary>
    public static double Bytes(ScaledModel model)
    {
        double n = model.States, width = model.Controls * Stages + n + 1;
        double factors = StageMatrix.For(RadauScheme.With(Stages), model.States, model.A).Length;
        double each = Stages * (model.JetLength + n * width) + factors + width * width + 2 * n * n;
        return Slack * sizeof(double) * Intervals * each;
    }

    /// <exception cref="InsufficientMemoryException">Not even one solve fits.</exception>
    public static void Require(ScaledModel model, double available)
    {
        if (Bytes(model) is var needed && needed > available)
        {
            throw new InsufficientMemoryException(
                $"A solve of {model.States} states needs {SizeLimits.Shortfall(needed, available)}. Its matrices grow with the " +
                "square of the states, and take least where each rate reads only states with nearby indices. " +
                SizeLimits.Remedy);
        }
    }
}
