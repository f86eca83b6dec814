using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace HjbLearn.Formats.Checkpoints;

/// <summary>What a read of a checkpoint's frame found.</summary>
internal enum FrameState
{
    Whole,

    /// <summary>The file ends before the frame does, as after a kill.</summary>
    Torn,

    /// <summary>A checksum is wrong.</summary>
    Damaged,
}

/// <summary>
/// The envelope of all that a checkpoint holds: the payload's length, a checksum of the length, the payload, and its checksum.
/// With its own checksum, a damaged length cannot pass for the end of the file, and the next frame can be found after it.
/// </summary>
internal static class CheckpointFrame
{
    private const int Word = sizeof(uint);

    public static byte[] Encode(Action<BinaryWriter> writePayload)
    {
        using var buffer = new MemoryStream();
        using var writer = new BinaryWriter(buffer);
        buffer.Position = 2 * Word;
        writePayload(writer);
        writer.Write(0u);

        byte[] bytes = buffer.ToArray();
        Span<byte> frame = bytes;
        BinaryPrimitives.WriteInt32LittleEndian(frame, frame.Length - 3 * Word);
        BinaryPrimitives.WriteUInt32LittleEndian(frame[Word..], Checksum(frame[..Word]));
        BinaryPrimitives.WriteUInt32LittleEndian(frame[^Word..], Checksum(frame[(2 * Word)..^Word]));
        return bytes;
    }

    /// <summary>Reads a frame and moves past it; if its length is damaged, moves on by one byte.</summary>
    public static FrameState Read(Stream file, long fileLength, out byte[] payload)
    {
        payload = [];
        long start = file.Position;
        if (fileLength - start < 2 * Word)
            return FrameState.Torn;

        Span<byte> head = stackalloc byte[2 * Word];
        file.ReadExactly(head);
        uint length = BinaryPrimitives.ReadUInt32LittleEndian(head);
        if (Checksum(head[..Word]) != BinaryPrimitives.ReadUInt32LittleEndian(head[Word..]) || length > Array.MaxLength)
        {
            file.Position = start + 1;
            return FrameState.Damaged;
        }

        if (fileLength - start - 3 * Word < length)
            return FrameState.Torn;

        payload = new byte[length];
        file.ReadExactly(payload);
        file.ReadExactly(head[..Word]);
        return Checksum(payload) == BinaryPrimitives.ReadUInt32LittleEndian(head) ? FrameState.Whole : FrameState.Damaged;
    }

    public static void WriteText(BinaryWriter writer, string text)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        writer.Write(bytes.Length);
        writer.Write(bytes);
    }

    public static string ReadText(BinaryReader reader) => Encoding.UTF8.GetString(reader.ReadBytes(ReadCount(reader, 1)));

    /// <summary>Reads the length of a list, and checks that the rest of the payload could hold it.</summary>
    /// <exception cref="EndOfStreamException">It could not.</exception>
    public static int ReadCount(BinaryReader reader, int bytesEach)
    {
        long count = reader.ReadUInt32();
        return count * bytesEach <= reader.BaseStream.Length - reader.BaseStream.Position
            ? (int)count
            : throw new EndOfStreamException();
    }

    /// <summary>CRC-32C.</summary>
    internal static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        uint crc = uint.MaxValue;
        foreach (byte next in bytes)
            crc = BitOperations.Crc32C(crc, next);
        return ~crc;
    }
}
