namespace HjbLearn.Support;

/// <summary>Writes a file so that a failure or a kill leaves either the old content or the new, never a part.</summary>
internal static class AtomicFile
{
    private const int BufferSize = 1 << 16;

    /// <summary>Writes a temporary file beside the target, flushes it to the disk, and renames it over the target.</summary>
    /// <param name="path">The target. A symbolic link is followed, and an existing file's Unix permissions are kept.</param>
    /// <param name="write">Writes the content. It must leave the stream open.</param>
    public static void Write(string path, Action<Stream> write)
    {
        string target = Resolve(path);
        string temporary = Path.Combine(Path.GetDirectoryName(target)!, $".hjblearn-{Guid.NewGuid():N}.tmp");
        FileStream stream = Create(temporary, path);
        try
        {
            using (stream)
            {
                if (!OperatingSystem.IsWindows() && File.Exists(target))
                    File.SetUnixFileMode(stream.SafeFileHandle, File.GetUnixFileMode(target));
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, target, overwrite: true);
        }
        catch
        {
            File.Delete(temporary);
            throw;
        }
    }

    private static string Resolve(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        var file = new FileInfo(path);
        string target = file.LinkTarget is null ? file.FullName : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        if (Directory.Exists(target) || Path.EndsInDirectorySeparator(target))
            throw new IOException($"Cannot write {path}: it names a folder. Give the name of a file.");
        string? folder = Path.GetDirectoryName(target);
        if (!Directory.Exists(folder))
            throw new DirectoryNotFoundException($"Cannot write {path}: the folder {folder} does not exist. Create it first.");
        return target;
    }

    private static FileStream Create(string temporary, string path)
    {
        try
        {
            return new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, BufferSize);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new UnauthorizedAccessException($"Cannot write {path}: files may not be created in its folder.", error);
        }
    }
}
