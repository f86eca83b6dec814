using System.Diagnostics;

namespace HjbLearn.Benchmarks;

/// <summary>One fit in a new process, so that the peak memory is its own. Its time includes compiling the code.</summary>
/// <param name="Case">The fit.</param>
/// <param name="Terms">The size of its basis.</param>
/// <param name="Seconds">Its time.</param>
/// <param name="BytesBefore">The resident memory of the process with the data made, before the fit.</param>
/// <param name="PeakBytes">The peak resident memory of the process.</param>
/// <param name="LongestSilence">The longest time between two progress reports, in seconds.</param>
internal sealed record IsolatedFit(
    FitCase Case, int Terms, double Seconds, double BytesBefore, double PeakBytes, double LongestSilence)
{
    public const string Command = "isolated-fit";

    public string Title => $"Fit, {Case.Title(Terms)}";

    public string Summary =>
        $"{Timing.Format(Seconds)}; peak {PeakBytes / 1e6:F0} MB, of which {BytesBefore / 1e6:F0} before the fit; " +
        $"progress at least every {Timing.Format(LongestSilence)}";

    public static IsolatedFit Run(FitCase fit)
    {
        string host = Environment.ProcessPath!;
        string[] program = Path.GetFileNameWithoutExtension(host) == "dotnet" ? [typeof(IsolatedFit).Assembly.Location] : [];
        string[] lines = Baseline.Output(host, [.. program, Command, fit.Name, $"{fit.Degree}", $"{fit.Samples}"]);
        double[] figures = [.. lines.Select(double.Parse)];
        return new IsolatedFit(fit, (int)figures[0], figures[1], figures[2], figures[3], figures[4]);
    }

    /// <summary>The child's side: fits, and prints the figures one a line.</summary>
    public static void RunHere(string[] arguments)
    {
        var fit = new FitCase(arguments[0], int.Parse(arguments[1]), int.Parse(arguments[2]));
        (Dataset data, Regression regression) = (fit.Data(), fit.Regression());
        long before = Environment.WorkingSet;
        var silence = new SilenceMeter();
        int terms = 0;
        double seconds = Timing.Seconds(() => terms = regression.WithProgress(silence).Fit(data, fit.Box).Coefficients.Length);
        using var process = Process.GetCurrentProcess();
        Console.WriteLine(string.Join('\n', terms, seconds, before, process.PeakWorkingSet64, silence.Longest));
    }

    private sealed class SilenceMeter : IProgress<LearningProgress>
    {
        private readonly Stopwatch _sinceReport = Stopwatch.StartNew();

        public double Longest { get; private set; }

        public void Report(LearningProgress value)
        {
            Longest = Math.Max(Longest, _sinceReport.Elapsed.TotalSeconds);
            _sinceReport.Restart();
        }
    }
}
