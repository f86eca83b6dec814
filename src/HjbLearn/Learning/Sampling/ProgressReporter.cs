using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace HjbLearn.Learning.Sampling;

/// <summary>
/// Tells a user's listener of every stage of a call, one report at a time, each with its round. Where one unit of work takes
/// long, it repeats the last report, so that a listener can tell a slow call from one that hangs.
/// </summary>
internal sealed class ProgressReporter : IProgress<LearningProgress>, IDisposable
{
    /// <summary>A little under a second, so that a thread which wakes late is still in time.</summary>
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(0.9);

    private readonly IProgress<LearningProgress>? _listener;
    private readonly ConsoleProgress? _console;
    private readonly Lock _gate = new();
    private readonly ManualResetEventSlim _ended = new();

    /// <summary>It has its own, since the work keeps the pool's threads busy.</summary>
    private readonly Thread? _repeater;

    private LearningProgress _last = new(LearningStage.Sampling, 0, 1);
    private int _round = 1;
    private long _lastTime = Stopwatch.GetTimestamp();

    /// <summary>What the listener threw on the repeater's thread, which would end the process there.</summary>
    private ExceptionDispatchInfo? _failure;

    public ProgressReporter(IProgress<LearningProgress>? listener, ConsoleProgress? console)
    {
        (_listener, _console) = (listener, console);
        _repeater = listener is null && console is null ? null : new(Repeat) { IsBackground = true };
        _repeater?.Start();
    }

    /// <summary>The stages that begin from now on belong to another round.</summary>
    public void NextRound() => _round++;

    /// <summary>Begins a stage of so many units, for each of which <see cref="Advance"/> is then called.</summary>
    public void Begin(LearningStage stage, int total)
    {
        if (total > 0)
            Report(new(stage, 0, total));
    }

    /// <summary>Thread-safe.</summary>
    public void Advance()
    {
        lock (_gate)
            Send(_last with { Completed = _last.Completed + 1 });
    }

    public void Report(LearningProgress value)
    {
        lock (_gate)
            Send(value with { Round = _round });
    }

    /// <summary>No report follows.</summary>
    public void Dispose()
    {
        _ended.Set();
        _repeater?.Join();
        _ended.Dispose();
        _console?.EndLine();
    }

    private void Send(LearningProgress value)
    {
        _failure?.Throw();
        (_last, _lastTime) = (value, Stopwatch.GetTimestamp());
        _console?.Report(value);
        _listener?.Report(value);
    }

    private void Repeat()
    {
        for (TimeSpan wait = LongestSilence; _failure is null && !_ended.Wait(wait);)
        {
            lock (_gate)
            {
                wait = LongestSilence - Stopwatch.GetElapsedTime(_lastTime);
                if (wait > TimeSpan.Zero)
                    continue;
                wait = LongestSilence;
                try
                {
                    Send(_last);
                }
                catch (Exception error)
                {
                    _failure = ExceptionDispatchInfo.Capture(error);
                }
            }
        }
    }
}
