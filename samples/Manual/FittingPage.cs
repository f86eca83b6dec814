using HjbLearn;

/// <summary>The code of docs/fitting.md.</summary>
internal static class FittingPage
{
    public static void Run()
    {
        ControlProblem problem = ExampleProblems.VanDerPol();
        Dataset training = Hjb.For(problem).WithSamples(29).Generate();
        Dataset unseen = Hjb.For(problem).WithSamples(100).WithSeed(1).Generate();

        #region fit-auto
        ValueFunction function = Regression.Auto().Fit(training, problem.Domain);
        Console.WriteLine(function.Report);
        Console.WriteLine(function.Errors(unseen));
        #endregion

        #region fit-ridge
        IndexSet basis = IndexSet.HyperbolicCross(n: 2, level: 4).Union(IndexSet.TotalDegree(n: 2, degree: 8));
        Regression ridge = Regression.Ridge(basis, lambda: 1e-10).WithWeights(gradient: 1, hessian: 0.5);
        FeedbackLaw law = Hjb.For(problem).WithData(training).WithRegression(ridge).Learn();
        #endregion

        Console.WriteLine(law.ValueFunction.Errors(unseen));
    }
}
