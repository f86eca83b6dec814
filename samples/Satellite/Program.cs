using HjbLearn;

// A rigid satellite with three momentum wheels is brought to rest: three Euler angles, then three body rates.
ControlProblem problem = ExampleProblems.Satellite();

FeedbackLaw law = Hjb.For(problem).WithSamples(100).WithConsoleProgress().Learn();
Console.WriteLine(law.Report);

Print.AgainstLqr(law, Hjb.For(problem).WithSamples(200).WithSeed(1).Generate());
Print.Run(law.Simulate([0.9, -0.8, 0.7, 0.5, -0.6, 0.4], duration: 40));
