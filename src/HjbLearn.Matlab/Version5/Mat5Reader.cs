using System.Buffers;
using System.Text;

namespace HjbLearn.Matlab;

/// <summary>Reads arrays from a MAT-file of version 5, after MathWorks' "MAT-File Format".</summary>
/// <remarks>
/// The file is a list of elements, each a tag (storage type and length) and its bytes. A variable is a matrix element, perhaps
/// compressed, whose bytes are elements in turn: flags, dimensions, name and values. Cells and structs are passed over whole,
/// so nothing recurses.
/// </remarks>
internal sealed class Mat5Reader(Stream file, string path, bool bigEndian, Func<string, bool> wanted)
{
    private const int TagLength = 8;
    private const uint ComplexFlag = 0x800;
    private const uint LogicalFlag = 0x200;

    // Room for a variable's flags, its name and a thousand dimensions.
    private const int HeadLength = 1 << 13;

    private readonly MatContents _contents = new([], []);

    public static MatContents Read(Stream file, string path, bool bigEndian, Func<string, bool> wanted) =>
        new Mat5Reader(file, path, bigEndian, wanted).Read();

    private MatContents Read()
    {
        for (ulong position = MatHeader.Length; position < (ulong)file.Length;)
        {
            RequireWithinFile(position, TagLength);
            ByteCursor tag = ByteCursor.Load(file, position, TagLength, bigEndian);
            (var storage, uint length) = ((Mat5Storage)tag.UInt32(), tag.UInt32());
            ByteCursor.Require(
                storage is Mat5Storage.Matrix or Mat5Storage.Compressed, $"No variable starts at byte {position}.");
            position += TagLength;
            RequireWithinFile(position, length);

            if (storage == Mat5Storage.Compressed)
                ReadCompressed(ByteCursor.Load(file, position, length).Span);
            else if (IsWanted(ByteCursor.Load(file, position, Math.Min(length, HeadLength), bigEndian)))
                ReadMatrix(ByteCursor.Load(file, position, length, bigEndian));
            position += length;
        }

        return _contents;
    }

    private void RequireWithinFile(ulong position, ulong length)
    {
        if (!ByteCursor.Fits(file, position, length))
        {
            throw new HjbFormatException(
                path,
                $"The MAT-file is truncated: it has {file.Length} bytes, but needs {position + length}. Copy or save it again.");
        }
    }

    /// <summary>
    /// Keeps only a wanted variable's bytes, but checks the others' too: damage may be why their name is not ours.
    /// </summary>
    private void ReadCompressed(ReadOnlySpan<byte> compressed)
    {
        var kept = new ArrayBufferWriter<byte>();
        bool? keep = null;
        long declared = 0;
        Zlib.Inflate(compressed, block =>
        {
            if (keep is null)
            {
                var head = new ByteCursor(block.ToArray(), bigEndian);
                ByteCursor.Require((Mat5Storage)head.UInt32() == Mat5Storage.Matrix, "A compressed element holds no variable.");
                declared = head.UInt32();
                keep = IsWanted(head);
                block = block[TagLength..];
            }

            if (keep is false)
                return;
            ByteCursor.Require(kept.WrittenCount + (long)block.Length <= declared, "A variable is longer than it declares.");
            ByteCursor.Require(declared <= Array.MaxLength, "A variable declares more than the format's limit of 2 GB.");
            kept.Write(block);
        });
        if (keep is true)
            ReadMatrix(new ByteCursor(kept.WrittenMemory, bigEndian));
    }

    private bool IsWanted(ByteCursor matrix)
    {
        if (matrix.Remaining == 0)
            return false;
        string name = ReadHead(matrix).Name;
        _contents.Names.Add(name);
        return wanted(name);
    }

    private void ReadMatrix(ByteCursor matrix)
    {
        (uint flags, List<ulong> dimensions, string name) = ReadHead(matrix);
        var type = (Mat5Class)(flags & 0xFF);
        string? kind = type switch
        {
            Mat5Class.Cell => MatArray.Cells,
            Mat5Class.Struct => "a struct",
            Mat5Class.Sparse => "sparse",
            not (Mat5Class.Char or (>= Mat5Class.Double and <= Mat5Class.UInt64)) => "an object, such as a table",
            _ when (flags & ComplexFlag) != 0 => "complex",
            _ when (flags & LogicalFlag) != 0 => "logical",
            _ => null,
        };
        double[] values = kind is null ? ReadValues(matrix, name, MatArray.CheckedCount(path, name, dimensions)) : [];
        kind ??= type == Mat5Class.Char ? MatArray.Text : null;
        if (!_contents.Arrays.TryAdd(name, new MatArray(name, MatArray.Normalise(dimensions), values, kind)))
            throw new HjbFormatException(path, $"The file has two variables named {name}. Save it again with one.");
    }

    private static (uint Flags, List<ulong> Dimensions, string Name) ReadHead(ByteCursor matrix)
    {
        uint flags = ReadElement(matrix, out _).UInt32();
        var dimensions = new List<ulong>();
        if ((Mat5Class)(flags & 0xFF) != Mat5Class.Opaque)
        {
            for (ByteCursor lengths = ReadElement(matrix, out _); lengths.Remaining > 0;)
                dimensions.Add(lengths.UInt32());
        }

        return (flags, dimensions, ReadElement(matrix, out _).Name());
    }

    private static ByteCursor ReadElement(ByteCursor matrix, out Mat5Storage storage)
    {
        // Up to four bytes fit in the tag itself, with their length in the upper half of its first word.
        uint word = matrix.UInt32();
        storage = (Mat5Storage)(word & 0xFFFF);
        if (word >> 16 != 0)
            return matrix.Take(4).Take(word >> 16);

        long length = matrix.UInt32();
        ByteCursor bytes = matrix.Take(length);
        matrix.Skip(Math.Min(-length & 7, matrix.Remaining));
        return bytes;
    }

    private double[] ReadValues(ByteCursor matrix, string name, int count)
    {
        string fault = $"The values of {name} do not match its dimensions.";
        ByteCursor bytes = ReadElement(matrix, out Mat5Storage storage);
        if (storage == Mat5Storage.Utf8)
        {
            string text = Encoding.UTF8.GetString(bytes.Span);
            ByteCursor.Require(text.Length == count, fault);
            return [.. text.Select(character => (double)character)];
        }

        (NumberKind kind, int size) = storage switch
        {
            Mat5Storage.Int8 => (NumberKind.Signed, 1),
            Mat5Storage.Int16 => (NumberKind.Signed, 2),
            Mat5Storage.Int32 => (NumberKind.Signed, 4),
            Mat5Storage.Int64 => (NumberKind.Signed, 8),
            Mat5Storage.UInt8 => (NumberKind.Unsigned, 1),
            Mat5Storage.UInt16 or Mat5Storage.Utf16 => (NumberKind.Unsigned, 2),
            Mat5Storage.UInt32 or Mat5Storage.Utf32 => (NumberKind.Unsigned, 4),
            Mat5Storage.UInt64 => (NumberKind.Unsigned, 8),
            Mat5Storage.Single => (NumberKind.Real, 4),
            Mat5Storage.Double => (NumberKind.Real, 8),
            _ => throw new InvalidDataException($"The values of {name} have the unknown type {(uint)storage}."),
        };
        ByteCursor.Require(bytes.Remaining == (long)count * size, fault);
        var values = new double[count];
        new NumberType(kind, size, bigEndian).Read(bytes.Span, values);
        return values;
    }
}
