using System.Text;
using System.Text.Json;

namespace HjbLearn.Formats.Laws;

/// <summary>Saves and opens a law, and tells a truncated, a damaged, a foreign and a newer file apart.</summary>
internal static class LawFile
{
    /// <summary>About the most that a string holds. Five million terms, the limit of a basis, take under half of it.</summary>
    private const long MaxBytes = 1_000_000_000;

    private const string Remedy = "Restore it from a copy, or save the law again.";

    public static FeedbackLaw Load(string path) => InputFile.Read(path, file => Read(file, path));

    /// <summary>The text is read back first, so that no file is ever replaced by one that would not open.</summary>
    public static void Save(FeedbackLaw law, string path) => AtomicFile.Write(path, file =>
    {
        using var text = new MemoryStream();
        LawWriter.Write(text, law);
        text.Position = 0;
        try
        {
            Read(text, path);
        }
        catch (HjbFormatException error)
        {
            throw new IOException(
                $"Cannot write {path}: the law would not open again ({(error.InnerException ?? error).Message}). Any file " +
                "of that name is as it was. Report this as a fault of HjbLearn.",
                error);
        }

        text.WriteTo(file);
    });

    private static FeedbackLaw Read(Stream file, string path)
    {
        byte[] bytes = AsUtf8(file, path);
        RequireComplete(bytes, path);
        try
        {
            using JsonDocument document = JsonDocument.Parse(bytes, new JsonDocumentOptions { AllowDuplicateProperties = false });
            var root = new Field(document.RootElement, "");
            if (!root.Element.TryGetProperty("format", out JsonElement format) || format.ToString() != LawFormat.Name)
                throw Foreign(path);
            if (root["version"].Whole(1, int.MaxValue) is > LawFormat.Version and int version)
            {
                throw new HjbFormatException(
                    path, $"The law has format version {version}, which is newer than this release's {LawFormat.Version}. " +
                        "Update HjbLearn.");
            }

            // Sizes first, since a wrong one says more than a wrong checksum does.
            LawReader reader = new(root);
            if (root[LawFormat.ChecksumKey] is { IsNull: false } checksum && checksum.Text() != LawFormat.Checksum(root.Element))
                throw new InvalidDataException("its content does not match its checksum");
            return reader.Read();
        }
        catch (Exception error)
            when (error is InvalidDataException or JsonException or ArgumentException or InvalidOperationException)
        {
            throw new HjbFormatException(path, $"The file is damaged: {error.Message.TrimEnd('.')}. {Remedy}", error);
        }
    }

    private static HjbFormatException Foreign(string path) => new(
        path, $"The file is not a saved law, or its start is damaged: a law is a JSON object whose \"format\" is " +
            $"\"{LawFormat.Name}\", in UTF-8 or with a byte-order mark.");

    private static byte[] AsUtf8(Stream file, string path)
    {
        if (file.Length > MaxBytes)
        {
            throw new HjbFormatException(
                path, $"The file is not a saved law: it has {file.Length} bytes, and none has over {MaxBytes}.");
        }

        using var reader = new StreamReader(file, leaveOpen: true);
        return Encoding.UTF8.GetBytes(reader.ReadToEnd());
    }

    /// <summary>A reader that expects more input accepts the start of sound JSON, and nothing else.</summary>
    private static void RequireComplete(byte[] bytes, string path)
    {
        if (bytes.AsSpan().TrimStart(" \t\r\n"u8) is [not (byte)'{', ..] or [_, 0, ..])
            throw Foreign(path);
        var reader = new Utf8JsonReader(bytes, isFinalBlock: false, state: default);
        try
        {
            while (reader.Read())
            {
                if (reader is { TokenType: JsonTokenType.EndObject, CurrentDepth: 0 })
                    return;
            }
        }
        catch (JsonException error)
        {
            (int line, int column) = ((int)(error.LineNumber ?? 0) + 1, (int)(error.BytePositionInLine ?? 0) + 1);
            throw new HjbFormatException(path, line, column, $"The file is damaged: it is not valid JSON here. {Remedy}", error);
        }

        throw new HjbFormatException(
            path, $"The file is truncated: it ends after {bytes.Length} bytes, before the law does. {Remedy}");
    }
}
