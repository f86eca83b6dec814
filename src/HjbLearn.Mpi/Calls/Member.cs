using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Calls;

/// <summary>One rank of a job. It counts the program's calls, and takes the leader's or a worker's part in each.</summary>
internal sealed class Member(Messenger messenger) : ICluster
{
    private int _calls, _isInCall;

    public int Rank => messenger.Rank;

    public int Size => messenger.Size;

    public Dataset Generate(
        LearningPlan plan, Func<LearningPlan, CancellationToken, Dataset> lead, CancellationToken cancellationToken) =>
        Call(nameof(Generate), plan, lead, Results.Encode, Results.DecodeDataset, cancellationToken);

    public FeedbackLaw Learn(
        LearningPlan plan, Func<LearningPlan, CancellationToken, FeedbackLaw> lead, CancellationToken cancellationToken) =>
        Call(nameof(Learn), plan, lead, Results.Encode, Results.DecodeLaw, cancellationToken);

    private T Call<T>(
        string name, LearningPlan plan, Func<LearningPlan, CancellationToken, T> lead, Func<T, IEnumerable<byte[]>> encode,
        Func<List<byte[]>, T> decode, CancellationToken cancellationToken)
    {
        if (Interlocked.Exchange(ref _isInCall, 1) == 1)
        {
            throw new InvalidOperationException(
                $"{name}() was called with WithCluster while another such call was under way. The ranks pair their calls by " +
                "their order, so make them one after another.");
        }

        try
        {
            var own = new Attendance(CallIdentity.Of(name, plan), Capacity.Here(plan.Sampling.MaxThreads));
            int call = ++_calls;
            if (Rank == Messenger.Leader)
            {
                using var leader = new LeaderCall(messenger, call, cancellationToken);
                return leader.Run(own, plan, lead, encode);
            }

            using var worker = new WorkerCall(messenger, call, plan, cancellationToken);
            return decode(worker.Run(own));
        }
        finally
        {
            Volatile.Write(ref _isInCall, 0);
        }
    }
}
