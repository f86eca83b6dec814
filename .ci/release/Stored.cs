// Built against a release, this writes each kind of file. Built against either side, it then prints every bit that they hold.
// A line that begins with ~ has what a law computes from them, which need agree only to round-off.
using HjbLearn;
using HjbLearn.Matlab;

bool write = args[0] == "write";
string PathOf(string name) => Path.Combine(Directory.CreateDirectory(args[1]).FullName, name);

ControlProblem problem = ControlProblem.Create(2, 1)
    .WithDynamics((x, u) => [x[1], Expr.Sin(x[0] - 1) - x[1] * Expr.Abs(x[1]) + (2 + Expr.Cos(x[0] - 1)) * (u[0] - 0.5)])
    .WithStateCost(x => Expr.Pow(x[0] - 1, 2) + x[1] * x[1])
    .WithControlCost(0.3)
    .WithControlBounds([-1], [3])
    .WithEquilibrium([1, 0], [0.5])
    .WithInfiniteHorizon()
    .WithDomain([0, -1], [2.5, 1.5])
    .Build();
Hjb run = Hjb.For(problem).WithSeed(4).WithCheckpoint(PathOf("run.checkpoint"));
if (write)
{
    Dataset data = run.WithSamples(24).Generate().WithHessianFraction(0.5);
    data.Save(PathOf("data.csv"));
    MatFile.WriteDataset(PathOf("data.mat"), data);
    run.WithSamples(24).Learn().Save(PathOf("auto.json"));
    run.WithSamples(24).WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 6), 1e-8)).Learn().Save(PathOf("ridge.json"));
    FeedbackLaw.Lqr(problem).Save(PathOf("lqr.json"));
}

Print(Dataset.Load(PathOf("data.csv")));
Print(MatFile.ReadDataset(PathOf("data.mat")));

// A run that has all its starts in the checkpoint solves none, and so adds nothing to it. A longer one keeps them.
long length = new FileInfo(PathOf("run.checkpoint")).Length;
Print(run.WithSamples(24).Generate());
Console.WriteLine(new FileInfo(PathOf("run.checkpoint")).Length - length);
Print(run.WithSamples(write ? 24 : 30).Generate().Take(24));

foreach (string name in new[] { "auto.json", "ridge.json", "lqr.json" })
{
    FeedbackLaw law = FeedbackLaw.Load(PathOf(name));
    LawReport report = law.Report;
    Console.WriteLine((report.SampleCount, report.HeldOutError, report.ClosedLoop?.MeanExcessCost, report.Fit?.EstimatedH1));
    Line([.. report.Warnings, .. report.ClosedLoopEigenvalues, .. law.ValueFunction.Coefficients]);
    foreach (Sample sample in Dataset.FromFunction(x => x[0], Box.Symmetric(4, 4), 200))
        Line(["~", .. law.Control(sample.State.AsSpan()), law.ValueFunction.Evaluate(sample.State.AsSpan())]);
}

#if FORMAT_2
if (write)
{
    Dataset along = Hjb.For(problem).WithSamples(6).WithSamplesAlong(2).Generate();
    along.Save(PathOf("along.csv"));
    MatFile.WriteDataset(PathOf("along.mat"), along);
}

foreach (Dataset along in new[] { Dataset.Load(PathOf("along.csv")), MatFile.ReadDataset(PathOf("along.mat")) })
{
    Print(along);
    Line([.. along.Select(sample => (sample.Trajectory, sample.Time))]);
}

// Release 0.2 cannot open this law, so there the one in memory says what the file means.
FeedbackLaw held = !write ? FeedbackLaw.Load(PathOf("held.json")) : Hjb.For(ControlProblem.Create(2, 1)
    .WithParameters(new Box([0.8], [1.2]))
    .WithDynamics((x, u, p) => [x[1], (u[0] + 0.5 - 1 / (1 + Expr.Exp(-2 * x[1]))) / p[0]])
    .WithStateCost(x => x.SquaredNorm())
    .WithControlCost(1)
    .WithStateBounds([double.NegativeInfinity, -1.2], [double.PositiveInfinity, 1.2])
    .WithSampleTime(0.1)
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric(1, 1))
    .Build()).WithSamples(24).Learn();
if (write)
    held.Save(PathOf("held.json"));
foreach (Sample sample in Dataset.FromFunction(x => x[0], new Box([-2, -2, 0.8], [2, 2, 1.2]), 200))
{
    var control = new double[1];
    held.Control(sample.State.AsSpan()[..2], sample.State.AsSpan()[2..], control);
    Line(["~", control[0], held.ValueFunction.Evaluate(sample.State.AsSpan())]);
}
#endif

static void Line(object[] items) => Console.WriteLine(string.Join(' ', items));

static void Print(Dataset data)
{
    foreach (Sample sample in data)
        Line([.. sample.State, sample.Value, .. sample.Gradient, .. sample.Hessian?.Enumerate() ?? []]);
}
