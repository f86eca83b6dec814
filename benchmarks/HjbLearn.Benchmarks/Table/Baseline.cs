using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>The results of one suite of the SciPy baseline.</summary>
internal sealed class Baseline
{
    private readonly Dictionary<string, JsonElement> _cases = [];

    /// <summary>Runs <c>labels</c>, <c>fits</c> or <c>kernels</c>. If it cannot run, says why, and every figure is NaN.</summary>
    public Baseline(string suite)
    {
        try
        {
            foreach (string line in Output(Path.Combine(TestFiles.Root, "benchmarks", "baseline", "run"), suite))
            {
                JsonElement result = JsonElement.Parse(line);
                _cases[result.GetProperty("case").GetString()!] = result;
            }
        }
        catch (Exception error) when (error is Win32Exception or InvalidOperationException)
        {
            Console.Error.WriteLine($"The baseline needs /usr/bin/python3 with SciPy and SymPy. {error.Message}");
        }
    }

    public double this[string name, string field] =>
        _cases.TryGetValue(name, out JsonElement result) ? result.GetProperty(field).GetDouble() : double.NaN;

    /// <summary>Runs a program to its end and returns the lines that it printed.</summary>
    public static string[] Output(string program, params IEnumerable<string> arguments)
    {
        using Process process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true })!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            : throw new InvalidOperationException($"{program} ended with exit code {process.ExitCode}.");
    }
}
