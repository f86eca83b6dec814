namespace HjbLearn.Matlab;

/// <summary>What an HDF5 object's header says.</summary>
internal sealed class Hdf5Object
{
    // Classes of datatype.
    private const int Integer = 0, Real = 1, Text = 3, Compound = 6;

    private readonly Queue<(ulong Address, ulong Length)> _blocks = [];
    private readonly HashSet<Message> _seen = [];

    public Hdf5Object(Hdf5Survey survey, ulong address)
    {
        ByteCursor prefix = survey.Load(address, 16);
        bool modern = prefix.Span.StartsWith("OHDR"u8), ordered = false;
        if (modern)
        {
            // The flags tell of times, of limits on attributes, and how wide the length is.
            int flags = prefix.Skip(5).UInt8(), width = 1 << (flags & 3);
            ulong field = address + (ulong)(6 + ((flags & 32) != 0 ? 16 : 0) + ((flags & 16) != 0 ? 4 : 0));
            _blocks.Enqueue((field + (ulong)width, survey.Load(field, (ulong)width).Unsigned(width)));
            ordered = (flags & 4) != 0;
        }
        else
        {
            _blocks.Enqueue((address + 16, prefix.Expect([1]).Skip(7).UInt32()));
        }

        for (bool first = true; _blocks.TryDequeue(out (ulong Address, ulong Length) next); first = false)
        {
            survey.Visit(next.Address);
            ByteCursor block = survey.Load(next.Address, next.Length);
            if (modern && !first)
                block = block.Expect("OCHK"u8).Take(block.Remaining - sizeof(uint));
            ReadMessages(block, modern, reserved: !modern ? 3 : ordered ? 2 : 0);
        }
    }

    private enum Message
    {
        Nil = 0,
        Dataspace = 1,
        LinkInfo = 2,
        Datatype = 3,
        OldFillValue = 4,
        FillValue = 5,
        Link = 6,
        Layout = 8,
        GroupInfo = 10,
        Filters = 11,
        Attribute = 12,
        Comment = 13,
        OldTime = 14,
        Continuation = 16,
        SymbolTable = 17,
        Time = 18,
        AttributeInfo = 21,
        ReferenceCount = 22,
    }

    public ulong[] Dimensions { get; private set; } = [];

    /// <summary>Null unless the elements are plain numbers.</summary>
    public NumberType? Number { get; private set; }

    /// <summary>MATLAB stores a complex number as a compound of its two parts.</summary>
    public bool IsCompound { get; private set; }

    public byte[]? Layout { get; private set; }

    public byte[]? Filters { get; private set; }

    /// <summary>The element that stands wherever none was written; empty for 0.</summary>
    public byte[] FillValue { get; private set; } = [];

    public string? MatlabClass { get; private set; }

    /// <summary>MATLAB stores an empty array's dimensions in place of its values.</summary>
    public bool IsEmpty { get; private set; }

    public bool IsSparse { get; private set; }

    /// <summary>Where a group of the older kind, which MATLAB writes, lists its members.</summary>
    public (ulong Tree, ulong Heap)? SymbolTable { get; private set; }

    /// <summary>The members of a group of the newer kind.</summary>
    public List<(string Name, ulong Address)> Links { get; } = [];

    private static ulong[] ReadDimensions(ByteCursor dataspace)
    {
        int version = dataspace.UInt8(), rank = dataspace.UInt8();
        bool hasLimits = (dataspace.UInt8() & 1) != 0;
        dataspace.Skip(version == 1 ? 5 : 1);
        ulong[] lengths = [.. Enumerable.Range(0, rank).Select(_ => dataspace.UInt64())];
        ByteCursor.Require(
            !hasLimits || lengths.All(length => length <= dataspace.UInt64()), "A variable is larger than its own limit.");
        return lengths;
    }

    private static byte[] ReadFillValue(ByteCursor message, bool isOld)
    {
        // Before version 3 a byte says whether there is a value, after two that say when it is written. Since then a flag does.
        bool isGiven = isOld || (message.UInt8() < 3 ? message.Skip(2).UInt8() != 0 : (message.UInt8() & 32) != 0);
        return isGiven && (int)message.UInt32() is > 0 and var size ? message.Take(size).Span.ToArray() : [];
    }

    private static (int Class, int Bits, uint Size) ReadType(ByteCursor datatype) =>
        (datatype.UInt8() & 0xF, datatype.UInt8(), datatype.Skip(2).UInt32());

