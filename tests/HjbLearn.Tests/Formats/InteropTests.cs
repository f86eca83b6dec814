using System.Globalization;
using System.Text.Json;
using Xunit.Abstractions;

namespace HjbLearn.Tests;

/// <summary>Tests against FMPy, CasADi and an emulated board, which .ci/check-interop installs.</summary>
public class InteropTests(ITestOutputHelper output) : CompilerFolder
{
    private const int Samples = 40;

    /// <summary>
    /// One with FMPy, CasADi and SciPy. Where it is named, gcc-arm-none-eabi and qemu-system-arm must be there too.
    /// </summary>
    private static readonly string? Python = Environment.GetEnvironmentVariable("HJBLEARN_INTEROP_PYTHON");

    [Interop]
    public void FmpyValidatesCompilesAndRunsEachKindOfLaw()
    {
        ControlProblemBuilder named = SensedPlants.Loaded().WithNames(["<a> & \"b\"", "é 'c'"], ["μ */"], ["p?"]);
        (string Name, FeedbackLaw Law)[] laws =
        [
            ("polynomial", Hjb.For(named.Build()).WithSamples(16).Learn()),
            ("pieces", Hjb.For(SwingingPlants.Pendulum().Build()).Learn()),
            ("held", FeedbackLaw.Lqr(Limited().Build())),
            ("moves", FeedbackLaw.Lqr(named.WithSampleTime(0.1).WithMoveCost(1).WithPreview(2).Build())),
            ("deadline", Hjb.For(DeadlineJobs.Integrator().Build()).WithSamples(8).Learn()),
            ("arrival", Hjb.For(DeadlineJobs.Stop().WithDeadline(5).WithSampleTime(0.1).Build()).WithSamples(4).Learn()),
            ("filter", FeedbackLaw.Lqr(SensedPlants.Pendulum().Build())),
        ];
        File.WriteAllText(PathOf("cases.json"), JsonSerializer.Serialize(laws.Select(each =>
        {
            (FeedbackLaw law, ControlProblem problem) = (each.Law, each.Law.Problem);
            var variables = new FmuVariables(problem.Plant);
            Assert.True(law.ExportFmu(PathOf($"{each.Name}.fmu")));
            (double h, int n) = (problem.SampleTime ?? 0.04, problem.MeasurementCount);
            double[][] given = Inputs(problem);
            double[][] plain = [.. given.Select((point, k) =>
            {
                var u = new double[problem.ControlCount];
                if (!variables.HasMemory)
                    law.ControlAt(k * h, point.AsSpan(0, n), point.AsSpan(n), u);
                return u;
            })];
            return new
            {
                File = $"{each.Name}.fmu",
                variables.HasMemory,
                Step = h,
                Inputs = variables.Inputs.Concat(variables.Parameters).Select(variable => variable.Name),
                Outputs = problem.ControlNames,
                Given = given,
                Plain = plain,
                Stepped = problem.SampleTime is null ? plain : Steps(law, given),
            };
        })));
        Execute(Python!, [Script("run_fmus.py"), Folder]);
    }

    [Interop]
    public void ModelsFromCasadiHaveTheLabelsOfTheirCSharp()
    {
        Execute(Python!, [Script("export_casadi.py"), Folder]);
        foreach (MpcJob job in MpcJobs.All.Where(job => job.Name is "VanDeVusse" or "Masses" or "Fermenter"))
        {
            (CasadiFunction model, ControlProblem own) = (CasadiFunction.Load(PathOf($"{job.Name}.json")), job.Problem().Build());
            ExprVector Rates(ExprVector x, ExprVector u) => model.Call(x, u, [0]);
            ControlProblem imported = (own.IsDiscrete ? job.Problem().WithStep(Rates) : job.Problem().WithDynamics(Rates))
                .WithRunningCost((x, u) => model.CallAll(x, u, [0])[1][0]).Build();
            Sample Label(ControlProblem problem) => Hjb.For(problem).WithStarts([job.Start]).Generate()[0];
            (Sample expected, Sample found) = (Label(own), Label(imported));
            Near.Equal(expected.Value, found.Value, 1e-7);
            Near.Equal(expected.Gradient, found.Gradient, 1e-5);
        }

        ExprVector[] results = CasadiFunction.Load(PathOf("mixed.json")).CallAll(ExprVector.Inputs(0, 2), [1, 2, 3, 4]);
        var graph = new ExprGraph();
        Tape tape = graph.ToTape(2, graph.Import([.. results.SelectMany(result => result)]));
        Assert.All(
            JsonSerializer.Deserialize<double[][]>(File.ReadAllText(PathOf("values.json")))!,
            row => Near.Equal(row[2..], tape.Evaluate(row.AsSpan(0, 2)), 1e-14));
        Assert.Contains("\"erf\"", Assert.Throws<HjbFormatException>(() => CasadiFunction.Load(PathOf("erf.json"))).Message);
    }

