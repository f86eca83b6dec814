namespace HjbLearn.Formats.Checkpoints;

/// <summary>
/// An append-only file of the starts that a run has finished, from which the same run resumes after a kill. Thread-safe.
/// The format is in docs/data.md.
/// </summary>
internal sealed class Checkpoint : IDisposable
{
    private readonly Lock _gate = new();
    private readonly Dictionary<int, CheckpointRecord> _records = [];
    private readonly string _path;
    private readonly FileStream _file;
    private readonly Lease? _lease;
    private long _end;
    private bool _disposed;

    private Checkpoint(string path, FileStream file, Lease? lease) => (_path, _file, _lease) = (path, file, lease);

    /// <summary>
    /// Opens a run's checkpoint, or creates it, and keeps others out until disposed. A refused file is left as it was.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <param name="identity">Everything that decides the labels, in a fixed order, under names that a user would know.</param>
    /// <exception cref="InvalidOperationException">The file belongs to a run with another identity.</exception>
    /// <exception cref="HjbFormatException">The file is no checkpoint, is of a later format, or has a damaged header.</exception>
    /// <exception cref="IOException">Another run is using the file, or it cannot be opened.</exception>
    public static Checkpoint Open(string path, IReadOnlyList<(string Name, string Value)> identity)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        byte[] header = CheckpointHeader.Encode(identity);
        (FileStream file, Lease? lease) = OpenAlone(path);
        try
        {
            var checkpoint = new Checkpoint(path, file, lease);
            if (CheckpointHeader.Verify(file, path, identity))
            {
                checkpoint.ReadRecords();
            }
            else
            {
                file.SetLength(0);
                checkpoint.Append(header);
            }

            return checkpoint;
        }
        catch
        {
            file.Dispose();
            lease?.Dispose();
            throw;
        }
    }

    /// <summary>Looks up a start; null if it is not there.</summary>
    public CheckpointRecord? Find(int index)
    {
        lock (_gate)
            return _records.TryGetValue(index, out CheckpointRecord record) ? record : null;
    }

    /// <summary>
    /// Records a start's outcome, in place of any earlier record. The operating system has it when this returns.
    /// </summary>
    public void Add(CheckpointRecord record)
    {
        Guard.AtLeast(record.Index, 0);
        byte[] frame = CheckpointFrame.Encode(record.Write);
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            Append(frame);
            _records[record.Index] = record;
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            if (_disposed)
                return;
            _disposed = true;
            using (_lease)
            using (_file)
                Disk.Flush(_file.SafeFileHandle, _path);
        }
    }

    private static (FileStream File, Lease? Lease) OpenAlone(string path)
    {
        if (Directory.Exists(path))
            throw new IOException($"Cannot keep a checkpoint in {path}: it names a folder. Give the name of a file.");
        FileStream? file = null;
        try
        {
            file = OpenLocked(path);
            return (file, IsLockTrusted(path) ? null : Lease.Take(path, Lease.UsualBeat));
        }
        catch (Exception error)
        {
            file?.Dispose();
            if (error is not IOException || !File.Exists(path))
                throw;
            throw new IOException(
                $"Cannot open the checkpoint {path}. If another run is using it, give each run and each shard a file " +
                $"of its own. {error.Message}",
                error);
        }
    }

    /// <summary>FileShare.None takes a lock that the operating system drops when its holder dies.</summary>
    private static FileStream OpenLocked(string path) =>
        new(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 1 << 16);

    /// <summary>
    /// On Unix, a network file system may keep its locks to each machine. And where there are none .NET goes on in silence, so
    /// only a second attempt shows whether the first held.
    /// </summary>
    private static bool IsLockTrusted(string path)
    {
        if (!OperatingSystem.IsWindows() && new DriveInfo(Path.GetFullPath(path)).DriveType == DriveType.Network)
            return false;
        try
        {
            OpenLocked(path).Dispose();
            return false;
        }
        catch (IOException)
        {
            return true;
        }
    }

    /// <summary>
    /// Takes every whole record, and cuts off what follows the last. A start whose record is lost is solved again.
    /// </summary>
    private void ReadRecords()
    {
        _end = _file.Position;
        long length = _file.Length;
        while (true)
        {
            long start = _file.Position;
            FrameState state = CheckpointFrame.Read(_file, length, out byte[] payload);
            if (state == FrameState.Torn)
                break;
            if (state == FrameState.Damaged)
                continue;

            CheckpointRecord record = CheckpointRecord.Decode(payload) ?? throw new HjbFormatException(
                _path,
                $"The checkpoint is damaged: the record at byte {start} is neither a sample nor a rejected start. Delete it.");
            _records[record.Index] = record;
            _end = _file.Position;
        }

        if (_end < length)
            _file.SetLength(_end);
    }

    /// <summary>
    /// Writes past the stream's buffer. If that fails half way, as on a full disk, the next write covers the stump.
    /// </summary>
    private void Append(byte[] bytes)
    {
        RandomAccess.Write(_file.SafeFileHandle, bytes, _end);
        _end += bytes.Length;
    }
}
