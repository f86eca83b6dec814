using System.Text;

namespace HjbLearn.Matlab;

/// <summary>The first 128 bytes of a MAT-file: free text, then the version and the byte order.</summary>
internal readonly record struct MatHeader(bool IsHdf5, bool BigEndian)
{
    public const int Length = 128;

    private const int TextLength = 116;

    public static MatHeader Read(Stream file, string path)
    {
        Span<byte> header = stackalloc byte[Length];
        header = header[..file.ReadAtLeast(header, Length, throwOnEndOfStream: false)];
        return header switch
        {
            [.., 0, 1, (byte)'I', (byte)'M'] and { Length: Length } => new MatHeader(IsHdf5: false, BigEndian: false),
            [.., 1, 0, (byte)'M', (byte)'I'] and { Length: Length } => new MatHeader(IsHdf5: false, BigEndian: true),
            [.., 0, 2, (byte)'I', (byte)'M'] and { Length: Length } => new MatHeader(IsHdf5: true, BigEndian: false),
            [.., 2, 0, (byte)'M', (byte)'I'] and { Length: Length } => new MatHeader(IsHdf5: true, BigEndian: true),
            _ => throw new HjbFormatException(path, Diagnose(header)),
        };
    }

    /// <summary>Writes the header of version 5, little-endian. It has no date, so one dataset always gives one file.</summary>
    public static void Write(Stream file)
    {
        file.Write(Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file, written by HjbLearn".PadRight(TextLength)));
        file.Write([0, 0, 0, 0, 0, 0, 0, 0, 0, 1, .. "IM"u8]);
    }

    private static string Diagnose(ReadOnlySpan<byte> header)
    {
        if (header.IsEmpty)
            return "The file is empty. Copy or save it again.";
        if (header.StartsWith("MATLAB "u8))
        {
            return header.Length < Length
                ? "The MAT-file is truncated within its header. Copy or save it again."
                : "The MAT-file's header is damaged, or is of a version other than 5 and 7.3. Save it again with -v7.";
        }

        if (header.StartsWith(Hdf5Survey.Signature))
            return "The file is plain HDF5, without a MAT-file's header. Save it with -v7 or -v7.3.";
        if (header.StartsWith("# Created by Octave"u8))
            return "The file is in Octave's text format. Save it with -v7.";
        return header.Contains((byte)0)
            ? "The file is not a MAT-file of version 5 or 7.3. If it is of version 4, save it again with -v7."
            : "The file is not a MAT-file, and may be text. Read CSV with Dataset.Load.";
    }
}
