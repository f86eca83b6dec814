namespace HjbLearn.Matlab;

/// <summary>The indices of a chunk's first element, where it is stored, and a bit for each filter that it skipped.</summary>
internal readonly record struct Hdf5Chunk(ulong[] Corner, ulong Address, ulong Length, uint SkippedFilters);

/// <summary>
/// Where a variable's values are, by its layout message of any version. HDF5 stores nothing for a part that was never
/// written, as when MATLAB's matfile sizes an array by its last entry.
/// </summary>
internal sealed class Hdf5Storage
{
    public const string Mismatch = "A variable's values do not match its dimensions.";

    private const int CompactClass = 0, ContiguousClass = 1, ChunkedClass = 2;

    private readonly Hdf5Survey _survey;
    private readonly ulong[] _dimensions;
    private readonly ulong _elementSize;
    private ulong[] _chunkGrid = [];

    public Hdf5Storage(Hdf5Survey survey, Hdf5Object variable, int elementSize)
    {
        (_survey, _dimensions, _elementSize) = (survey, variable.Dimensions, (ulong)elementSize);
        Filters = new Hdf5Filters(variable.Filters, elementSize);
        ByteCursor.Require(variable.Layout is not null, Mismatch);
        var layout = new ByteCursor(variable.Layout);
        ulong bytes = Product(_dimensions) * _elementSize;

        // The first two versions, which MATLAB's releases of about 2007 wrote, give the rank before the class.
        int version = layout.UInt8(), oldRank = version < 3 ? layout.UInt8() : 0, layoutClass = layout.UInt8();
        layout.Skip(version < 3 ? 5 : 0);
        switch (version, layoutClass)
        {
            case (1 or 2, CompactClass):
                Compact = layout.Take(layout.Skip(oldRank * sizeof(uint)).UInt32());
                break;
            case (3 or 4, CompactClass):
                Compact = layout.Take(layout.UInt16());
                break;
            case ( >= 1 and <= 4, ContiguousClass):
                Contiguous = layout.UInt64() is not Hdf5Survey.Undefined and var address ? address : null;
                if (Contiguous is { } start)
                    survey.RequireInside(start, bytes);
                ulong declared = version < 3 ? Product(Lengths(layout, oldRank, sizeof(uint))) : layout.UInt64();
                ByteCursor.Require(declared == bytes, Mismatch);
                break;
            case ( >= 1 and <= 3, ChunkedClass):
                ReadChunkTree(layout, rank: version < 3 ? oldRank : layout.UInt8());
                break;
            case (4, ChunkedClass):
                ReadChunkList(layout);
                break;
            default:
                throw new NotSupportedException($"an HDF5 layout of version {version} and class {layoutClass}");
        }

        ByteCursor.Require(Compact is null || (ulong)Compact.Remaining == bytes, Mismatch);
    }

    /// <summary>The values, if the message itself holds them.</summary>
    public ByteCursor? Compact { get; }

    /// <summary>The address of the values, if they are in one run.</summary>
    public ulong? Contiguous { get; }

    /// <summary>Otherwise the chunks that were written, in the order of their corners.</summary>
    public List<Hdf5Chunk> Chunks { get; } = [];

    /// <summary>A chunk's shape ends with the size of an element, as if that were one more axis.</summary>
    public ulong[] ChunkShape { get; private set; } = [];

    public int ChunkBytes { get; private set; }

    public Hdf5Filters Filters { get; }

    private ulong ChunkCount => Product(_chunkGrid);

    /// <summary>The corner of a chunk, of all that there could be, numbered by rows.</summary>
    private ulong[] Corner(ulong chunk)
    {
        var corner = new ulong[_chunkGrid.Length];
        ulong rest = chunk;
        for (int axis = corner.Length - 1; axis >= 0; axis--)
            (rest, corner[axis]) = (rest / _chunkGrid[axis], rest % _chunkGrid[axis] * ChunkShape[axis]);
        return corner;
    }

    private static ulong Product(ulong[] lengths) => lengths.Aggregate(1UL, (product, length) => product * length);

    private static ulong[] Lengths(ByteCursor fields, int count, int width) =>
        [.. Enumerable.Range(0, count).Select(_ => fields.Unsigned(width))];

