using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>Reusable working memory that does not move and starts on a cache line. It lives as long as this object.</summary>
internal sealed unsafe class Workspace
{
    private const int Line = 64;

    private double[] _store = [];

    public double* Start { get; private set; }

    /// <summary>Makes room for so many doubles. The contents are then undefined.</summary>
    public double* Reserve(long length)
    {
        if (length + Line > _store.Length)
        {
            // The collector may need the old memory to find the new.
            _store = [];
            _store = GC.AllocateUninitializedArray<double>(checked((int)(length + length / 4 + Line)), pinned: true);
            Start = (double*)(((nint)Unsafe.AsPointer(ref _store[0]) + Line - 1) & -Line);
        }

        return Start;
    }

    /// <inheritdoc cref="Reserve"/>
    public Span<double> Take(int length) => new(Reserve(length), length);
}