    [Interop]
    public void ACortexM4AgreesWithTheHost()
    {
        // The emulator counts 64 ns for an instruction, and its timer runs at 25 MHz.
        const double TicksEach = 1.6;
        string[] arm =
        [
            "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2", "-ffunction-sections",
            "-Wl,--gc-sections", "--specs=nano.specs", "-nostartfiles", "-T", Script("board.ld"), "-I.", Script("board.c"),
        ];
        (string Name, ControlProblemBuilder Problem)[] jobs =
            [("plain", SensedPlants.Loaded()), ("look-ahead", Limited()), ("filter", Limited(SensedPlants.Pendulum()))];
        foreach ((string name, ControlProblemBuilder job) in jobs)
        {
            FeedbackLaw law = Hjb.For(job.Build()).WithSamples(32).Learn();
            double[][] given = Inputs(law.Problem);
            law.ExportC(Folder, "law", CPrecision.SinglePrecision);
            File.WriteAllText(PathOf("inputs.h"), $$"""
                #define READINGS {{law.Problem.MeasurementCount}}
                static const float first_state[2] = {0, 0};
                static const float inputs[][{{given[0].Length}}] = {{{string.Join(", ", given.Select(Floats))}}};
                """);
            int Flash(params string[] more)
            {
                Execute("arm-none-eabi-gcc", [.. arm, .. more, "-lm", "-o", "board.elf"]);
                return Execute("arm-none-eabi-size", ["board.elf"]).Split('\n')[1].Split('\t')[..2].Sum(int.Parse);
            }

            int flash = -Flash("-DWITHOUT_LAW") + Flash("law.c");
            uint[] board = Words(Execute("timeout",
            [
                "60", "qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-serial", "none", "-monitor", "none",
                "-icount", "6", "-chardev", "stdio,id=out", "-semihosting-config", "enable=on,chardev=out",
                "-kernel", "board.elf",
            ]));
            Execute("cc", ["-O2", "-I.", Script("board.c"), "law.c", "-lm", "-o", "law"]);
            Near.Equal(Controls(Words(Execute(PathOf("law"), []))), Controls(board), 1e-4);
            Near.Equal(Steps(law, given).Select(u => u[0]), Controls(board), 1e-3);
            output.WriteLine(
                $"{name}: {flash} bytes of flash with {law.SizeInBytes} of tables, {board[^3]} of stack; " +
                $"{board[^1] / TicksEach / Samples:F0} instructions a step, at most {board[^2] / TicksEach:F0}");
        }
    }

    private static ControlProblemBuilder Limited(ControlProblemBuilder? job = null) =>
        (job ?? SensedPlants.Loaded()).WithSampleTime(0.05)
            .WithStateBounds([double.NegativeInfinity, -0.6], [double.PositiveInfinity, 0.6]);

    private static string Floats(double[] row) =>
        $"{{{string.Join(", ", row.Select(x => FormattableString.Invariant($"{x:e9}f")))}}}";

    private static uint[] Words(string text) =>
        [.. text.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => uint.Parse(line, NumberStyles.HexNumber))];

    private static double[] Controls(uint[] words) =>
        [.. words[..Samples].Select(word => (double)BitConverter.UInt32BitsToSingle(word))];

    private static string Script(string name) => Path.Combine(TestFiles.Root, "tests", "interop", name);

    /// <summary>Waves that are slow enough to pass for a plant's motion.</summary>
    private static double[][] Inputs(ControlProblem problem) => [.. Enumerable.Range(0, Samples).Select(k =>
        Enumerable.Range(0, problem.MeasurementCount + problem.Preview * problem.ParameterCount)
            .Select(i => (i < problem.MeasurementCount ? 0.45 + 0.13 * i : 0.25) * Math.Sin(0.05 * k + 1.5 * i)).ToArray())];

    private static double[][] Steps(FeedbackLaw law, double[][] given)
    {
        (FeedbackController controller, int n) = (law.CreateController(), law.Problem.MeasurementCount);
        controller.Reset(law.Filter is null ? given[0].AsSpan(0, n) : new double[law.Problem.StateCount], [0]);
        return [.. given.Select(point =>
        {
            double[] u = [0];
            controller.Step(point.AsSpan(0, n), point.AsSpan(n), u);
            return u;
        })];
    }

    private sealed class InteropAttribute : FactAttribute
    {
        public InteropAttribute() => Skip = Python is null ? ".ci/check-interop runs this." : null;
    }
}
