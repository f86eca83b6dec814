namespace HjbLearn.Tests;

/// <summary>A clock whose timer runs out when the test says so, and never by itself.</summary>
internal sealed class Alarm : TimeProvider
{
    private Action? _strike;

    public void Strike() => Interlocked.Exchange(ref _strike, null)?.Invoke();

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        _strike = () => callback(state);
        return base.CreateTimer(callback, state, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }
}
