namespace HjbLearn.Learning;

/// <summary>Answers the requests of a cluster's leader, with the bits that the leader itself would find. Thread-safe.</summary>
internal sealed class JobRunner(LearningPlan plan)
{
    private readonly PontryaginSolver _solver = new(plan.Continuous().Problem, plan.Sampling.Solver);

    public byte[] Answer(byte[] request, CancellationToken cancellationToken)
    {
        using BinaryReader reader = Job.Reader(request);
        return (JobKind)reader.ReadByte() switch
        {
            JobKind.Label => Job.Bytes(
                Labeller.Label(_solver, plan.Sampling, Start.Read(reader), keepPath: false, cancellationToken).Record.Write),
            JobKind.Relabel =>
                Labeller.Relabel(_solver, plan.Sampling, Offer.Read(reader), cancellationToken) is { } record
                    ? Job.Bytes(record.Write)
                    : [],
            _ => Optimum.Solve(_solver, reader.ReadNumbers(), cancellationToken) is { } optimum ? Job.Bytes(optimum.Write) : [],
        };
    }
}
