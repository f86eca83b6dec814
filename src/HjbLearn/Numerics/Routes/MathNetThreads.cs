using MathNet.Numerics;

namespace HjbLearn.Numerics.Routes;

/// <summary>
/// Holds Math.NET to a call's limit on threads, until disposed. Its setting is one for the whole process, so the least limit of
/// the calls that are running holds, and the last of them to end puts the setting back.
/// </summary>
internal sealed class MathNetThreads : IDisposable
{
    private static readonly Lock Gate = new();
    private static readonly List<MathNetThreads> Running = [];
    private static int _own;

    private readonly int _limit;

    private MathNetThreads(int limit) => _limit = limit;

    /// <summary>Null, and no change, where there is no limit.</summary>
    public static MathNetThreads? Limit(int? maxThreads)
    {
        if (maxThreads is not { } limit)
            return null;
        lock (Gate)
        {
            if (Running.Count == 0)
                _own = Control.MaxDegreeOfParallelism;
            Running.Add(new(limit));
            Apply();
            return Running[^1];
        }
    }

    public void Dispose()
    {
        lock (Gate)
        {
            if (Running.Remove(this))
                Apply();
        }
    }

    /// <summary>Each assignment has Math.NET set its providers up again, so none is made in vain.</summary>
    private static void Apply()
    {
        int threads = Running.Select(call => call._limit).Append(_own).Min();
        if (threads != Control.MaxDegreeOfParallelism)
            Control.MaxDegreeOfParallelism = threads;
    }
}