    private void ReadChunkShape(ByteCursor layout, int rank, int width)
    {
        ChunkShape = Lengths(layout, rank, width);
        double bytes = ChunkShape.Aggregate(1.0, (product, length) => product * length);
        ByteCursor.Require(
            rank > 1 && rank == _dimensions.Length + 1 && ChunkShape[^1] == _elementSize && bytes >= 1 && bytes < Array.MaxLength,
            Mismatch);
        ChunkBytes = (int)bytes;
        _chunkGrid = [.. _dimensions.Zip(ChunkShape, (length, step) => (length + step - 1) / step)];
    }

    /// <summary>The index that MATLAB writes. A key is a chunk's stored length, the filters it skipped, and its corner.</summary>
    private void ReadChunkTree(ByteCursor layout, int rank)
    {
        ulong tree = layout.UInt64();
        ReadChunkShape(layout, rank, sizeof(uint));
        if (tree == Hdf5Survey.Undefined)
            return;
        _survey.WalkTree(tree, 2 * sizeof(uint) + rank * sizeof(ulong), (address, key) =>
        {
            (uint length, uint skipped, ulong[] corner) = (key.UInt32(), key.UInt32(), Lengths(key, rank - 1, sizeof(ulong)));
            ByteCursor.Require(
                corner.Select((index, axis) => index < _dimensions[axis] && index % ChunkShape[axis] == 0).All(fits => fits)
                    && (Chunks.Count == 0 || corner.AsSpan().SequenceCompareTo(Chunks[^1].Corner) > 0),
                "Parts of a variable are out of place or out of order.");
            AddChunk(corner, address, length, skipped);
        });
    }

    /// <summary>The indices that newer HDF5 libraries write for an array of fixed size.</summary>
    private void ReadChunkList(ByteCursor layout)
    {
        const int SingleChunk = 1, Implicit = 2, FixedArray = 3;
        bool singleIsFiltered = (layout.UInt8() & 2) != 0;
        ReadChunkShape(layout, rank: layout.UInt8(), width: layout.UInt8());
        switch (layout.UInt8())
        {
            case SingleChunk:
                (ulong length, uint skipped) = singleIsFiltered ? (layout.UInt64(), layout.UInt32()) : ((ulong)ChunkBytes, 0);
                ByteCursor.Require(ChunkCount == 1, Mismatch);
                AddChunk(Corner(0), layout.UInt64(), length, skipped);
                break;
            case Implicit:
                for (ulong first = layout.UInt64(), chunk = 0; first != Hdf5Survey.Undefined && chunk < ChunkCount; chunk++)
                    AddChunk(Corner(chunk), first + chunk * (ulong)ChunkBytes, (ulong)ChunkBytes, 0);
                break;
            case FixedArray:
                ReadFixedArray(layout.Skip(1).UInt64());
                break;
            default:
                throw new NotSupportedException("an HDF5 chunk index that MATLAB does not write");
        }
    }

    private void ReadFixedArray(ulong address)
    {
        const int AddressAndMask = sizeof(ulong) + sizeof(uint), BlockPrefix = 14;
        if (address == Hdf5Survey.Undefined)
            return;
        ByteCursor head = _survey.Load(address, 24).Expect("FAHD"u8).Skip(1);
        bool filtered = head.UInt8() != 0;
        int entryLength = head.UInt8(), pageBits = head.UInt8();
        ByteCursor.Require(head.UInt64() == ChunkCount && (filtered || entryLength == sizeof(ulong)), Mismatch);
        if (pageBits >= 32 || ChunkCount > 1UL << pageBits)
            throw new NotSupportedException("a paged HDF5 chunk index");

        ByteCursor block = _survey.Load(head.UInt64(), BlockPrefix + ChunkCount * (ulong)entryLength);
        ByteCursor entries = block.Expect("FADB"u8).Skip(BlockPrefix - 4);
        for (ulong chunk = 0; chunk < ChunkCount; chunk++)
        {
            ulong stored = entries.UInt64();
            ulong length = filtered ? entries.Unsigned(entryLength - AddressAndMask) : (ulong)ChunkBytes;
            AddChunk(Corner(chunk), stored, length, filtered ? entries.UInt32() : 0);
        }
    }

    private void AddChunk(ulong[] corner, ulong address, ulong length, uint skippedFilters)
    {
        if (address == Hdf5Survey.Undefined)
            return;
        ByteCursor.Require(ChunkBytes <= Filters.MaxLength(length), Mismatch);
        _survey.Visit(address);
        _survey.RequireInside(address, length);
        Chunks.Add(new Hdf5Chunk(corner, address, length, skippedFilters));
    }
}
