namespace HjbLearn.Tests;

/// <summary>The factors of the basis with their norms, which the library itself folds into the coefficients.</summary>
internal static class OrthonormalBasis
{
    /// <summary>Writes φₖ(x), φₖ′(x) and φₖ″(x), for k from 0, into three spans of one length.</summary>
    public static void Write(
        double x, double centre, double halfWidth, Span<double> values, Span<double> first, Span<double> second)
    {
        Legendre.Classical((x - centre) / halfWidth, values, first, second);
        for (int k = 0; k < values.Length; k++)
        {
            double norm = Legendre.Norm(k, halfWidth);
            values[k] *= norm;
            first[k] *= norm / halfWidth;
            second[k] *= norm / halfWidth / halfWidth;
        }
    }
}
