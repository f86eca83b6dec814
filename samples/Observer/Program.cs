using HjbLearn;
using static HjbLearn.Expr;

// An arm that carries a load of unknown weight, with only an encoder. The C and the FMU go into the folder given, or
// artifacts/arm.
string folder = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/arm").FullName;

#region observer
ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
    .WithNames(["angle", "speed"], ["torque"], ["set point", "weight"])
    .WithParameters(new Box([-0.5, 2], [0.5, 6]))
    .WithDynamics((x, u, p) => [x[1], u[0] - p[1] * Cos(x[0]) - 0.2 * x[1]])
    .WithStateCost((x, p) => 20 * Pow(x[0] - p[0], 2) + x[1] * x[1])
    .WithControlCost(0.05)
    .WithEquilibrium(p => [p[0], 0], p => [p[1] * Cos(p[0])])
    .WithInfiniteHorizon()
    .WithSampleTime(0.02)
    .WithMeasurements(x => [x[0]], noise: [0.002])
    .WithProcessNoise([0, 0.02])
    .WithEstimatedParameter(index: 1, drift: 0.1)
    .WithDomain(Box.Symmetric(1, 2))
    .Build();

FeedbackLaw law = Hjb.For(problem).Learn();

FeedbackController controller = law.CreateController();
double[] torque = [0];
controller.Reset(state: [0, 0], torque);
controller.Step(measured: [0.001], p: [0.3, 4], into: torque);   // Once a sample. The weight is only a first guess.
#endregion

#region observer-run
// The true weight is 5.5, and the controller starts from 4.
ClosedLoopTrajectory run =
    Simulator.For(law).WithPlant(problem.At(0.3, 5.5)).WithParameters(0.3, 4).WithSeed(1).Run([0, 0], duration: 10);
Console.WriteLine($"The arm is at {run.State(10)[0]:F3}, and the weight seems to be {run.Estimate(10)[3]:F2}.");
#endregion

Console.WriteLine(law.Report);
law.ExportC(folder, "arm", CPrecision.SinglePrecision);

#region fmu
bool hasBinary = law.ExportFmu(Path.Combine(folder, "arm.fmu"));
#endregion

Console.WriteLine($"Wrote arm.c, arm.h and arm.fmu{(hasBinary ? "" : ", without a binary,")} to {folder}.");
