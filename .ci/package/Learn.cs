using HjbLearn;

ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
    .WithDynamics((x, u) => [x[1], Expr.Sin(x[0]) - 0.1 * x[1] + Expr.Cos(x[0]) * u[0]])
    .WithStateCost(x => x.SquaredNorm())
    .WithControlCost(0.5)
    .WithHorizon(5)
    .WithDomain(Box.Symmetric(0.6, 0.6))
    .Build();

FeedbackLaw law = Hjb.For(problem).WithSamples(24).Learn();
double[] end = law.Simulate([0.5, -0.25], 10).State(10);
if (!(double.Hypot(end[0], end[1]) < 1e-3))
    throw new InvalidOperationException($"The law does not settle the pendulum. {law.Report}");

law.Save(args[0]);
Console.WriteLine(Fingerprint.Of(law));
