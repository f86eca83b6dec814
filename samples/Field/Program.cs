using HjbLearn;
using HjbLearn.Plotting;
using static HjbLearn.Expr;

// The Allen–Cahn equation drives a field to ±1, and two heaters hold it at 0 instead. Far from 0 the cubic term does much of
// their work, which a linear regulator cannot know. The picture goes into the folder given, or artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

#region field
const int Nodes = 100;
double[] places = [.. Enumerable.Range(0, Nodes).Select(i => (i + 0.5) / Nodes)];
ControlProblemBuilder rod = ControlProblem.Create(states: Nodes, controls: 2)
    .WithDynamics((x, u) => 0.03 * Nodes * Nodes * ([x[0], .. x[..^1]] - 2 * x + [.. x[1..], x[^1]]) + [.. x.Select((y, i) =>
        y - Pow(y, 3) + (Math.Abs(places[i] - 0.25) < 0.1 ? u[0] : 0) + (Math.Abs(places[i] - 0.75) < 0.1 ? u[1] : 0))])
    .WithStateCost(x => x.SquaredNorm() / Nodes)
    .WithControlCost(0.1)
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric([.. Enumerable.Repeat(2.0, Nodes)]));
ControlProblem problem = rod.Build();

// A start is a sum of five cosines.
double[] Smooth(double[] c) => [.. places.Select(z => c.Select((a, k) => a * Math.Cos(k * Math.PI * z)).Sum())];
Hjb hjb = Hjb.For(problem).WithStarts(Box.Symmetric(1, 0.5, 0.3, 0.2, 0.1), Smooth);
FeedbackLaw law = hjb.WithSamples(96).Learn();
Dataset fresh = hjb.WithSamples(16).WithSeed(1).Generate();
#endregion

FeedbackLaw lqr = FeedbackLaw.Lqr(problem);
Console.WriteLine(law.Report);
Console.WriteLine($"This law: {law.Verify(fresh)}");
Console.WriteLine($"LQR: {lqr.Verify(fresh)}");

// Heaters that are bounded to 0 are switched off.
Simulator uncontrolled = Simulator.For(lqr).WithPlant(rod.WithControlBounds([0, 0], [0, 0]).WithHorizon(4).Build());
double[] start = Smooth([0.9, 0.45, -0.25, 0.15, 0.05]);
Figure Draw(string name, ClosedLoopTrajectory run) =>
    Plots.Field(run, places).WithTitle(FormattableString.Invariant($"{name}: cost {run.Cost:F3}"));
Figure.Grid(
    columns: 3,
    Draw("Uncontrolled", uncontrolled.Run(start, duration: 4)),
    Draw("LQR", lqr.Simulate(start, duration: 4)),
    Draw("The learned law", law.Simulate(start, duration: 4)))
    .WithColorRange(-1.5, 1.5).WithPanelSize(400, 300).Save("field.png");
Console.WriteLine($"Wrote field.png to {Environment.CurrentDirectory}.");
