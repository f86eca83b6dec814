namespace HjbLearn.Support;

/// <summary>
/// A value that the first thread to ask for it computes. Unlike <see cref="Lazy{T}"/>, both the work and the wait for it can be
/// cancelled, and the next to ask then begins again.
/// </summary>
internal sealed class Once<T>
{
    /// <summary>How long a waiting thread may go without seeing its cancellation.</summary>
    private const int PatienceInMilliseconds = 20;

    private readonly Lock _lock = new();
    private volatile bool _isKnown;
    private T? _value;

    public T Get<TArgument>(TArgument argument, Func<TArgument, CancellationToken, T> compute, CancellationToken token)
    {
        while (!_isKnown)
        {
            token.ThrowIfCancellationRequested();
            if (!_lock.TryEnter(PatienceInMilliseconds))
                continue;
            try
            {
                if (!_isKnown)
                    _value = compute(argument, token);
                _isKnown = true;
            }
            finally
            {
                _lock.Exit();
            }
        }

        return _value!;
    }
}
