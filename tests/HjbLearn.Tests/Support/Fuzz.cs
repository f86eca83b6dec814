using CsCheck;

namespace HjbLearn.Tests;

/// <summary>Repeatable property tests of file readers.</summary>
internal static class Fuzz
{
    // The files are a few kilobytes. A reader that believed a damaged length would take far more than this.
    private const long MaxAllocatedBytes = 32 << 20;

    private static readonly Gen<byte[]> Filling = Gen.OneOf(
        Gen.Byte.Array[1, 4],
        Gen.OneOf<byte>(0, 1, 0x7F, 0x80, 0xFF).Array[1, 8],
        Gen.OneOf(",;\"\t\n\r .-e#xVgh_0123456789"u8.ToArray()).Array[1, 3]);

    /// <summary>Copies of a file with up to three runs of bytes overwritten, inserted or removed.</summary>
    public static Gen<byte[]> Mutations(byte[] original) =>
        Gen.Select(Gen.Int[0, 5], Gen.UInt[0, (uint)original.Length - 1], Filling).Array[1, 3].Select(edits =>
        {
            List<byte> bytes = [.. original];
            foreach ((int kind, uint position, byte[] filling) in edits)
            {
                // Most edits overwrite, since one that shifts a binary file is found out at once.
                int start = Math.Min((int)position, bytes.Count);
                if (kind != 0)
                    bytes.RemoveRange(start, Math.Min(filling.Length, bytes.Count - start));
                if (kind != 1)
                    bytes.InsertRange(start, filling);
            }

            return bytes.ToArray();
        });

    /// <summary>Requires a reader to give sound samples or our own exception, within modest memory. Null if it refused.</summary>
    public static Dataset? ReadOrRefuse(Func<string, Dataset> read, string path)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Dataset? dataset = null;
        try
        {
            dataset = read(path);
        }
        catch (HjbFormatException error)
        {
            Assert.StartsWith(path, error.Message);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MaxAllocatedBytes);

        // The public constructor checks every size and number.
        foreach (Sample sample in dataset ?? Enumerable.Empty<Sample>())
            _ = new Sample(sample.State.AsSpan(), sample.Value, sample.Gradient.AsSpan(), sample.Hessian);
        return dataset;
    }
}
