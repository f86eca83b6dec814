using System.Diagnostics;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Benchmarks;

/// <summary>Times a rank's labelling, fitting and messages, from around the seams that they pass through.</summary>
internal sealed class ClusterMeter : IProgress<LearningProgress>
{
    private readonly Stopwatch _fitting = new();
    private long _messageTicks;

    public double Labelling { get; private set; }

    public double Fitting => _fitting.Elapsed.TotalSeconds;

    public double Messages => Stopwatch.GetElapsedTime(0, Interlocked.Read(ref _messageTicks)).TotalSeconds;

    public int Tasks { get; private set; }

    public int Travelled { get; private set; }

    public void Report(LearningProgress value)
    {
        if (value is { Stage: LearningStage.Fitting, Fraction: < 1 })
            _fitting.Start();
        else
            _fitting.Stop();
    }

    public ITransport Watch(ITransport transport) => new Transport(transport, this);

    public ICluster Watch(ICluster cluster) => new Cluster(cluster, this);

    private void TimeMessage(Action work)
    {
        long started = Stopwatch.GetTimestamp();
        work();
        Interlocked.Add(ref _messageTicks, Stopwatch.GetTimestamp() - started);
    }

    private sealed class Cluster(ICluster inner, ClusterMeter meter) : ICluster
    {
        public Dataset Generate(
            LearningPlan plan, Func<LearningPlan, CancellationToken, Dataset> lead, CancellationToken token) =>
            inner.Generate(plan, Watch(lead), token);

        public FeedbackLaw Learn(
            LearningPlan plan, Func<LearningPlan, CancellationToken, FeedbackLaw> lead, CancellationToken token) =>
            inner.Learn(plan, Watch(lead), token);

        private Func<LearningPlan, CancellationToken, T> Watch<T>(Func<LearningPlan, CancellationToken, T> lead) =>
            (plan, token) =>
                lead(plan with { Sampling = plan.Sampling with { Ranks = new Ranks(plan.Sampling.Ranks!, meter) } }, token);
    }

    private sealed class Ranks(IRanks inner, ClusterMeter meter) : IRanks
    {
        public void Share(Workers workers, int count, Action<int> here, Func<int, byte[]> request, Action<int, byte[]> reply)
        {
            byte[] Request(int task)
            {
                byte[] bytes = [];
                meter.TimeMessage(() => bytes = request(task));
                meter.Travelled++;
                return bytes;
            }

            void Reply(int task, byte[] answer) => meter.TimeMessage(() => reply(task, answer));
            meter.Tasks += count;
            meter.Labelling += Timing.Seconds(() => inner.Share(workers, count, here, Request, Reply));
        }
    }

    private sealed class Transport(ITransport inner, ClusterMeter meter) : ITransport
    {
        public int Rank => inner.Rank;

        public int Size => inner.Size;

        public long BytesUnderWay => inner.BytesUnderWay;

        public void Send(int rank, byte[] bytes) => meter.TimeMessage(() => inner.Send(rank, bytes));

        public List<(int Rank, byte[] Bytes)> Poll()
        {
            List<(int, byte[])> arrived = [];
            meter.TimeMessage(() => arrived = inner.Poll());
            return arrived;
        }

        public void Close() => inner.Close();

        public void Abort(string reason) => inner.Abort(reason);
    }
}
