using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Tests;

public class ExportCTests : ScratchFolder
{
    private const string Driver = """
        #include <stdio.h>
        #include "law.h"
        int main(void)
        {
            REAL x[LAW_STATES], u[LAW_CONTROLS];
            double next;
            int i = 0, j;
            while (scanf("%lf", &next) == 1) {
                x[i++] = (REAL)next;
                if (i < LAW_STATES)
                    continue;
                law_control(x, u);
                for (i = j = 0; j < LAW_CONTROLS; j++)
                    printf("%.17g\n", (double)u[j]);
            }
            return 0;
        }
        """;

    [CompilerTheory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void TheExportCompilesCleanAndMatchesControl(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        double[][] states = TestLaws.States(law, 200);
        foreach ((double[] x, double[] u) in states.Zip(Run(law, CPrecision.DoublePrecision, states)))
        {
            Assert.All(
                law.Control(x).Zip(u), pair => Assert.Equal(pair.First, pair.Second, 1e-12 * Math.Max(1, Math.Abs(pair.First))));
        }

        Assert.All(
            Run(law, CPrecision.DoublePrecision, [[.. states[0].Select(_ => double.NaN)]])[0], u => Assert.True(double.IsNaN(u)));

        double[][] single = Run(law, CPrecision.SinglePrecision, states);
        Near.Equal(states[..100].SelectMany(x => law.Control(x)), single[..100].SelectMany(u => u), 1e-5);
        Assert.All(single, u => Assert.InRange(u[0], law.Problem.LowerControlBounds[0], law.Problem.UpperControlBounds[0]));
    }

    [Theory]
    [InlineData("")]
    [InlineData("2law")]
    [InlineData("my-law")]
    [InlineData("../law")]
    [InlineData("läw")]
    [InlineData("double")]
    [InlineData("math")]
    public void ANameThatWillNotCompileIsRefused(string name)
    {
        Assert.Throws<ArgumentException>(nameof(name), () => TestLaws.Named("reactor-lqr").ExportC(PathOf("c"), name));
        Assert.Empty(Directory.GetFileSystemEntries(Folder));
    }

    private double[][] Run(FeedbackLaw law, CPrecision precision, double[][] states)
    {
        law.ExportC(Folder, "law", precision);
        File.WriteAllText(PathOf("main.c"), Driver);
        string[] strict =
            ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wconversion", "-Wshadow", "-Wdouble-promotion"];
        int promised = int.Parse(
            Regex.Match(File.ReadAllText(PathOf("law.h")), @"Stack use: at most (\d+) bytes").Groups[1].Value);
        foreach (string optimisation in (string[])["-O0", "-O2"])
        {
            Execute("cc", [.. strict, optimisation, "-fstack-usage", "-c", "law.c"]);
            Assert.InRange(File.ReadLines(PathOf("law.su")).Sum(line => int.Parse(line.Split('\t')[1])), 0, promised);
        }

        Execute("cc",
            [$"-DREAL={(precision == CPrecision.SinglePrecision ? "float" : "double")}", "main.c", "law.o", "-lm", "-o", "law"]);
        string input = string.Join(' ', states.SelectMany(x => x).Select(value => value.ToString(CultureInfo.InvariantCulture)));
        return [.. Execute(PathOf("law"), [], input).Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => double.Parse(line, CultureInfo.InvariantCulture)).Chunk(law.Problem.ControlCount)];
    }

    private string Execute(string program, string[] arguments, string input = "")
    {
        using Process process = Process.Start(new ProcessStartInfo(program, arguments)
        {
            WorkingDirectory = Folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        (Task<string> output, Task<string> errors) =
            (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        process.WaitForExit();
        Assert.True(process.ExitCode == 0, errors.Result);
        return output.Result;
    }

    /// <summary>A theory that is reported as skipped where there is no C compiler.</summary>
    private sealed class CompilerTheoryAttribute : TheoryAttribute
    {
        public CompilerTheoryAttribute() =>
            Skip = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
                .Any(folder => File.Exists(Path.Combine(folder, "cc")))
                ? null
                : "There is no cc on the path.";
    }
}
