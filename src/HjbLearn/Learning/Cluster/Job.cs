namespace HjbLearn.Learning.Cluster;

/// <summary>The bytes of requests and replies. Every rank runs one build, so they are no format that has to last.</summary>
internal static class Job
{
    public static byte[] Bytes(Action<BinaryWriter> write)
    {
        using var buffer = new MemoryStream();
        using var writer = new BinaryWriter(buffer);
        write(writer);
        return buffer.ToArray();
    }

    public static BinaryReader Reader(byte[] bytes) => new(new MemoryStream(bytes));

    public static void WriteNumbers(this BinaryWriter writer, ReadOnlySpan<double> numbers)
    {
        writer.Write(numbers.Length);
        foreach (double number in numbers)
            writer.Write(number);
    }

    public static double[] ReadNumbers(this BinaryReader reader) => reader.ReadList(reader.ReadDouble);

    /// <summary>Reads a count, and then so many items.</summary>
    public static T[] ReadList<T>(this BinaryReader reader, Func<T> read)
    {
        var items = new T[reader.ReadInt32()];
        for (int i = 0; i < items.Length; i++)
            items[i] = read();
        return items;
    }

    /// <summary>A record that another rank wrote as a checkpoint would.</summary>
    public static CheckpointRecord Record(byte[] bytes) => CheckpointRecord.Decode(bytes)
        ?? throw new InvalidDataException("Another rank sent a label that is neither a finite sample nor a rejected start.");
}
