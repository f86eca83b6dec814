using System.Text;

namespace HjbLearn.Formats.Csv;

/// <summary>Reads the lines of a text file in whichever encoding it was saved.</summary>
internal static class TextLines
{
    // Enough of the file to tell its encoding by.
    private const int HeadLength = 512;

    private static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public static List<string> Read(string path)
    {
        using Stream file = InputFile.Open(path);
        Span<byte> head = stackalloc byte[HeadLength];
        head = head[..file.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        if (OtherKind(head) is { } problem)
            throw new HjbFormatException(path, problem);

        try
        {
            return Decode(file, UnmarkedEncoding(head));
        }
        catch (DecoderFallbackException)
        {
            // Legacy code pages agree on digits and column names, so it does not matter which one this is.
            return Decode(file, Encoding.Latin1);
        }
    }

    private static List<string> Decode(Stream file, Encoding unmarked)
    {
        file.Position = 0;
        using var reader = new StreamReader(file, unmarked, detectEncodingFromByteOrderMarks: true, 1 << 16, leaveOpen: true);
        var lines = new List<string>();

        // Joining files leaves byte-order marks at the start of later lines.
        while (reader.ReadLine() is { } line)
            lines.Add(line.TrimStart('\uFEFF'));
        return lines;
    }

    /// <summary>In UTF-16, every second byte of a table of numbers is zero; in the other encodings none is.</summary>
    private static Encoding UnmarkedEncoding(ReadOnlySpan<byte> head)
    {
        Span<int> zeros = [0, 0];
        for (int i = 0; i < head.Length; i++)
            zeros[i % 2] += head[i] == 0 ? 1 : 0;
        if (Math.Abs(zeros[0] - zeros[1]) <= head.Length / 8)
            return StrictUtf8;

        // Told to expect UTF-16's own mark, the reader would take UTF-32's, which starts alike, for it.
        return new UnicodeEncoding(bigEndian: zeros[0] > zeros[1], byteOrderMark: false);
    }

    private static string? OtherKind(ReadOnlySpan<byte> head) => head switch
    {
        [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
            "The file is a workbook or an archive, not CSV text. Save the sheet as CSV.",
        [0x1F, 0x8B, ..] => "The file is compressed with gzip. Unpack it first.",
        _ when head.StartsWith("MATLAB "u8) && head.Contains((byte)0) =>
            "The file is a MAT-file, not CSV text. Read it with MatFile.ReadDataset, from the package HjbLearn.Matlab.",
        _ when head.StartsWith(CheckpointHeader.Signature) =>
            "The file is a checkpoint, not CSV text. Resume its run with WithCheckpoint, and save the dataset that it gives.",
        _ => null,
    };
}
