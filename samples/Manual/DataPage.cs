using HjbLearn;
using HjbLearn.Matlab;

/// <summary>The code of docs/data.md.</summary>
internal static class DataPage
{
    public static void Run()
    {
        ControlProblem problem = ExampleProblems.VanDerPol();

        #region dataset-files
        Dataset samples = Hjb.For(problem).WithSamples(40).Generate();
        samples.Save("samples.csv");
        MatFile.WriteDataset("samples.mat", samples);

        FeedbackLaw law = Hjb.For(problem).WithData(Dataset.Load("samples.csv")).Learn();
        Dataset fromMatlab = MatFile.ReadDataset("samples.mat");
        #endregion

        #region dataset-own
        var own = new Dataset([new Sample(state: [1, 0], value: 1.3, gradient: [2.4, 0.1]), new Sample([0, 1], 0.4)]);
        Dataset exact = Dataset.FromFunction(x => Expr.Exp(-x.SquaredNorm()), Box.Symmetric(1, 1), count: 50, seed: 0);
        #endregion

        Console.WriteLine(law.Validate(fromMatlab));
        Console.WriteLine($"{own[0]}, {exact[0]}");
    }
}
