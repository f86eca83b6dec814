using System.Buffers.Binary;

namespace HjbLearn.Formats.Checkpoints;

/// <summary>The start of a checkpoint: a signature, the format's number, and a frame with the identity of the run.</summary>
internal static class CheckpointHeader
{
    private const byte Format = 1;
    private const string Remedy = "Give this run another path, or delete the file to start afresh.";

    public static ReadOnlySpan<byte> Signature => "HjbLearn checkpoint\n"u8;

    public static byte[] Encode(IReadOnlyList<(string Name, string Value)> identity) =>
    [
        .. Signature, Format, 0, 0, 0,
        .. CheckpointFrame.Encode(writer =>
        {
            writer.Write(identity.Count);
            foreach ((string name, string value) in identity)
            {
                CheckpointFrame.WriteText(writer, name);
                CheckpointFrame.WriteText(writer, value);
            }
        }),
    ];

    /// <summary>Reads the header, and throws unless it is this run's.</summary>
    /// <returns>False if the file ends inside the header, and so holds nothing worth keeping.</returns>
    public static bool Verify(Stream file, string path, IReadOnlyList<(string Name, string Value)> identity)
    {
        Span<byte> start = stackalloc byte[Signature.Length + sizeof(uint)];
        int read = file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        if (!Signature.StartsWith(start[..Math.Min(read, Signature.Length)]))
        {
            throw new HjbFormatException(
                path, "The file is not a checkpoint, and was left as it is. Give the checkpoint another path.");
        }

        if (read < start.Length)
            return false;

        uint format = BinaryPrimitives.ReadUInt32LittleEndian(start[Signature.Length..]);
        if (format > Format)
        {
            throw new HjbFormatException(
                path,
                $"The checkpoint has format {format}, which is newer than this release's {Format}. " +
                "Update HjbLearn to resume it.");
        }

        FrameState state = CheckpointFrame.Read(file, file.Length, out byte[] payload);
        if (format == Format && state == FrameState.Torn)
            return false;
        if (format != Format || state == FrameState.Damaged || Decode(payload) is not { } stored)
            throw new HjbFormatException(path, $"The checkpoint's header is damaged, so its run cannot be identified. {Remedy}");
        if (!stored.SequenceEqual(identity))
        {
            throw new InvalidOperationException(
                $"The checkpoint {path} belongs to another run: {Differences(stored, identity)}. {Remedy}");
        }

        return true;
    }

    private static (string Name, string Value)[]? Decode(byte[] payload)
    {
        using var reader = new BinaryReader(new MemoryStream(payload));
        try
        {
            var identity = new (string, string)[CheckpointFrame.ReadCount(reader, 2 * sizeof(uint))];
            for (int i = 0; i < identity.Length; i++)
                identity[i] = (CheckpointFrame.ReadText(reader), CheckpointFrame.ReadText(reader));
            return identity;
        }
        catch (EndOfStreamException)
        {
            return null;
        }
    }

    private static string Differences(
        IEnumerable<(string Name, string Value)> stored, IEnumerable<(string Name, string Value)> wanted)
    {
        ILookup<string, string> theirs = stored.ToLookup(entry => entry.Name, entry => entry.Value);
        ILookup<string, string> ours = wanted.ToLookup(entry => entry.Name, entry => entry.Value);
        string[] differences =
        [
            .. ours.Concat(theirs).Select(group => group.Key).Distinct()
                .Where(name => !theirs[name].SequenceEqual(ours[name]))
                .Select(name => $"its {name} is {Text(theirs[name])}, but this run's is {Text(ours[name])}"),
        ];
        return differences.Length > 0 ? string.Join("; ", differences) : "it lists its settings in another order";

        static string Text(IEnumerable<string> values) => string.Join(" and ", values.DefaultIfEmpty("not set"));
    }
}
