using HjbLearn;
using HjbLearn.Plotting;
using static HjbLearn.Expr;

// A rocket falls at 35 m/s, and is to stand on its pad twelve seconds later. The picture goes into the folder given, or
// artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

#region rocket
// The thrust is in units of the weight. The wind is 0 in the model that the law knows.
ControlProblemBuilder Rocket(Expr wind) => ControlProblem.Create(states: 6, controls: 2)
    .WithNames(["range", "height", "tilt", "drift", "climb", "spin"], ["thrust", "gimbal"])
    .WithDynamics((x, u) =>
        [x[3], x[4], x[5], wind - 9.81 * u[0] * Sin(x[2] + u[1]), 9.81 * (u[0] * Cos(x[2] + u[1]) - 1), -4 * u[0] * Sin(u[1])])
    .WithRunningCost((x, u) => u[0] * u[0] + 5 * u[1] * u[1] + x[5] * x[5])
    .WithControlBounds(lower: [0.4, -0.2], upper: [1.8, 0.2])
    .WithConstraint((x, u) => -x[1])
    .WithDeadline(12)
    .WithTerminalConstraint(x => x)
    .WithSampleTime(0.05)
    .WithDomain(lower: [-60, 180, -0.2, -10, -45, -0.1], upper: [60, 260, 0.2, 10, -25, 0.1]);

FeedbackLaw law = Hjb.For(Rocket(wind: 0).Build()).Learn();

Simulator gusty = Simulator.For(law).WithPlant(Rocket(wind: 4 * Exp(-4 * Pow(Time - 6, 2))).Build());
ClosedLoopTrajectory run = gusty.Run([40, 220, 0.1, -5, -35, 0], duration: 12);
Console.WriteLine($"After a gust it ends {run.TerminalMiss:0.0e+0} half-widths from its goal.");
#endregion

Console.WriteLine(law.Report);
Dataset starts = Hjb.For(law.Problem).WithSamples(16).WithSeed(1).Generate();
Console.WriteLine(law.Verify(starts));

ClosedLoopTrajectory[] flights = [.. starts.Select(start => gusty.Run(start.State.AsSpan()[..6], duration: 12))];
double worst = flights.Max(flight => flight.TerminalMiss!.Value);
Console.WriteLine($"With the gust, the worst of {flights.Length} flights ends {worst:0.0e+0} half-widths away.");

Curve Path(ClosedLoopTrajectory flight) =>
    new("", flight.Times.Select(t => flight.State(t)[0]), flight.Times.Select(t => flight.State(t)[1]));
Figure.Grid(columns: 2, Plots.Lines("range", "height", flights.Select(Path)).WithTitle("A gust blows after 6 s"), Plots.Run(run))
    .Save("rocket.png");
Console.WriteLine($"Wrote rocket.png to {Environment.CurrentDirectory}.");
return worst <= 1e-3 ? 0 : 1;
