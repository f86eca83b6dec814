using System.Runtime.CompilerServices;

namespace HjbLearn.Matlab;

/// <summary>
/// The file as PureHDF sees it. A read past the end throws, where PureHDF would wait for more. So does a read from deep in the
/// stack, which turns endless recursion into an exception.
/// </summary>
internal sealed class Hdf5Stream(Stream file, long origin) : Stream
{
    private readonly long _length = file.Length - origin;

    public override bool CanRead => true;

    public override bool CanSeek => true;

    public override bool CanWrite => false;

    public override long Length => _length;

    public override long Position { get; set; }

    public override int Read(Span<byte> buffer)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        ByteCursor.Require(Position >= 0 && Position <= _length - buffer.Length, "A part of it lies beyond the file's end.");
        file.Position = origin + Position;
        file.ReadExactly(buffer);
        Position += buffer.Length;
        return buffer.Length;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override long Seek(long offset, SeekOrigin from) =>
        Position = offset + from switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => _length };

    public override void Flush()
    {
    }

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
