namespace HjbLearn.Tests;

/// <summary>
/// A ridge fit to the first samples of one of the paper's training sets, on HC(4) ∪ TD(Degree), with the errors on its
/// validation set that LAPACK gives. The benchmarks share this file.
/// </summary>
internal sealed record PaperFit(
    string Name, int Degree, int Terms, int Samples, double GradientWeight, double HessianWeight, double HessianFraction,
    double Lambda, double Margin, double L2, double H1, double H2)
{
    /// <summary>The errors are known to four digits.</summary>
    public const double Tolerance = 1e-3;

    public static IReadOnlyList<PaperFit> All { get; } =
    [
        new("van-der-pol", 0, 52, 500, 1, 1, 1, 1e-10, 0.15, 4.860e-3, 1.357e-2, 3.798e-2),
        new("van-der-pol", 8, 61, 29, 1, 1, 1, 1e-10, 0.15, 7.657e-4, 5.964e-3, 7.990e-2),
        new("van-der-pol", 8, 61, 15, 1, 0, 1, 1e-10, 0.15, 2.975e-1, 1.234, 5.306),
        new("van-der-pol", 8, 61, 144, 0, 0, 1, 1e-10, 0.15, 6.312e-4, 7.298e-3, 1.244e-1),
        new("van-der-pol", 10, 78, 80, 0.5, 0.25, 1, 1e-10, 0.15, 1.913e-4, 9.859e-4, 5.316e-3),
        new("van-der-pol", 10, 78, 80, 1, 1, 1, 0, 0.15, 2.312e-4, 1.080e-3, 5.611e-3),
        new("van-der-pol", 14, 124, 144, 1, 1, 1, 1e-10, 0.15, 2.292e-5, 2.776e-4, 3.122e-3),
        new("satellite", 0, 537, 70, 1, 1, 0.5, 1e-8, 0.15, 1.372e-2, 4.538e-2, 1.871e-1),
        new("satellite", 5, 663, 50, 1, 1, 1, 1e-8, 0.15, 1.110e-2, 3.777e-2, 1.425e-1),
        new("satellite", 7, 1800, 200, 1, 1, 1, 1e-8, 0.15, 3.841e-3, 1.621e-2, 4.770e-2),
        new("satellite", 7, 1800, 200, 1, 0, 1, 1e-8, 0.15, 3.500e-1, 1.238, 6.270),
        new("satellite", 9, 5047, 498, 1, 1, 1, 1e-8, 0.15, 9.902e-4, 6.512e-3, 2.877e-2),
        new("analytic", 0, 3482, 50, 1, 1, 1, 1e-8, 0.15, 8.207e-2, 3.055e-1, 1.635),
        new("analytic", 0, 3482, 200, 1, 1, 1, 1e-8, 0.15, 2.358e-2, 9.900e-2, 2.107e-1),
        new("allen-cahn", 0, 14213, 200, 1, 0.3, 1, 1e-10, 0, 6.006e-3, 2.730e-2, 8.396e-2),
    ];

    public Box Box => Name switch
    {
        "van-der-pol" => Box.Symmetric(3, 3),
        "satellite" => Box.Symmetric(Math.PI / 3, Math.PI / 3, Math.PI / 3, Math.PI / 4, Math.PI / 4, Math.PI / 4),
        _ => Box.Symmetric([.. Enumerable.Repeat(1.0, Name == "analytic" ? 12 : 19)]),
    };

    public Regression Regression() =>
        HjbLearn.Regression
            .Ridge(IndexSet.HyperbolicCross(Box.Dimension, 4).Union(IndexSet.TotalDegree(Box.Dimension, Degree)), Lambda)
            .WithWeights(GradientWeight, HessianWeight)
            .WithMargin(Margin);

    public Dataset Training() =>
        Dataset.Load(TestFiles.AuthorsData($"{Name}-train.csv")).Take(Samples).WithHessianFraction(HessianFraction);

    public FitErrors Validate(ValueFunction function) =>
        function.Errors(Dataset.Load(TestFiles.AuthorsData($"{Name}-validation.csv")));

    /// <summary>The largest relative difference from the known errors.</summary>
    public double Deviation(FitErrors errors) =>
        new[] { errors.L2 / L2, errors.H1 / H1, errors.H2 / H2 }.Max(ratio => Math.Abs(ratio - 1));
}
