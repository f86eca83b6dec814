using HjbLearn;

/// <summary>The code of docs/performance.md.</summary>
internal static class PerformancePage
{
    public static void Run()
    {
        Box box = Box.Symmetric(1, 1);
        Dataset data = Dataset.FromFunction(x => Expr.Cos(x[0] * x[1]), box, 40);

        #region route
        ValueFunction fit = Regression.Ridge(IndexSet.TotalDegree(2, 8), 1e-10)
            .WithRoute(LinearAlgebraRoute.MathNet)
            .Fit(data, box);
        Console.WriteLine(fit.Report!.Route);
        #endregion
    }
}
