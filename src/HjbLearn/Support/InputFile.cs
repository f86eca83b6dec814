namespace HjbLearn.Support;

/// <summary>Opens the file that a dataset is read from.</summary>
internal static class InputFile
{
    /// <summary>Returns a seekable stream, even for a pipe or for a file that a spreadsheet still has open.</summary>
    public static Stream Open(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        if (Directory.Exists(path))
            throw new IOException($"Cannot read {path}: it names a folder. Give the name of a file.");
        var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        if (file.CanSeek)
            return file;

        using (file)
        {
            var copy = new MemoryStream();
            file.CopyTo(copy);
            copy.Position = 0;
            return copy;
        }
    }
}
