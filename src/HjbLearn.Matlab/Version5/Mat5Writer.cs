using System.IO.Compression;
using System.Text;

namespace HjbLearn.Matlab;

/// <summary>Writes matrices in the layout that <see cref="Mat5Reader"/> describes. Compression gives each a checksum.</summary>
internal static class Mat5Writer
{
    /// <summary>
    /// The most doubles that stay under the format's 2 GB, with room for tags and for data that will not compress.
    /// </summary>
    public const int MaxEntries = 250_000_000;

    private const int TagLength = 8;

    public static void Write(Stream file, MatArray array)
    {
        using var writer = new BinaryWriter(file, Encoding.ASCII, leaveOpen: true);
        long start = file.Position;
        WriteTag(writer, Mat5Storage.Compressed, 0);
        var zlib = new ZLibStream(file, CompressionLevel.Optimal, leaveOpen: true);
        using (var content = new BinaryWriter(new BufferedStream(zlib)))
            WriteMatrix(content, array);

        long end = file.Position;
        file.Position = start;
        WriteTag(writer, Mat5Storage.Compressed, (int)(end - start - TagLength));
        file.Position = end;
    }

    private static void WriteMatrix(BinaryWriter writer, MatArray array)
    {
        byte[] name = Encoding.ASCII.GetBytes(array.Name);
        int length = array.Values.Length * (array.IsText ? sizeof(char) : sizeof(double));

        // Four tags, two words of flags and two of dimensions.
        WriteTag(writer, Mat5Storage.Matrix, 4 * TagLength + 4 * sizeof(int) + Padded(name.Length) + Padded(length));
        WriteTag(writer, Mat5Storage.UInt32, 2 * sizeof(int));
        writer.Write((int)(array.IsText ? Mat5Class.Char : Mat5Class.Double));
        writer.Write(0);
        WriteTag(writer, Mat5Storage.Int32, 2 * sizeof(int));
        writer.Write(array.Rows);
        writer.Write(array.Columns);
        WriteTag(writer, Mat5Storage.Int8, name.Length);
        writer.Write(name);
        writer.Write(new byte[Padded(name.Length) - name.Length]);

        WriteTag(writer, array.IsText ? Mat5Storage.Utf16 : Mat5Storage.Double, length);
        foreach (double value in array.Values)
        {
            if (array.IsText)
                writer.Write((ushort)value);
            else
                writer.Write(value);
        }

        writer.Write(new byte[Padded(length) - length]);
    }

    private static void WriteTag(BinaryWriter writer, Mat5Storage storage, int length)
    {
        writer.Write((uint)storage);
        writer.Write(length);
    }

    private static int Padded(int length) => (length + 7) & ~7;
}
