using System.Runtime.InteropServices;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Benchmarks;

/// <summary>Measures groups of rows and prints them as a Markdown table.</summary>
internal static class SpeedTable
{
    /// <summary>Runs the named groups, or the default ones. Returns the exit code.</summary>
    public static int Print(Group[] groups, string[] names)
    {
        if (names.Any(name => name != "all" && groups.All(group => group.Name != name)))
        {
            PrintUsage(groups);
            return 2;
        }

        Console.WriteLine(Hardware());
        Console.WriteLine();
        Console.WriteLine("| Work | HjbLearn | Compared with | Ratio | |");
        Console.WriteLine("|---|---|---|---|---|");
        bool wrong = false;
        bool Chosen(Group group) => names.Length == 0 ? group.ByDefault : names.Contains(group.Name) || names.Contains("all");
        foreach (Group group in groups.Where(Chosen))
        {
            foreach (Row row in group.Measure())
            {
                Console.WriteLine(row);
                wrong |= row.Wrong;
            }
        }

        return wrong ? 1 : 0;
    }

    private static void PrintUsage(Group[] groups)
    {
        Console.Error.WriteLine("Name any of these groups, or none for those with a star:");
        foreach (Group group in groups)
            Console.Error.WriteLine($"  {group.Name,-12}{(group.ByDefault ? '*' : ' ')} {group.Summary}");
        Console.Error.WriteLine($"  {"all",-13} every group");
        Console.Error.WriteLine("For the BenchmarkDotNet suites: suites [its options], such as suites --filter '*Kernel*'");
    }

    private static string Hardware()
    {
        const string CpuInfo = "/proc/cpuinfo";
        string? Field(string name) => File.ReadLines(CpuInfo).Select(line => line.Split(':', 2, StringSplitOptions.TrimEntries))
            .FirstOrDefault(pair => pair[0] == name)?[1];
        string processor = File.Exists(CpuInfo) && Field("model name") is { } model
            ? $"{model} (family {Field("cpu family")}, model {Field("model")})"
            : Environment.GetEnvironmentVariable("PROCESSOR_IDENTIFIER") ?? RuntimeInformation.ProcessArchitecture.ToString();
        string provider = FitCase.Route == LinearAlgebraRoute.MathNet ? $" on {LinearAlgebraControl.Provider}" : "";
        return $"{processor}, {Environment.ProcessorCount} cores, {TileKernel.Widest.Bits}-bit vectors, " +
            $"{GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 1e9:F0} GB; {RuntimeInformation.OSDescription}; " +
            $"{RuntimeInformation.FrameworkDescription}; route {FitCase.Route}{provider}";
    }
}
