namespace HjbLearn.Learning.Sampling;

/// <summary>A state to label. Its record depends on this and the settings alone, so any thread or rank may solve it.</summary>
/// <param name="Index">Its key in a checkpoint.</param>
/// <param name="State">The state.</param>
/// <param name="KeepHessian">Whether its Hessian is wanted.</param>
/// <param name="Origin">The trajectory that it was taken from, if any. Only other starts give samples along their own.</param>
internal sealed record Start(int Index, double[] State, bool KeepHessian, SampleOrigin? Origin = null)
{
    /// <summary>
    /// About so many rough samples carry a fit from the start to the equilibrium. More slow it, for little gain.
    /// </summary>
    public const int RoughSamples = 5;

    /// <summary>
    /// Their tolerance, and their least distance in half-widths. It bounds the error of a scheme of lower order, so they are far
    /// better than any fit in many states; and they seldom take a finer mesh, so they cost a fraction of the solve.
    /// </summary>
    private const double Rough = 1e-3;

    /// <summary>Whether its trajectory is wanted even where minima have no rivals.</summary>
    public bool KeepGuide { get; init; }

    /// <summary>Neighbours' trajectories to follow in place of a search, nearest first.</summary>
    public Guide[] Offered { get; init; } = [];

    /// <summary>The label that those must beat, with its trajectory if that was kept. A rejected start's is infinite.</summary>
    public (double Value, Guide? Guide) ToBeat { get; init; }

    public static Start Read(BinaryReader reader)
    {
        Guide[] ReadGuides() => reader.ReadList(() => new Guide(reader.ReadNumbers(), reader.ReadNumbers()));
        return new(
            reader.ReadInt32(), reader.ReadNumbers(), reader.ReadBoolean(),
            reader.ReadBoolean() ? new SampleOrigin(reader.ReadInt64(), reader.ReadDouble()) : null)
        {
            KeepGuide = reader.ReadBoolean(),
            ToBeat = (reader.ReadDouble(), ReadGuides().SingleOrDefault()),
            Offered = ReadGuides(),
        };
    }

    /// <summary>Writes it for another rank of a cluster.</summary>
    public void Write(BinaryWriter writer)
    {
        writer.Write(Index);
        writer.WriteNumbers(State);
        writer.Write(KeepHessian);
        writer.Write(Origin is not null);
        if (Origin is { } origin)
        {
            writer.Write(origin.Trajectory);
            writer.Write(origin.Time);
        }

        writer.Write(KeepGuide);
        writer.Write(ToBeat.Value);
        foreach (Guide[] guides in (Guide[][])[ToBeat.Guide is { } own ? [own] : [], Offered])
        {
            writer.Write(guides.Length);
            foreach (Guide guide in guides)
            {
                writer.WriteNumbers(guide.Times);
                writer.WriteNumbers(guide.Points);
            }
        }
    }

    /// <summary>Its label, or its rejection. Null where offered trajectories lead to nothing cheaper.</summary>
    public CheckpointRecord? Solve(ILabeller labeller, SamplingSettings settings, CancellationToken token)
    {
        (ISolution? found, string? failure) = Offered is []
            ? labeller.Search(State, KeepHessian, token)
            : (labeller.Undercut(State, ToBeat.Value, ToBeat.Guide, Offered, KeepHessian, token), null);
        if (found is null)
            return failure is null ? null : new(Index, null, new RejectedStart([.. State], failure));

        Plant plant = labeller.Problem.Plant;
        Sample Kept(Sample whole) =>
            KeepHessian ? whole.WithDirections(settings.HessianDirections, plant) : whole.WithoutHessian();
        IEnumerable<Sample> later = Origin is not null ? []
            : settings.SamplesAlong is > 0 and int count ? found.Along(count, KeepHessian, token)
            : settings.TakesRoughSamplesAlong ? found.RoughlyAlong(RoughSamples + 1, Rough, Rough, token)
            : [];
        return new(Index, Kept(found.Label), null)
        {
            Along = [.. later.Select(sample => Kept(sample.On(plant.Turns)))],
            Guide = KeepGuide || found.HasRivals ? found.Guide : null,
        };
    }
}
