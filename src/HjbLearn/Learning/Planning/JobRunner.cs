namespace HjbLearn.Learning.Planning;

/// <summary>Answers the requests of a cluster's leader, with the bits that the leader itself would find. Thread-safe.</summary>
internal sealed class JobRunner(LearningPlan plan)
{
    private readonly ILabeller _labeller = plan.Sampling.LabellerFor(plan.Problem);

    public byte[] Answer(byte[] request, CancellationToken cancellationToken)
    {
        using BinaryReader reader = Job.Reader(request);
        return Start.Read(reader).Solve(_labeller, plan.Sampling, cancellationToken) is { } record ? Job.Bytes(record.Write) : [];
    }
}
