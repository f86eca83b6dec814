using Microsoft.Win32.SafeHandles;

namespace HjbLearn.Support;

/// <summary>The new content of a file, in that file's folder, until a rename puts it in its place.</summary>
/// <remarks>
/// Where the system allows, it has no name until it is complete, so that a kill leaves nothing. Elsewhere a kill leaves it
/// behind, and a later draft in the same folder deletes it.
/// </remarks>
internal sealed class DraftFile : IDisposable
{
    private const string Prefix = ".hjblearn-", Suffix = ".tmp";
    private const int BufferSize = 1 << 16;

    /// <summary>Far longer than a writer pauses, and than the clocks of a file server and its clients differ.</summary>
    private static readonly TimeSpan Abandoned = TimeSpan.FromHours(1);

    private readonly string _path, _target, _draft, _backup;
    private readonly FileStream _file;
    private readonly bool _isUnnamed;

    /// <param name="path">The file to replace, or a link to it.</param>
    public DraftFile(string path)
    {
        (_path, _target) = (path, Resolve(path));
        string folder = Path.GetDirectoryName(_target)!;
        string NewName() => Path.Combine(folder, $"{Prefix}{Guid.NewGuid():N}{Suffix}");
        (_draft, _backup) = (NewName(), NewName());
        DeleteAbandoned(folder);
        SafeFileHandle? unnamed = Disk.CreateUnnamed(folder);
        (_file, _isUnnamed) = (new(unnamed ?? CreateNamed(), FileAccess.Write, bufferSize: 0), unnamed is not null);
    }

    /// <summary>Writes the content, and waits until the disk has it.</summary>
    public void Fill(Action<Stream> write)
    {
        if (!OperatingSystem.IsWindows() && File.Exists(_target))
            File.SetUnixFileMode(_file.SafeFileHandle, File.GetUnixFileMode(_target));

        // The buffer is apart from the file, whose disposal would otherwise try a failed write again.
        var stream = new BufferedStream(_file, BufferSize);
        write(stream);
        stream.Flush();
        Disk.Flush(_file.SafeFileHandle, _path);
    }

    /// <summary>The last step that can need room on the disk.</summary>
    public void Close()
    {
        if (_isUnnamed)
            Disk.Name(_file.SafeFileHandle, _draft, _path);
        _file.Dispose();
    }

    public void Replace(bool mayUndo)
    {
        if (mayUndo && File.Exists(_target))
            File.Replace(_draft, _target, _backup);
        else
            File.Move(_draft, _target, overwrite: true);
    }

    public void Undo()
    {
        if (File.Exists(_backup))
            File.Move(_backup, _target, overwrite: true);
        else
            File.Delete(_target);
    }

    public void Dispose()
    {
        _file.Dispose();
        File.Delete(_draft);
        File.Delete(_backup);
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

    private static void DeleteAbandoned(string folder)
    {
        try
        {
            foreach (string draft in Directory.EnumerateFiles(folder, $"{Prefix}*{Suffix}"))
            {
                if (DateTime.UtcNow - File.GetLastWriteTimeUtc(draft) > Abandoned)
                    File.Delete(draft);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Another user's draft, or a folder that may not be listed, is no reason to fail this write.
        }
    }

    private SafeFileHandle CreateNamed()
    {
        try
        {
            return File.OpenHandle(_draft, FileMode.CreateNew, FileAccess.Write, FileShare.None);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new UnauthorizedAccessException($"Cannot write {_path}: files may not be created in its folder.", error);
        }
    }
}
