namespace HjbLearn.Learning.Sampling;

/// <summary>A state to label. Whatever its label depends on, beyond the settings, must go through <see cref="Write"/>.</summary>
/// <param name="Index">Its key in a checkpoint.</param>
/// <param name="State">The state.</param>
/// <param name="KeepHessian">Whether its Hessian is wanted.</param>
/// <param name="Origin">The trajectory that it was taken from, if any.</param>
internal readonly record struct Start(int Index, double[] State, bool KeepHessian, SampleOrigin? Origin = null)
{
    public static Start Read(BinaryReader reader) => new(
        reader.ReadInt32(), reader.ReadNumbers(), reader.ReadBoolean(),
        reader.ReadBoolean() ? new SampleOrigin(reader.ReadInt64(), reader.ReadDouble()) : null);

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
    }
}
