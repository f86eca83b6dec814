using System.Buffers.Binary;

namespace HjbLearn.Matlab;

/// <summary>The filters that a variable's chunks went through on their way into the file.</summary>
internal sealed class Hdf5Filters
{
    private const int Deflate = 1, Shuffle = 2, Fletcher32 = 3;

    /// <summary>Deflate spends at least two bits on a repeat, of at most 258 bytes.</summary>
    private const int MaxCompression = 1032;

    private readonly List<int> _filters = [];
    private readonly int _elementSize;

    public Hdf5Filters(byte[]? pipeline, int elementSize)
    {
        _elementSize = elementSize;
        if (pipeline is null)
            return;
        var message = new ByteCursor(pipeline);
        bool padded = message.UInt8() == 1;
        int count = message.UInt8();
        message.Skip(padded ? 6 : 0);
        for (int i = 0; i < count; i++)
        {
            int id = message.UInt16();
            if (id is not (Deflate or Shuffle or Fletcher32) || _filters.Contains(id))
                throw new NotSupportedException($"values packed with the HDF5 filter {id}");
            int nameLength = padded ? message.UInt16() : 0, values = message.Skip(2).UInt16();
            ByteCursor parameters = message.Skip(nameLength).Take(sizeof(uint) * (padded ? (values + 1) & ~1 : values));
            ByteCursor.Require(id != Shuffle || parameters.UInt32() == elementSize, Hdf5Storage.Mismatch);
            _filters.Add(id);
        }
    }

    /// <summary>The most that so many stored bytes can stand for.</summary>
    public double MaxLength(ulong stored) => _filters.Contains(Deflate) ? (double)stored * MaxCompression : stored;

    /// <summary>Undoes the filters, last first.</summary>
    /// <param name="bytes">The chunk as it is stored.</param>
    /// <param name="skipped">A bit for each filter that this chunk did not go through.</param>
    /// <param name="length">The bytes that it must come to.</param>
    public ReadOnlySpan<byte> Undo(ReadOnlySpan<byte> bytes, uint skipped, int length)
    {
        for (int i = _filters.Count - 1; i >= 0; i--)
        {
            if ((skipped & (1u << i)) != 0)
                continue;
            bytes = _filters[i] switch
            {
                Deflate => Inflate(bytes, length + sizeof(uint)),
                Shuffle => Unshuffle(bytes),
                _ => WithoutChecksum(bytes),
            };
        }

        ByteCursor.Require(bytes.Length == length, Hdf5Storage.Mismatch);
        return bytes;
    }

    private static ReadOnlySpan<byte> Inflate(ReadOnlySpan<byte> compressed, int room)
    {
        var bytes = new byte[room];
        int filled = 0;
        Zlib.Inflate(compressed, block =>
        {
            ByteCursor.Require(block.TryCopyTo(bytes.AsSpan(filled)), Hdf5Storage.Mismatch);
            filled += block.Length;
        });
        return bytes.AsSpan(0, filled);
    }

    /// <summary>Fletcher's two sums, over big-endian pairs of bytes, follow the data.</summary>
    private static ReadOnlySpan<byte> WithoutChecksum(ReadOnlySpan<byte> bytes)
    {
        const uint Modulus = ushort.MaxValue;
        ByteCursor.Require(bytes.Length >= sizeof(uint), Hdf5Storage.Mismatch);
        ReadOnlySpan<byte> data = bytes[..^sizeof(uint)];
        uint low = 0, high = 0, stored = BinaryPrimitives.ReadUInt32LittleEndian(bytes[data.Length..]);
        for (int i = 0; i < data.Length; i += 2)
        {
            low = (low + (uint)(data[i] << 8 | (i + 1 < data.Length ? data[i + 1] : 0))) % Modulus;
            high = (high + low) % Modulus;
        }

        ByteCursor.Require(
            (stored & Modulus) % Modulus == low && (stored >> 16) % Modulus == high, "Values in it fail their checksum.");
        return data;
    }

    /// <summary>Shuffling puts the first bytes of all numbers first, then their second bytes, and any odd bytes last.</summary>
    private byte[] Unshuffle(ReadOnlySpan<byte> shuffled)
    {
        byte[] bytes = shuffled.ToArray();
        int count = shuffled.Length / _elementSize;
        for (int place = 0; place < _elementSize; place++)
        {
            for (int i = 0; i < count; i++)
                bytes[i * _elementSize + place] = shuffled[place * count + i];
        }

        return bytes;
    }
}
