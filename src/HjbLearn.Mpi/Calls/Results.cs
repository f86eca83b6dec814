using System.Text.Json;

namespace HjbLearn.Mpi.Calls;

/// <summary>A call's result as the parts that the leader sends: a law as in its file, and samples as in a checkpoint.</summary>
internal static class Results
{
    /// <summary>A dataset can outgrow the 2 GB of one message. At this size a message's overhead no longer counts.</summary>
    private const int PartBytes = 1 << 22;

    public static IEnumerable<byte[]> Encode(FeedbackLaw law) => [Job.Bytes(writer => LawWriter.Write(writer.BaseStream, law))];

    public static FeedbackLaw DecodeLaw(List<byte[]> parts)
    {
        using var document = JsonDocument.Parse(parts.Single());
        return new LawReader(new Field(document.RootElement, "")).Read();
    }

    /// <summary>The number of states, and then whole records, each after its origin.</summary>
    public static IEnumerable<byte[]> Encode(Dataset dataset)
    {
        yield return Job.Bytes(writer => writer.Write(dataset.StateCount));
        var records = new Queue<CheckpointRecord>(
            [.. dataset.Select(sample => new CheckpointRecord(0, sample, null)), .. dataset.Rejected.Select(Rejection)]);
        while (records.Count > 0)
        {
            yield return Job.Bytes(writer =>
            {
                while (writer.BaseStream.Length < PartBytes && records.TryDequeue(out CheckpointRecord record))
                {
                    byte[] bytes = Job.Bytes(record.Write);
                    writer.Write(record.Sample?.Trajectory ?? 0);
                    writer.Write(record.Sample?.Time ?? 0);
                    writer.Write(bytes.Length);
                    writer.Write(bytes);
                }
            });
        }

        static CheckpointRecord Rejection(RejectedStart start) => new(0, null, start);
    }

    public static Dataset DecodeDataset(List<byte[]> parts)
    {
        (List<Sample> samples, List<RejectedStart> rejected) = ([], []);
        foreach (byte[] part in parts.Skip(1))
        {
            using BinaryReader reader = Job.Reader(part);
            while (reader.BaseStream.Position < part.Length)
            {
                var origin = new SampleOrigin(reader.ReadInt64(), reader.ReadDouble());
                CheckpointRecord record = Job.Record(reader.ReadBytes(reader.ReadInt32()));
                if (record.Sample is { } sample)
                    samples.Add(sample.From(origin));
                else
                    rejected.Add(record.Rejected!);
            }
        }

        using BinaryReader head = Job.Reader(parts[0]);
        return new Dataset(samples, rejected, head.ReadInt32());
    }
}
