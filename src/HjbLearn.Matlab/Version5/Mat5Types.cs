namespace HjbLearn.Matlab;

/// <summary>
/// How an element's bytes are stored. That is independent of the array's class: doubles may be stored as bytes.
/// </summary>
internal enum Mat5Storage : uint
{
    Int8 = 1,
    UInt8 = 2,
    Int16 = 3,
    UInt16 = 4,
    Int32 = 5,
    UInt32 = 6,
    Single = 7,
    Double = 9,
    Int64 = 12,
    UInt64 = 13,
    Matrix = 14,
    Compressed = 15,
    Utf8 = 16,
    Utf16 = 17,
    Utf32 = 18,
}

/// <summary>What an array is to MATLAB. The numeric classes run from <see cref="Double"/> to <see cref="UInt64"/>.</summary>
internal enum Mat5Class : byte
{
    Cell = 1,
    Struct = 2,
    Char = 4,
    Sparse = 5,
    Double = 6,
    UInt64 = 15,
    Opaque = 17,
}
