namespace HjbLearn.Learning;

/// <summary>Answers the requests of a cluster's leader, with the bits that the leader itself would find. Thread-safe.</summary>
internal sealed class JobRunner(LearningPlan plan)
{
    private readonly PontryaginSolver _solver = new(plan.Continuous().Problem, plan.Sampling.Solver);

    public byte[] Answer(byte[] request, CancellationToken cancellationToken)
    {
        using BinaryReader reader = Job.Reader(request);
        if ((JobKind)reader.ReadByte() == JobKind.Label)
        {
            return Job.Bytes(
                Labeller.Label(_solver, plan.Sampling, Start.Read(reader), keepPath: false, cancellationToken).Record.Write);
        }

        return Optimum.Solve(_solver, reader.ReadNumbers(), cancellationToken) is { } optimum ? Job.Bytes(optimum.Write) : [];
    }
}
