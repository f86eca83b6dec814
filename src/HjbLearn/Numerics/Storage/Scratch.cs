using System.Buffers;
using System.Runtime.InteropServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>Short-lived workspace from the shared pool: pinned, aligned to a cache line, and not cleared.</summary>
internal readonly unsafe ref struct Scratch
{
    private readonly double[] _array;
    private readonly GCHandle _pin;

    public Scratch(int rows, int columns = 1)
    {
        _array = ArrayPool<double>.Shared.Rent(checked(rows * columns + NativeBuffer.LineDoubles));
        _pin = GCHandle.Alloc(_array, GCHandleType.Pinned);
        View = new MatrixView(NativeBuffer.Align((void*)_pin.AddrOfPinnedObject(), NativeBuffer.LineBytes), rows, columns);
    }

    public MatrixView View { get; }

    public double* Start => View.Origin;

    public void Dispose()
    {
        _pin.Free();
        ArrayPool<double>.Shared.Return(_array);
    }
}
