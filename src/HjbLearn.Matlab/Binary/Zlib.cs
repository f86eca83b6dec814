using System.Buffers.Binary;
using System.IO.Compression;

namespace HjbLearn.Matlab;

/// <summary>Inflates zlib streams, and proves them whole.</summary>
internal static class Zlib
{
    private const string Fault = "Compressed data in it fail their checksum.";
    private const int BlockLength = 1 << 14;
    private const uint AdlerModulus = 65521;

    /// <summary>Receives the inflated bytes, in blocks that are full but for the last.</summary>
    public delegate void Sink(ReadOnlySpan<byte> block);

    /// <summary>Returns the inflated length.</summary>
    /// <remarks>ZLibStream takes a stream that stops short for one that ends, so the Adler-32 sum is checked here.</remarks>
    public static long Inflate(ReadOnlySpan<byte> compressed, Sink? sink = null)
    {
        using var stream = new ZLibStream(new MemoryStream(compressed.ToArray()), CompressionMode.Decompress);
        Span<byte> block = stackalloc byte[BlockLength];
        ulong low = 1, high = 0;
        long total = 0;
        while (ReadBlock(stream, block) is > 0 and int length)
        {
            foreach (byte next in block[..length])
                high += low += next;
            (low, high, total) = (low % AdlerModulus, high % AdlerModulus, total + length);
            sink?.Invoke(block[..length]);
        }

        // Some writers pad the stream to a multiple of 8 bytes.
        Span<byte> sum = stackalloc byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(sum, (uint)((high << 16) | low));
        ByteCursor.Require(compressed[Math.Max(0, compressed.Length - sum.Length - 7)..].IndexOf(sum) >= 0, Fault);
        return total;
    }

    private static int ReadBlock(ZLibStream stream, Span<byte> block)
    {
        try
        {
            return stream.ReadAtLeast(block, block.Length, throwOnEndOfStream: false);
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw new InvalidDataException(Fault, error);
        }
    }
}
