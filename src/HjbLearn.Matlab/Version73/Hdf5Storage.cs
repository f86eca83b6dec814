namespace HjbLearn.Matlab;

/// <summary>
/// Checks that all of a variable's values are really in the file. That bounds what PureHDF allocates, and matters for the
/// numbers too: it would fill a lost chunk with zeros, and does not insist on a compressed one's checksum.
/// </summary>
internal sealed class Hdf5Storage(Hdf5Survey survey, Hdf5Object variable)
{
    private const string Mismatch = "A variable's values do not match its dimensions.";
    private const int Deflate = 1, Shuffle = 2, Fletcher32 = 3;

    private readonly List<int> _filters = [];
    private ulong[] _chunkShape = [];
    private ulong _chunkBytes;
    private ulong[] _chunkGrid = [];
    private ulong _chunksSeen;

    private ulong ChunkCount => Product(_chunkGrid);

    public void Check()
    {
        ByteCursor.Require(variable.Layout is not null && variable.ElementSize is > 0 and <= sizeof(double), Mismatch);
        var layout = new ByteCursor(variable.Layout);
        ulong bytes = Product(variable.Dimensions) * variable.ElementSize;
        switch (layout.UInt8(), layout.UInt8())
        {
            case (3 or 4, 0): // Compact: the values follow.
                ByteCursor.Require((ulong)layout.Take(layout.UInt16()).Remaining == bytes, Mismatch);
                break;
            case (3 or 4, 1): // Contiguous.
                survey.RequireInside(layout.UInt64(), bytes);
                ByteCursor.Require(layout.UInt64() == bytes, Mismatch);
                break;
            case (3, 2):
                CheckChunkTree(layout);
                break;
            case (4, 2):
                CheckChunkList(layout);
                break;
            default:
                throw new NotSupportedException("an HDF5 layout that MATLAB does not write");
        }

        ByteCursor.Require(
            _chunkGrid.Length == 0 || _chunksSeen == ChunkCount, "Parts of a variable are lost or were never written.");
    }

    private static ulong Product(IEnumerable<ulong> lengths) => lengths.Aggregate(1UL, (product, length) => product * length);

    /// <summary>A chunk's shape ends with the size of an element, as if that were one more axis.</summary>
    private void ReadChunkShape(ByteCursor layout, int rank, int width)
    {
        _chunkShape = [.. Enumerable.Range(0, rank).Select(_ => layout.Unsigned(width))];
        double bytes = _chunkShape.Aggregate(1.0, (product, length) => product * length);
        ByteCursor.Require(
            rank > 1 && rank == variable.Dimensions.Length + 1 && _chunkShape[^1] == variable.ElementSize &&
            bytes is >= 1 and < int.MaxValue,
            Mismatch);
        _chunkBytes = (ulong)bytes;
        _chunkGrid = [.. variable.Dimensions.Zip(_chunkShape, (length, step) => (length + step - 1) / step), 1];
        ReadFilters();
    }

    private void ReadFilters()
    {
        if (variable.Filters is null)
            return;
        var message = new ByteCursor(variable.Filters);
        bool padded = message.UInt8() == 1;
        int count = message.UInt8();
        message.Skip(padded ? 6 : 0);
        for (int i = 0; i < count; i++)
        {
            int id = message.UInt16();
            bool outOfOrder = _filters.Contains(id) || (id == Shuffle && _filters.Contains(Deflate));
            if (id is not (Deflate or Shuffle or Fletcher32) || outOfOrder)
                throw new NotSupportedException($"values packed with the HDF5 filter {id}");
            int nameLength = padded ? message.UInt16() : 0, values = message.Skip(2).UInt16();
            ByteCursor parameters = message.Skip(nameLength).Take(sizeof(uint) * (padded ? (values + 1) & ~1 : values));
            ByteCursor.Require(id != Shuffle || parameters.UInt32() == variable.ElementSize, Mismatch);
            _filters.Add(id);
        }
    }

