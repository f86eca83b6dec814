namespace HjbLearn.Learning.Sampling;

/// <summary>Neighbours' trajectories for a start to follow, in case one leads to a cheaper minimum than its label's.</summary>
/// <param name="Start">The start.</param>
/// <param name="Value">Its label's value; infinite if it was rejected.</param>
/// <param name="Own">Its label's trajectory, if that was kept.</param>
/// <param name="Guides">The neighbours' trajectories, nearest first.</param>
internal sealed record Offer(Start Start, double Value, Guide? Own, Guide[] Guides)
{
    public static Offer Read(BinaryReader reader)
    {
        Guide[] ReadGuides() => reader.ReadList(() => new Guide(reader.ReadNumbers(), reader.ReadNumbers()));
        return new(Start.Read(reader), reader.ReadDouble(), ReadGuides().SingleOrDefault(), ReadGuides());
    }

    /// <summary>Writes it for another rank of a cluster.</summary>
    public void Write(BinaryWriter writer)
    {
        Start.Write(writer);
        writer.Write(Value);
        foreach (Guide[] guides in (Guide[][])[Own is null ? [] : [Own], Guides])
        {
            writer.Write(guides.Length);
            foreach (Guide guide in guides)
            {
                writer.WriteNumbers(guide.Times);
                writer.WriteNumbers(guide.Points);
            }
        }
    }
}
