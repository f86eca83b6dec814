using System.Diagnostics;
using HjbLearn;

// The Allen–Cahn equation on 19 nodes is held at its unstable state 0 by three actuators, with the paper's own basis of 14,213
// terms.
var clock = Stopwatch.StartNew();
ControlProblem problem = ExampleProblems.AllenCahn();
Regression paper = Regression.Ridge(IndexSet.HyperbolicCross(problem.StateCount, level: 4), lambda: 1e-10)
    .WithWeights(gradient: 1, hessian: 0.3)
    .WithMargin(0);

FeedbackLaw law = Hjb.For(problem).WithSamples(200).WithRegression(paper).WithConsoleProgress().Learn();
Console.WriteLine(law.Report);

Print.AgainstLqr(law, Hjb.For(problem).WithSamples(24).WithSeed(1).Generate());
double[] start = [.. Enumerable.Range(1, problem.StateCount).Select(node => 0.3 + 0.6 * Math.Cos(Math.PI * node / 10))];
Print.Run(law.Simulate(start, problem.Horizon));
Console.WriteLine($"{clock.Elapsed.TotalSeconds:F1} s, {Process.GetCurrentProcess().PeakWorkingSet64 / 1e9:F2} GB at the peak");