    private static NumberType? AsNumber(int typeClass, int bits, uint size)
    {
        bool bigEndian = (bits & 1) != 0, signed = (bits & 8) != 0;
        return (typeClass, size) switch
        {
            (Integer, 1 or 2 or 4 or 8) => new NumberType(signed ? NumberKind.Signed : NumberKind.Unsigned, (int)size, bigEndian),
            (Real, 2 or 4 or 8) => new NumberType(NumberKind.Real, (int)size, bigEndian),
            (Integer or Real, _) => throw new NotSupportedException($"numbers of {size} bytes"),
            _ => null,
        };
    }

    private void ReadMessages(ByteCursor block, bool modern, int reserved)
    {
        const int SharedFlag = 2;
        int typeWidth = modern ? 1 : 2;
        while (modern ? block.Remaining >= typeWidth + 3 + reserved : block.Remaining > 0)
        {
            var type = (Message)block.Unsigned(typeWidth);
            int length = block.UInt16(), flags = block.UInt8();
            if ((flags & SharedFlag) != 0 || !Enum.IsDefined(type))
                throw new NotSupportedException("an HDF5 object of a kind that MATLAB does not write");
            bool repeatable = type is Message.Nil or Message.Link or Message.Attribute or Message.Continuation;
            ByteCursor.Require(repeatable || _seen.Add(type), "An object's header says one thing twice.");
            ReadMessage(type, block.Skip(reserved).Take(length));
        }
    }

    private void ReadMessage(Message type, ByteCursor message)
    {
        switch (type)
        {
            case Message.Dataspace:
                Dimensions = ReadDimensions(message);
                break;
            case Message.Datatype:
                (int typeClass, int bits, uint size) = ReadType(message);
                (Number, IsCompound) = (AsNumber(typeClass, bits, size), typeClass == Compound);
                break;
            case Message.FillValue or Message.OldFillValue:
                FillValue = ReadFillValue(message, type == Message.OldFillValue);
                break;
            case Message.Layout:
                Layout = message.Span.ToArray();
                break;
            case Message.Filters:
                Filters = message.Span.ToArray();
                break;
            case Message.Attribute:
                ReadAttribute(message);
                break;
            case Message.Continuation:
                _blocks.Enqueue((message.UInt64(), message.UInt64()));
                break;
            case Message.SymbolTable:
                SymbolTable = (message.UInt64(), message.UInt64());
                break;
            case Message.Link:
                ReadLink(message);
                break;
            case Message.LinkInfo:
                message.Skip((message.Skip(1).UInt8() & 1) * sizeof(ulong));
                if ((message.UInt64() & message.UInt64()) != Hdf5Survey.Undefined)
                    throw new NotSupportedException("its variables listed in an HDF5 fractal heap");
                break;
        }
    }

    private void ReadLink(ByteCursor message)
    {
        // The flags tell of a link type, a creation order, a character set, and how wide the name's length is.
        int flags = message.Skip(1).UInt8();
        bool hard = (flags & 8) == 0 || message.UInt8() == 0;
        message.Skip(((flags & 4) != 0 ? 8 : 0) + ((flags & 16) != 0 ? 1 : 0));
        string name = message.Take((long)message.Unsigned(1 << (flags & 3))).Name();
        Links.Add((name, hard ? message.UInt64() : Hdf5Survey.Undefined));
    }

    private void ReadAttribute(ByteCursor message)
    {
        int version = message.UInt8(), shared = message.UInt8();
        int nameLength = message.UInt16(), typeLength = message.UInt16(), spaceLength = message.UInt16();
        if (version is < 1 or > 3 || (version > 1 && shared != 0))
            throw new NotSupportedException("an HDF5 attribute of a kind that MATLAB does not write");
        message.Skip(version == 3 ? 1 : 0);

        ByteCursor nameField = Field(nameLength);
        string name = nameField.Name();
        ByteCursor.Require(name.Length == nameLength - 1, "An attribute's name has the wrong length.");
        (int type, _, uint size) = ReadType(Field(typeLength));
        double length = ReadDimensions(Field(spaceLength)).Aggregate((double)size, (product, next) => product * next);
        ByteCursor.Require(length <= message.Remaining, "An attribute is longer than its message.");
        ByteCursor value = message.Take((long)length);

        if (name == "MATLAB_class" && type == Text)
            MatlabClass = value.Name().TrimEnd();
        IsEmpty |= name == "MATLAB_empty" && value.Span.ContainsAnyExcept((byte)0);
        IsSparse |= name == "MATLAB_sparse";

        ByteCursor Field(int fieldLength) => message.Take(version == 1 ? (fieldLength + 7) & ~7 : fieldLength).Take(fieldLength);
    }
}
