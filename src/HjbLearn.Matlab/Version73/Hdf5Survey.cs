namespace HjbLearn.Matlab;

/// <summary>
/// Walks the structures that lead from an HDF5 file's superblock to its variables, after the HDF Group's "HDF5 File Format
/// Specification", and checks that each lies inside the file and that none leads back to another.
/// </summary>
internal sealed class Hdf5Survey
{
    /// <summary>The address that stands for none.</summary>
    public const ulong Undefined = ulong.MaxValue;

    private const int SuperblockPosition = 512;
    private const int SymbolLength = 40;

    private readonly Stream _file;
    private readonly HashSet<ulong> _visited = [];

    public Hdf5Survey(Stream file, string path)
    {
        _file = file;

        // Room for the longest superblock; the rest of any file is longer still.
        const int Room = 100;
        RequireLength(SuperblockPosition + Room);
        ByteCursor block = Load(0, Room).Expect(Signature);
        int version = block.UInt8();
        if (version > 3 || block.Skip(version < 2 ? 4 : 0).UInt16() != 0x0808)
            throw new NotSupportedException("an unusual HDF5 superblock");

        // The base is 0 if the MAT header was put in front of a finished HDF5 file.
        ulong baseAddress = block.Skip(version switch { 0 => 9, 1 => 13, _ => 1 }).UInt64();
        ByteCursor.Require(baseAddress is 0 or SuperblockPosition, "Its base address is wrong.");
        RequireLength(block.Skip(8).UInt64() + SuperblockPosition - baseAddress);

        var root = new Hdf5Object(this, block.Skip(version < 2 ? 16 : 0).UInt64());
        if (version < 2 && block.UInt32() != 0)
            ByteCursor.Require(root.SymbolTable == (block.Skip(4).UInt64(), block.UInt64()), "Its lists of variables differ.");
        if (root.SymbolTable is var (tree, heap))
            ReadSymbolTable(tree, heap);
        foreach ((string name, ulong address) in root.Links)
            AddLink(name, address);

        void RequireLength(ulong needed)
        {
            if ((ulong)file.Length < needed)
            {
                throw new HjbFormatException(
                    path, $"The MAT-file is truncated: it has {file.Length} bytes, but needs {needed}. Copy or save it again.");
            }
        }
    }

    public static ReadOnlySpan<byte> Signature => [0x89, (byte)'H', (byte)'D', (byte)'F', 0x0D, 0x0A, 0x1A, 0x0A];

    /// <summary>The address of each object in the root group; <see cref="Undefined"/> for a link that leads elsewhere.</summary>
    public Dictionary<string, ulong> Links { get; } = [];

    public Hdf5Object Object(string name)
    {
        // Two names may share one object.
        _visited.Clear();
        return Links[name] != Undefined
            ? new Hdf5Object(this, Links[name])
            : throw new NotSupportedException($"a link in place of {name}");
    }

    public ByteCursor Load(ulong address, ulong length)
    {
        RequireInside(address, length);
        return ByteCursor.Load(_file, SuperblockPosition + address, length);
    }

    public void RequireInside(ulong address, ulong length) => ByteCursor.Require(
        address < long.MaxValue && ByteCursor.Fits(_file, SuperblockPosition + address, length),
        "A part of it lies beyond its end.");

    /// <summary>Notes a structure that only one other may point to. This bounds every walk by the file's length.</summary>
    public void Visit(ulong address) => ByteCursor.Require(_visited.Add(address), "Its structures form a loop.");

    /// <summary>Walks a B-tree of version 1, whose nodes alternate keys and children, and checks that levels descend.</summary>
    /// <param name="address">The root.</param>
    /// <param name="keyLength">The bytes in a key.</param>
    /// <param name="visit">Receives the address of each leaf in turn, and the key before it.</param>
    /// <param name="expectedLevel">The level that the node must have, unless it is the root.</param>
    public void WalkTree(ulong address, int keyLength, Action<ulong, ByteCursor> visit, int? expectedLevel = null)
    {
        const int HeadLength = 24;
        Visit(address);
        ByteCursor head = Load(address, HeadLength).Expect("TREE"u8).Skip(1);
        int level = head.UInt8(), count = head.UInt16();
        ByteCursor.Require(level == (expectedLevel ?? level), "The levels of an index are out of order.");

        ByteCursor entries = Load(address + HeadLength, (ulong)((long)count * (keyLength + sizeof(ulong)) + keyLength));
        for (int i = 0; i < count; i++)
        {
            ByteCursor key = entries.Take(keyLength);
            ulong child = entries.UInt64();
            if (level > 0)
                WalkTree(child, keyLength, visit, level - 1);
            else
                visit(child, key);
        }
    }

    /// <summary>A group's B-tree leads to nodes of symbols, whose names are in a heap.</summary>
    private void ReadSymbolTable(ulong tree, ulong heapAddress)
    {
        ByteCursor heap = Load(heapAddress, 32).Expect("HEAP"u8).Skip(4);
        ulong heapLength = heap.UInt64();
        byte[] names = Load(heap.Skip(8).UInt64(), heapLength).Span.ToArray();
        WalkTree(tree, sizeof(ulong), (node, _) =>
        {
            Visit(node);
            int count = Load(node, 8).Expect("SNOD"u8).Skip(2).UInt16();
            for (ByteCursor symbols = Load(node + 8, (ulong)(count * SymbolLength)); symbols.Remaining > 0;)
            {
                const uint SoftLink = 2;
                ByteCursor symbol = symbols.Take(SymbolLength);
                string name = new ByteCursor(names).Skip((long)symbol.UInt64()).Name();
                ulong address = symbol.UInt64();
                AddLink(name, symbol.UInt32() == SoftLink ? Undefined : address);
            }
        });
    }

    private void AddLink(string name, ulong address) =>
        ByteCursor.Require(name.Length > 0 && Links.TryAdd(name, address), "A variable's name is missing or repeated.");
}
