namespace HjbLearn.Fitting.Reporting;

/// <summary>
/// Turns counts of operations into reports in thousandths, which never fall and reach the end only when the fit does.
/// </summary>
internal sealed class FitProgress(IProgress<LearningProgress>? progress)
{
    private const int Total = 1000;

    private int _reported = -1;
    private double _done;
    private double _perOperation;

    /// <summary>
    /// Spreads what is left of the bar over this many operations. A fit that changes its method calls this again.
    /// </summary>
    public void Expect(double operations)
    {
        _perOperation = (Total - _done) / Math.Max(operations, 1);
        Add(0);
    }

    /// <summary>The same workers, with their operations counted if anyone listens.</summary>
    public Workers Watch(Workers workers) => progress is null ? workers : workers with { OnWork = Add };

    public void Finish() => Report(Total);

    private void Add(double operations)
    {
        _done = Math.Min(_done + operations * _perOperation, Total - 1);
        Report((int)_done);
    }

    private void Report(int completed)
    {
        if (completed <= _reported)
            return;
        _reported = completed;
        progress?.Report(new LearningProgress(LearningStage.Fitting, completed, Total));
    }
}
