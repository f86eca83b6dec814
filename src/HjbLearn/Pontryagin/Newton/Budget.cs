namespace HjbLearn.Pontryagin.Newton;

/// <summary>The work and memory that one solve may use. Counting work, not time, keeps results the same on every run.</summary>
internal sealed class Budget
{
    /// <summary>1 GB for one sweep's matrices.</summary>
    private const long MaxDoubles = 1L << 27;

    private long _limit;
    private CancellationToken _cancellationToken;

    /// <summary>The collocation intervals linearised so far.</summary>
    public long Spent { get; private set; }

    public double ShareSpent => (double)Spent / _limit;

    public void Reset(long steps, CancellationToken cancellationToken) =>
        (Spent, _limit, _cancellationToken) = (0, steps, cancellationToken);

    /// <exception cref="ExhaustedException">The solve must stop.</exception>
    public void Spend(int intervals, int doublesEach)
    {
        _cancellationToken.ThrowIfCancellationRequested();
        if ((Spent += intervals) > _limit)
            throw new ExhaustedException($"it used up its {_limit} collocation steps (SolverOptions.MaxSteps)");
        if ((long)intervals * doublesEach > MaxDoubles)
        {
            throw new ExhaustedException(
                $"its mesh of {intervals} intervals would need {(long)intervals * doublesEach >> 17} MB");
        }
    }

    internal sealed class ExhaustedException(string message) : Exception(message);
}
