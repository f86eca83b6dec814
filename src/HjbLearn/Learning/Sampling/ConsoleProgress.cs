using System.Globalization;

namespace HjbLearn.Learning.Sampling;

/// <summary>
/// Shows one call's progress as text. On a terminal each round has one line, which is redrawn in place. Anywhere else nothing
/// can be redrawn, so there is a plain line for each round, and further ones while it lasts.
/// </summary>
/// <param name="writer">Where to.</param>
/// <param name="isTerminal">Whether that is one.</param>
/// <param name="clock">The time that is shown, which also spaces the lines.</param>
internal sealed class ConsoleProgress(TextWriter writer, bool isTerminal, TimeProvider clock) : IProgress<LearningProgress>
{
    /// <summary>The whole line then fits in 80 columns. One that wrapped could not be redrawn.</summary>
    private const int BarWidth = 30;

    /// <summary>The least seconds between two drawings. A slow terminal would hold up the work for more.</summary>
    private const double RedrawInterval = 0.1;

    /// <summary>The same for a log. It rises to the share of the time so far, so that hours take few lines.</summary>
    private const double LogInterval = 0.8, LogShare = 0.02;

    private readonly long _started = clock.GetTimestamp();
    private (LearningProgress Progress, double Seconds)? _shown;
    private LearningProgress _last;

    /// <summary>Standard error, which leaves a program's own output clean.</summary>
    public static ConsoleProgress OnStandardError() => new(Console.Error, !Console.IsErrorRedirected, TimeProvider.System);

    private double Seconds => clock.GetElapsedTime(_started).TotalSeconds;

    public void Report(LearningProgress value)
    {
        if (value.Round != _last.Round)
            EndLine();
        _last = value;
        double interval = isTerminal ? RedrawInterval : Math.Max(LogInterval, LogShare * Seconds);
        if (!(Seconds - _shown?.Seconds < interval))
            Draw();
    }

    /// <summary>Shows the last report, and leaves the cursor on a new line.</summary>
    public void EndLine()
    {
        if (_shown is not { } shown)
            return;
        if (shown.Progress != _last)
            Draw();
        if (isTerminal)
            writer.WriteLine();
        _shown = null;
    }

    private void Draw()
    {
        _shown = (_last, Seconds);
        string bar = new string('#', (int)(BarWidth * _last.Fraction)).PadRight(BarWidth, '.');
        string count =
            _last.Stage == LearningStage.Fitting ? $"{(int)(100 * _last.Fraction)}%" : $"{_last.Completed}/{_last.Total}";
        string line = string.Create(
            CultureInfo.InvariantCulture, $"Round {_last.Round,-2} {_last.Stage,-8} [{bar}] {count,13} {Seconds,7:F1} s");
        writer.Write(isTerminal ? '\r' + line : line + writer.NewLine);
    }
}
