namespace HjbLearn.Support;

/// <summary>Opens the file that a dataset or a law is read from.</summary>
internal static class InputFile
{
    /// <summary>Gives a reader a seekable stream, even for a pipe or for a file that a spreadsheet still has open.</summary>
    /// <exception cref="HjbFormatException">What the reader makes of the file does not fit in memory.</exception>
    public static T Read<T>(string path, Func<Stream, T> read)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        if (Directory.Exists(path))
            throw new IOException($"Cannot read {path}: it names a folder. Give the name of a file.");
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        using FileStream? copy = file.CanSeek ? null : TemporaryCopy(file);
        try
        {
            return read(copy ?? file);
        }
        catch (OutOfMemoryException error)
        {
            string limit = Show.Number(Math.Round(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 1e6));
            throw new HjbFormatException(
                path,
                $"The file is too large to load in what is left of this process's {limit} MB. Give the process more memory, " +
                "or save fewer samples or terms.",
                error);
        }
    }

    private static FileStream TemporaryCopy(Stream pipe)
    {
        var copy = new FileStream(
            Path.GetTempFileName(),
            new FileStreamOptions { Access = FileAccess.ReadWrite, Options = FileOptions.DeleteOnClose });
        try
        {
            pipe.CopyTo(copy);
            copy.Position = 0;
            return copy;
        }
        catch
        {
            copy.Dispose();
            throw;
        }
    }
}
