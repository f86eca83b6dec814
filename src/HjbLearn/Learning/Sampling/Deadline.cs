namespace HjbLearn.Learning.Sampling;

/// <summary>Stops work when a call's time is up or its caller cancels it, and tells the two apart.</summary>
internal sealed class Deadline : IDisposable
{
    /// <summary>About the most that a timer can wait.</summary>
    private static readonly TimeSpan Longest = TimeSpan.FromDays(49);

    private readonly CancellationTokenSource? _timer, _source;

    /// <param name="limit">The time from now; null for no limit.</param>
    /// <param name="clock">Measures it.</param>
    /// <param name="cancellationToken">The caller's.</param>
    public Deadline(TimeSpan? limit, TimeProvider clock, CancellationToken cancellationToken)
    {
        Caller = cancellationToken;
        _timer = limit < Longest ? new(limit.Value, clock) : null;
        _source = _timer is null ? null : CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, _timer.Token);
    }

    public CancellationToken Caller { get; }

    /// <summary>Cancelled by either.</summary>
    public CancellationToken Token => _source?.Token ?? Caller;

    public bool IsSet => _source is not null;

    /// <summary>Whether the time is up, and the caller still wants a result.</summary>
    public bool HasPassed => Token.IsCancellationRequested && !Caller.IsCancellationRequested;

    /// <summary>The result of some work, or else of what stands in for it when the time is up.</summary>
    public T Run<T>(Func<T> work, Func<T> cutShort)
    {
        try
        {
            return work();
        }
        catch (OperationCanceledException) when (Token.IsCancellationRequested)
        {
            // The caller's own token, and not the deadline's, goes into the exception.
            Caller.ThrowIfCancellationRequested();
            return cutShort();
        }
    }

    public void Dispose()
    {
        _source?.Dispose();
        _timer?.Dispose();
    }
}
