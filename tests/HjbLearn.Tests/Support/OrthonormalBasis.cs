namespace HjbLearn.Tests;

/// <summary>The factors of the basis with their norms, which the library itself folds into the coefficients.</summary>
internal static class OrthonormalBasis
{
    /// <summary>Writes φₖ(x), φₖ′(x) and φₖ″(x), for k from 0, into three spans of one length.</summary>
    public static void Write(
        double x, double centre, double halfWidth, Span<double> values, Span<double> first, Span<double> second)
    {
        var jets = new double[3 * values.Length];
        Legendre.Jets((x - centre) / halfWidth, jets);
        for (int k = 0; k < values.Length; k++)
        {
            double norm = Math.Sqrt((k + 0.5) / halfWidth);
            values[k] = jets[3 * k] * norm;
            first[k] = jets[3 * k + 1] * norm / halfWidth;
            second[k] = jets[3 * k + 2] * norm / halfWidth / halfWidth;
        }
    }
}
