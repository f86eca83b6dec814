using HjbLearn;

ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
    .WithDynamics((x, u) => [x[1], -x[0] + x[1] * (1 - x[0] * x[0]) + u[0]])
    .WithStateCost(x => x.SquaredNorm())
    .WithControlCost(0.1)
    .WithHorizon(3)
    .WithDomain(Box.Symmetric(3, 3))
    .Build();

FeedbackLaw law = Hjb.For(problem).WithConsoleProgress().Learn();
Console.WriteLine(law.Report);

Dataset fresh = Hjb.For(problem).WithSamples(200).WithSeed(1).Generate();
Print.AgainstLqr(law, fresh);
Print.Run(law.Simulate([2, -1], duration: 12));
