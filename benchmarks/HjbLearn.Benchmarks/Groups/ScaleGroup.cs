namespace HjbLearn.Benchmarks;

internal static class ScaleGroup
{
    public static Group Group { get; } = new(
        "scale", "time and peak memory of the paper's three largest fits, and of one with many samples", Measure,
        ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        IsolatedFit allenCahn = IsolatedFit.Run(new FitCase("allen-cahn", 0, 3000));
        double cholesky = TimeCholesky(allenCahn.Terms);
        yield return new Row(
            allenCahn.Title, allenCahn.Summary, $"our Cholesky, {Timing.Format(cholesky)}", allenCahn.Seconds / cholesky);
        FitCase[] others =
            [new("satellite", 11, 1800), new("analytic", 6, 700), new("analytic", 0, 3000), new("analytic", 0, 30_000)];
        foreach (IsolatedFit fit in others.Select(IsolatedFit.Run))
            yield return new Row(fit.Title, fit.Summary);
    }

    // On a dense, diagonally dominant matrix.
    private static double TimeCholesky(int order)
    {
        using var matrix = new LowerTriangle(order);
        for (int j = 0; j < order; j++)
            matrix.Column(j).Fill(1.0 / (2 + j % 7));
        matrix.AddToDiagonal(order);
        return Timing.Seconds(() => KernelCase.Factor(matrix, new Workers()));
    }
}
