using HjbLearn;
using static HjbLearn.Expr;

// An MPC job from its equations to C: a pump fills two tanks in a row, and the lower is to follow a set point.
// The C goes into the folder given, or artifacts/pump. There loop.c runs it against the plant.
string folder = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/pump").FullName;

#region pump-model
// The pump's curve, from its data sheet: the flow in litres a second at each share of full speed.
double[] speeds = [0, 0.2, 0.4, 0.6, 0.8, 1], flows = [0, 0.1, 0.45, 0.9, 1.25, 1.4];
const double Area = 40, Free = double.PositiveInfinity;

ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
    .WithNames(states: ["upper level", "lower level"], controls: ["pump speed"], parameters: ["set point"])
    .WithParameters(new Box([0.4], [0.8]))
    .WithDynamics((x, u) => [(Spline(u[0], speeds, flows) - Sqrt(x[0])) / Area, (Sqrt(x[0]) - Sqrt(x[1])) / Area])
    .WithStateCost((x, p) => Pow(x[1] - p[0], 2))
    .WithMoveCost(0.05)
    .WithMoveBounds(lower: [-0.1], upper: [0.1])
    .WithControlBounds(lower: [0.3], upper: [1])
    .WithStateBounds(lower: [-Free, -Free], upper: [1, Free])
    .WithSampleTime(4)
    .WithHorizon(120)
    .WithDomain(lower: [0.2, 0.2], upper: [0.9, 0.9])
    .Build();

FeedbackLaw law = Hjb.For(problem).Learn();
#endregion

Console.WriteLine(law.Report);

#region pump-step
FeedbackController controller = law.CreateController();
double[] levels = [0.3, 0.3], speed = [0.4];
controller.Reset(levels, speed);
controller.Step(levels, p: [0.8], into: speed);   // Once a sample.
#endregion

#region pump-run
ClosedLoopTrajectory run = Simulator.For(law).WithInitialControl([0.4]).WithParameters([0.8]).Run([0.3, 0.3], duration: 400);
law.ExportC(folder, "pump");
#endregion

Console.WriteLine($"The first speed is {speed[0]:F3}. The run ends at {run.State(400)[1]:F4} m, and costs {run.Cost:F3}.");
File.Copy(Path.Combine(AppContext.BaseDirectory, "loop.c"), Path.Combine(folder, "loop.c"), overwrite: true);
Console.WriteLine($"To run the C: cd {folder} && cc -O2 loop.c pump.c -lm -o loop && ./loop");
