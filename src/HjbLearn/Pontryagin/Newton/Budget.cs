namespace HjbLearn.Pontryagin.Newton;

/// <summary>The work and memory that one solve may use. Counting work, not time, keeps results the same on every run.</summary>
internal sealed class Budget
{
    /// <summary>1 GB for one sweep's matrices.</summary>
    private const long MaxDoubles = 1L << 27;

    /// <summary>A mesh of so many intervals is no sign of trouble, however many states make it large.</summary>
    private const int AlwaysAllowed = 100;

    /// <summary>
    /// No attempt is abandoned for fewer steps than these, however small the budget: a hard descent takes as many.
    /// </summary>
    private const long LeastAllowance = 20_000;

    private long _limit, _allowed;
    private CancellationToken _cancellationToken;

    /// <summary>The collocation intervals linearised so far.</summary>
    public long Spent { get; private set; }

    public double ShareSpent => (double)Spent / _limit;

    public void Reset(long steps, CancellationToken cancellationToken) =>
        (Spent, _limit, _allowed, _cancellationToken) = (0, steps, steps, cancellationToken);

    /// <summary>Gives what follows a share of the whole, so that one hopeless attempt cannot starve the others.</summary>
    public void Allow(double share) => _allowed = Math.Min(_limit, Spent + Math.Max(LeastAllowance, (long)(share * _limit)));

    /// <summary>Runs an attempt that has an alternative, on a share of the whole at most. Null if that is used up.</summary>
    public T? Try<T>(double share, Func<T?> attempt)
        where T : class
    {
        long outer = _allowed;
        Allow(share);
        _allowed = Math.Min(_allowed, outer);
        try
        {
            return attempt();
        }
        catch (ExhaustedException) when (Spent > _allowed && Spent <= outer)
        {
            return null;
        }
        finally
        {
            _allowed = outer;
        }
    }

    public void ThrowIfCancelled() => _cancellationToken.ThrowIfCancellationRequested();

    /// <exception cref="ExhaustedException">The attempt must stop.</exception>
    public void Spend(int intervals, long doublesEach)
    {
        ThrowIfCancelled();
        if ((Spent += intervals) > _allowed)
            throw new ExhaustedException($"it used up its {_limit} collocation steps (SolverOptions.MaxSteps)");
        if (intervals > AlwaysAllowed && intervals * doublesEach > MaxDoubles)
        {
            throw new ExhaustedException(
                $"its mesh of {intervals} intervals would need {intervals * doublesEach >> 17} MB");
        }
    }

    internal sealed class ExhaustedException(string message) : Exception(message);
}
