using HjbLearn;

/// <summary>The code of docs/learning.md, docs/checking.md and docs/deployment.md.</summary>
internal static class LearningPage
{
    public static void Run()
    {
        ControlProblem problem = ExampleProblems.VanDerPol();

        #region learn
        FeedbackLaw law = Hjb.For(problem).Learn();
        Console.WriteLine(law.Report);
        #endregion

        #region target
        FeedbackLaw closer = Hjb.For(problem)
            .UntilExcessCost(1e-6)
            .WithTimeLimit(TimeSpan.FromMinutes(1))
            .WithConsoleProgress()
            .Learn();
        Console.WriteLine($"Reached: {closer.Report.ReachedTarget}; cut short: {closer.Report.WasCutShort}");
        #endregion

        #region evidence
        Dataset fresh = Hjb.For(problem).WithSamples(200).WithSeed(1).Generate();
        Console.WriteLine(law.Validate(fresh));
        Console.WriteLine(law.Verify(fresh));
        Console.WriteLine(FeedbackLaw.Lqr(problem).Verify(fresh));

        ClosedLoopTrajectory run = law.Simulate([2, -1], duration: 10);
        Console.WriteLine(run.Diverged ? run.ToString() : $"x(10) = {run.State(10)[0]}, cost {run.Cost}");
        #endregion

        #region save
        law.Save("law.json");

        FeedbackLaw loaded = FeedbackLaw.Load("law.json");
        Span<double> u = stackalloc double[1];
        loaded.Control([2, -1], u);
        #endregion

        #region export
        law.ExportC("firmware", "oscillator");
        law.ExportC("firmware", "oscillator32", CPrecision.SinglePrecision);
        Console.WriteLine(law.MeasureSinglePrecision());
        #endregion
    }
}
