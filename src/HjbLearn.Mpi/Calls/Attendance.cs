namespace HjbLearn.Mpi.Calls;

/// <summary>What a rank brings to a call.</summary>
internal sealed record Attendance(CallIdentity Identity, Capacity Capacity)
{
    public static Attendance Decode(byte[] bytes)
    {
        using BinaryReader reader = Job.Reader(bytes);
        (string, string)[] Entries() => reader.ReadList(() => (reader.ReadString(), reader.ReadString()));
        return new(new(Entries(), Entries()), new(reader.ReadString(), reader.ReadInt32(), reader.ReadBoolean()));
    }

    public byte[] Encode() => Job.Bytes(writer =>
    {
        foreach ((string, string)[] entries in new[] { Identity.Settings, Identity.Arithmetic })
        {
            writer.Write(entries.Length);
            foreach ((string name, string value) in entries)
            {
                writer.Write(name);
                writer.Write(value);
            }
        }

        writer.Write(Capacity.Place);
        writer.Write(Capacity.Cores);
        writer.Write(Capacity.IsChosen);
    });
}
