using System.Text;

namespace HjbLearn.Formats.Checkpoints;

/// <summary>Keeps other runs out of a checkpoint where the file system's locks do not, as on many clusters.</summary>
/// <remarks>
/// The holder keeps a file beside the checkpoint, and changes it at every beat. A newcomer that finds one watches it: if it
/// changes, the holder lives, and if it stays still, the holder was killed. So no two machines' clocks are compared.
/// </remarks>
internal sealed class Lease : IDisposable
{
    /// <summary>A holder that misses this many beats is taken for dead. A busy machine or file server delays a few.</summary>
    private const int SilentBeats = 20;

    private readonly string _path;
    private readonly FileStream _file;
    private readonly ManualResetEventSlim _released = new();
    private readonly Thread _heart;

    private Lease(string path, TimeSpan beat)
    {
        _file = new(path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        (_path, _heart) = (path, new(() => Pulse(beat)) { IsBackground = true });
        _heart.Start();
    }

    /// <summary>Light work for a file server, and a run that resumes after a kill waits only some seconds.</summary>
    public static TimeSpan UsualBeat { get; } = TimeSpan.FromSeconds(0.5);

    /// <exception cref="IOException">Another run holds it.</exception>
    public static Lease Take(string checkpoint, TimeSpan beat)
    {
        string path = (File.ResolveLinkTarget(checkpoint, returnFinalTarget: true)?.FullName ?? Path.GetFullPath(checkpoint))
            + ".lock";
        if (Read(path) is { } first)
        {
            for (int silent = 0; silent < SilentBeats; silent++)
            {
                Thread.Sleep(beat);
                if (Read(path) != first)
                    throw new IOException($"Its lock file {path} is in use.");
            }

            File.Delete(path);
        }

        return new(path, beat);
    }

    public void Dispose()
    {
        _released.Set();
        _heart.Join();
        _released.Dispose();
        _file.Dispose();
        File.Delete(_path);
    }

    /// <summary>Null where there is no file. Opening it anew makes a network file system ask its server.</summary>
    private static string? Read(string path) =>
        File.Exists(path) ? InputFile.Read(path, file => new StreamReader(file).ReadToEnd()) : null;

    private void Pulse(TimeSpan beat)
    {
        do
        {
            try
            {
                RandomAccess.Write(_file.SafeFileHandle, Encoding.ASCII.GetBytes($"{Guid.NewGuid()}\n"), 0);
                RandomAccess.FlushToDisk(_file.SafeFileHandle);
            }
            catch (IOException)
            {
                // A fault of the disk is the checkpoint's to report, on a thread where the caller can catch it.
            }
        }
        while (!_released.Wait(beat));
    }
}
