using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>Reusable working memory that does not move and starts on a cache line. It lives as long as this object.</summary>
internal sealed unsafe class Workspace
{
    private const int Line = 64;

    /// <summary>
    /// From 32 MB on, the memory is native. It then goes back to the system as soon as it is outgrown, where the collector would
    /// keep several times what is in use.
    /// </summary>
    private const long NativeLength = 1 << 22;

    /// <summary>An array or a <see cref="Lease"/>.</summary>
    private object? _store;
    private long _length = -1;

    public double* Start { get; private set; }

    /// <summary>Makes room for so many doubles. The contents are then undefined.</summary>
    public double* Reserve(long length)
    {
        if (length > _length)
            Grow(length + length / 4);
        return Start;
    }

    /// <inheritdoc cref="Reserve"/>
    public Span<double> Take(int length) => new(Reserve(length), length);

    private void Grow(long length)
    {
        (_store as Lease)?.Dispose();
        (_store, _length) = (null, -1);
        if (length >= NativeLength)
        {
            var lease = new Lease(length + Line);
            _store = lease;
            Start = lease.Start;
        }
        else
        {
            double[] array = GC.AllocateUninitializedArray<double>((int)length + Line, pinned: true);
            _store = array;
            Start = NativeBuffer.Align(Unsafe.AsPointer(ref array[0]), Line);
        }

        _length = length;
    }

    /// <summary>Native memory that the collector knows of, and frees with its workspace.</summary>
    private sealed class Lease : IDisposable
    {
        private readonly NativeBuffer? _buffer;
        private readonly long _bytes;

        public Lease(long length)
        {
            (_buffer, _bytes) = (new(length), sizeof(double) * length);
            GC.AddMemoryPressure(_bytes);
        }

        ~Lease() => Dispose();

        public double* Start => _buffer!.Start;

        public void Dispose()
        {
            // The finaliser runs even if the allocation failed.
            if (_buffer is null)
                return;
            _buffer.Dispose();
            GC.RemoveMemoryPressure(_bytes);
            GC.SuppressFinalize(this);
        }
    }
}
