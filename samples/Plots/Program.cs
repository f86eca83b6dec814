using HjbLearn;
using HjbLearn.Plotting;

// Draws each kind of plot for the Van der Pol oscillator, and the README's picture, into the folder given or artifacts/plots.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;

ControlProblem problem = ExampleProblems.VanDerPol();
Dataset samples = Hjb.For(problem).WithSamples(40).Generate();
Dataset validation = Hjb.For(problem).WithSamples(200).WithSeed(1).Generate();
FeedbackLaw law = Hjb.For(problem).WithData(samples).Learn();

#region plots
Plots.Value(law.ValueFunction, samples).Save("value.png");
Plots.Control(law, samples).Save("control.svg");
Plots.Trajectories(law, start: [2, -1]).Save("trajectories.png");
Plots.PhasePortrait(law).WithAxisLabels("position", "velocity").Save("portrait.png");
Plots.Errors(Regression.Auto(), samples, validation, problem.Domain).Save("errors.png");
#endregion

#region plot-grid
Figure.Grid(columns: 3, Plots.Value(law.ValueFunction, samples), Plots.Trajectories(law, start: [2, -1]))
    .WithTitle("Van der Pol: the value function learned from 40 samples, and its closed loop")
    .WithPanelSize(320, 230)
    .Save("van-der-pol.png");
#endregion

Console.WriteLine($"Wrote six pictures to {Environment.CurrentDirectory}.");
