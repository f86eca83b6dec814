using HjbLearn;

// A pendulum on a pivot that is pushed sideways. Its model is in export_function.py, which has written it to rates.json.
Environment.CurrentDirectory = AppContext.BaseDirectory;

#region casadi
CasadiFunction rates = CasadiFunction.Load("rates.json");
ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
    .WithDynamics((x, u) => rates.Call(x, u))
    .WithStateCost(x => x.SquaredNorm())
    .WithControlCost(1)
    .WithInfiniteHorizon()
    .WithDomain(Box.Symmetric(0.6, 0.6))
    .Build();
#endregion

FeedbackLaw law = Hjb.For(problem).Learn();
Console.WriteLine(law.Report);
Console.WriteLine(law.Simulate([0.5, 0], duration: 10));
