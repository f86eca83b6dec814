using System.Text;

namespace HjbLearn.Formats.Csv;

/// <summary>The lines of a text file, by their indices. It is UTF-8, unless a byte-order mark says otherwise.</summary>
/// <remarks>
/// A pass with <see cref="From"/> holds only the current line and those asked for beyond it, so that the memory needed does not
/// grow with the file. To ask for an earlier line is to read the file again from its start.
/// </remarks>
internal sealed class TextLines
{
    /// <summary>
    /// Stands for bytes that are not UTF-8, which do no harm in a title or a unit. Unicode keeps it out of all texts.
    /// </summary>
    public const string Undecoded = "\uFFFF";

    // Enough of the file to tell its kind by.
    private const int HeadLength = 512;

    private const int BufferLength = 1 << 16;

    private static readonly Encoding Utf8 =
        Encoding.GetEncoding("utf-8", EncoderFallback.ExceptionFallback, new DecoderReplacementFallback(Undecoded));

    private readonly Stream _file;
    private readonly List<string> _held = [];
    private StreamReader _reader;
    private int _linesRead;
    private int _firstWanted;

    public TextLines(Stream file, string path)
    {
        Span<byte> head = stackalloc byte[HeadLength];
        head = head[..file.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        if (OtherKind(head) is { } problem)
            throw new HjbFormatException(path, problem);
        _file = file;
        _reader = Open();
    }

    private int FirstHeld => _linesRead - _held.Count;

    /// <summary>A line that the file <see cref="Has"/>.</summary>
    public string this[int index] =>
        Has(index) ? _held[index - FirstHeld] : throw new IOException("The file changed while it was being read.");

    public bool Has(int index)
    {
        if (index < FirstHeld)
        {
            _held.Clear();
            (_reader, _linesRead, _firstWanted) = (Open(), 0, index);
        }

        // Joining files leaves byte-order marks at the start of later lines.
        while (_linesRead <= index && _reader.ReadLine() is { } line)
        {
            if (_linesRead++ >= _firstWanted)
                _held.Add(line.TrimStart('\uFEFF'));
        }

        return index < _linesRead;
    }

    /// <summary>The indices from one line to the last. Each step lets go of the lines before it.</summary>
    public IEnumerable<int> From(int first)
    {
        for (int index = first; ; index++)
        {
            _held.RemoveRange(0, Math.Clamp(index - FirstHeld, 0, _held.Count));
            _firstWanted = index;
            if (!Has(index))
                yield break;
            yield return index;
        }
    }

    private StreamReader Open()
    {
        _file.Position = 0;
        return new StreamReader(_file, Utf8, detectEncodingFromByteOrderMarks: true, BufferLength, leaveOpen: true);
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
