using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Tests;

/// <summary>A scratch folder in which an exported law is compiled strictly, and run.</summary>
public abstract class CompilerFolder : ScratchFolder
{
    protected const string Driver = """
        #include <stdio.h>
        #include "law.h"
        #ifdef LAW_PARAMETERS
        #define INPUTS (LAW_STATES + LAW_PARAMETERS)
        #define ARGUMENTS x, x + LAW_STATES, u
        #else
        #define INPUTS LAW_STATES
        #define ARGUMENTS x, u
        #endif
        int main(void)
        {
            REAL x[INPUTS], u[LAW_CONTROLS];
            double next;
            int i = 0, j;
            while (scanf("%lf", &next) == 1) {
                x[i++] = (REAL)next;
                if (i < INPUTS)
                    continue;
                law_control(ARGUMENTS);
                for (i = j = 0; j < LAW_CONTROLS; j++)
                    printf("%.17g\n", (double)u[j]);
            }
            return 0;
        }
        """;

    protected double[][] Run(FeedbackLaw law, CPrecision precision, double[][] states, string[]? optimisations = null)
    {
        law.ExportC(Folder, "law", precision);
        File.WriteAllText(PathOf("main.c"), Driver);
        string[] strict =
            ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wconversion", "-Wshadow", "-Wdouble-promotion"];
        int promised = int.Parse(
            Regex.Match(File.ReadAllText(PathOf("law.h")), @"Stack use: at most (\d+) bytes").Groups[1].Value);
        foreach (string optimisation in optimisations ?? ["-O0", "-O2"])
        {
            Execute("cc", [.. strict, optimisation, "-fstack-usage", "-c", "law.c"]);
            Assert.InRange(File.ReadLines(PathOf("law.su")).Sum(line => int.Parse(line.Split('\t')[1])), 0, promised);
        }

        Execute("cc",
            [$"-DREAL={(precision == CPrecision.SinglePrecision ? "float" : "double")}", "main.c", "law.o", "-lm", "-o", "law"]);
        return [.. Outputs(states).Chunk(law.Problem.ControlCount)];
    }

    /// <summary>The same for any program with one input and one output, whose results follow each other.</summary>
    private protected double[] Run(Routine program, CPrecision precision, double[][] inputs)
    {
        var c = new CDialect(precision);
        File.WriteAllText(
            PathOf("law.h"),
            $"#include <math.h>\n#define LAW_STATES {program.Parameters[0].Length}\n#define HJBLEARN_TABLE\n" +
            $"#define LAW_CONTROLS {program.Parameters[1].Length}\n{CDialect.Macros}\n" +
            $"{new CPrinter(c, (program, "law_control"))}");
        File.WriteAllText(PathOf("main.c"), Driver);
        Execute("cc", ["-std=c99", "-ffp-contract=off", $"-DREAL={c.Real}", "main.c", "-lm", "-o", "law"]);
        return [.. Outputs(inputs)];
    }

    protected IEnumerable<double> Outputs(double[][] states)
    {
        string input = string.Join(' ', states.SelectMany(x => x).Select(value => value.ToString(CultureInfo.InvariantCulture)));
        return Execute(PathOf("law"), [], input).Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => double.Parse(line, CultureInfo.InvariantCulture));
    }

    protected string Execute(string program, string[] arguments, string input = "")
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
    protected sealed class CompilerTheoryAttribute : TheoryAttribute
    {
        public CompilerTheoryAttribute() =>
            Skip = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
                .Any(folder => File.Exists(Path.Combine(folder, "cc")))
                ? null
                : "There is no cc on the path.";
    }
}