    /// <summary>
    /// The index that MATLAB writes. A key is a chunk's stored length, the filters it skipped, and its offsets.
    /// </summary>
    private void CheckChunkTree(ByteCursor layout)
    {
        int rank = layout.UInt8();
        ulong tree = layout.UInt64();
        ReadChunkShape(layout, rank, sizeof(uint));
        if (tree == Hdf5Survey.Undefined)
            return;

        // At each level, the first chunk that the next child must hold.
        var firsts = new ulong[byte.MaxValue + 1];
        survey.WalkTree(tree, 2 * sizeof(uint) + rank * sizeof(ulong), (level, address, left, right) =>
        {
            if (level == 0)
            {
                var key = new ByteCursor(left);
                CheckChunk(address, key.UInt32(), key.UInt32());
            }

            // A search finds a chunk only if it lies between the keys on either side, at every level.
            int lower = Compare(left, firsts[level]);
            ByteCursor.Require(
                (level == 0 ? lower == 0 : lower <= 0) && Compare(right, _chunksSeen - 1) > 0, "An index is out of order.");
            firsts[level] = _chunksSeen;
        });
    }

    /// <summary>Orders a key against the chunk with a given number, chunks being numbered by rows.</summary>
    private int Compare(byte[] key, ulong chunk)
    {
        ByteCursor offsets = new ByteCursor(key).Skip(2 * sizeof(uint));
        for (int axis = 0; axis < _chunkGrid.Length; axis++)
        {
            ulong place = chunk / Product(_chunkGrid.Skip(axis + 1)) % _chunkGrid[axis];
            if ((offsets.UInt64() / _chunkShape[axis]).CompareTo(place) is not 0 and int order)
                return order;
        }

        return 0;
    }

    /// <summary>The indices that newer HDF5 libraries write for an array of fixed size.</summary>
    private void CheckChunkList(ByteCursor layout)
    {
        const int SingleChunk = 1, Implicit = 2, FixedArray = 3;
        bool singleIsFiltered = (layout.UInt8() & 2) != 0;
        ReadChunkShape(layout, rank: layout.UInt8(), width: layout.UInt8());
        switch (layout.UInt8())
        {
            case SingleChunk:
                (ulong length, uint skipped) = singleIsFiltered ? (layout.UInt64(), layout.UInt32()) : (_chunkBytes, 0);
                CheckChunk(layout.UInt64(), length, skipped);
                break;
            case Implicit when _filters.Count == 0:
                survey.RequireInside(layout.UInt64(), ChunkCount * _chunkBytes);
                _chunksSeen = ChunkCount;
                break;
            case FixedArray:
                CheckFixedArray(layout.Skip(1).UInt64());
                break;
            default:
                throw new NotSupportedException("an HDF5 chunk index that MATLAB does not write");
        }
    }

    private void CheckFixedArray(ulong address)
    {
        const int AddressAndMask = sizeof(ulong) + sizeof(uint), BlockPrefix = 14;
        ByteCursor head = survey.Load(address, 24).Expect("FAHD"u8).Skip(1);
        bool filtered = head.UInt8() != 0;
        int entryLength = head.UInt8(), pageBits = head.UInt8();
        ByteCursor.Require(head.UInt64() == ChunkCount && (filtered || entryLength == sizeof(ulong)), Mismatch);
        if (pageBits >= 32 || ChunkCount > 1UL << pageBits)
            throw new NotSupportedException("a paged HDF5 chunk index");

        ByteCursor block = survey.Load(head.UInt64(), BlockPrefix + ChunkCount * (ulong)entryLength);
        ByteCursor entries = block.Expect("FADB"u8).Skip(BlockPrefix - 4);
        while (entries.Remaining > 0)
        {
            ulong chunk = entries.UInt64(), length = filtered ? entries.Unsigned(entryLength - AddressAndMask) : _chunkBytes;
            CheckChunk(chunk, length, filtered ? entries.UInt32() : 0);
        }
    }

    private void CheckChunk(ulong address, ulong length, uint skippedFilters)
    {
        ByteCursor.Require(++_chunksSeen <= ChunkCount, Mismatch);
        survey.Visit(address);
        ByteCursor stored = survey.Load(address, length);

        // Undo the filters, last first, as far as their effect on the length goes.
        long bytes = stored.Remaining;
        for (int i = _filters.Count - 1; i >= 0; i--)
        {
            if ((skippedFilters & (1u << i)) != 0)
                continue;
            if (_filters[i] == Fletcher32)
                bytes -= sizeof(uint);
            else if (_filters[i] == Deflate)
                bytes = Zlib.Inflate(stored.Take(bytes).Span);
        }

        ByteCursor.Require(bytes == (long)_chunkBytes, Mismatch);
    }
}
