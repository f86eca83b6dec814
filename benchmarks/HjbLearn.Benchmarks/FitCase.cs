using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>
/// A fit with the basis, box and settings of one of the paper's problems. The work does not depend on the labels' values, so
/// they are those of the paper's analytic function, in the problem's dimension, at Sobol points.
/// </summary>
internal sealed record FitCase(string Name, int Degree, int Samples)
{
#if USE_MKL
    public const LinearAlgebraRoute Route = LinearAlgebraRoute.MathNet;
#else
    public const LinearAlgebraRoute Route = LinearAlgebraRoute.BuiltIn;
#endif

    private PaperFit Recipe => PaperFit.All.First(fit => fit.Name == Name) with { Degree = Degree };

    public Box Box => Recipe.Box;

    /// <summary>On a new index set, so that nothing is remembered from an earlier fit.</summary>
    public Regression Regression() => Recipe.Regression().WithRoute(Route);

    public Dataset Data() => Dataset.FromFunction(Analytic, Box, Samples);

    public string Title(int terms) => $"{Name}, q = {terms}, N = {Samples}";

    private static Expr Analytic(ExprVector x)
    {
        double width = x.Count / 4.0;
        Expr product = 1;
        for (int j = 1; j <= x.Count; j++)
        {
            Expr shifted = x[j - 1] - Math.Pow(-1, j) / (j + 1);
            product *= width / (width + shifted * shifted);
        }

        return product;
    }
}
