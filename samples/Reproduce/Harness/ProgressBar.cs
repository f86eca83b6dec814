namespace HjbLearn.Samples;

/// <summary>
/// Draws progress on standard error: a bar that fills in place on a terminal, and one finished bar a stage where the output is
/// redirected. Thread-safe.
/// </summary>
internal sealed class ProgressBar : IProgress<LearningProgress>
{
    private const int Width = 30;

    private readonly Lock _gate = new();
    private string _shown = "";

    public void Report(LearningProgress value) =>
        Report(value.Stage == LearningStage.Sampling ? $"Sampling {value.Total}" : $"{value.Stage}", value.Fraction);

    /// <summary>Shows that a share of some work is done. A share of 1 ends the line.</summary>
    public void Report(string label, double fraction)
    {
        int filled = (int)(Width * fraction);
        string line = $"{label,-16} [{new string('#', filled)}{new string('.', Width - filled)}] {(int)(100 * fraction),3}%";
        lock (_gate)
        {
            if (line == _shown)
                return;
            _shown = line;
            if (!Console.IsErrorRedirected)
                Console.Error.Write('\r' + line + (fraction < 1 ? "" : Environment.NewLine));
            else if (fraction >= 1)
                Console.Error.WriteLine(line);
        }
    }
}
