namespace HjbLearn.Tests;

/// <summary>
/// An automatic fit to the first samples of one of the paper's training sets, with the error that the paper's recipe has on its
/// validation set and the error that must be reached. The benchmarks share this file.
/// </summary>
internal sealed record AutoCase(
    string Name, int Samples, bool OfGradient, double Paper, double Target, Func<ControlProblem>? Problem)
{
    public static IReadOnlyList<AutoCase> All { get; } =
    [
        new("van-der-pol", 29, true, 6.0e-3, 1.5e-3, ExampleProblems.VanDerPol),
        new("satellite", 50, true, 3.8e-2, 2.3e-2, ExampleProblems.Satellite),
        new("analytic", 50, false, 8.2e-2, 4e-2, null),
        new("allen-cahn", 200, true, 2.7e-2, 2.7e-2, () => ExampleProblems.AllenCahn()),
    ];

    public Box Box => PaperFit.All.First(fit => fit.Name == Name).Box;

    /// <summary>The exact labels at a state.</summary>
    public static Sample Label(PontryaginSolver solver, ReadOnlySpan<double> state)
    {
        OptimalTrajectory trajectory = solver.Solve(state);
        return new Sample(state, trajectory.Value, trajectory.Gradient.AsSpan(), trajectory.Hessian);
    }

    /// <summary>
    /// The paper's measure of Van der Pol's law from one set of Sobol points: the 95th percentile of the control's relative
    /// error, over the reference states where the control is at least 0.1.
    /// </summary>
    public static double ControlError(int samples, int seed)
    {
        FeedbackLaw law = Hjb.For(ExampleProblems.VanDerPol()).WithSamples(samples).WithSeed(seed).Learn();
        return law.Validate(Dataset.Load(TestFiles.Reference("van-der-pol"))).ControlErrorP95;
    }

    public Dataset Training() => Dataset.Load(TestFiles.AuthorsData($"{Name}-train.csv")).Take(Samples);

    public Sample Anchor() => Label(new PontryaginSolver(Problem!()), new double[Box.Dimension]);

    /// <summary>The error on the validation set, and the fit's own estimate of it.</summary>
    public (double Error, double Estimate) Validate(ValueFunction function)
    {
        FitErrors errors = function.Errors(Dataset.Load(TestFiles.AuthorsData($"{Name}-validation.csv")));
        FitReport report = function.Report!;
        return OfGradient ? (errors.H1, report.EstimatedH1!.Value) : (errors.L2, report.EstimatedL2!.Value);
    }
}
