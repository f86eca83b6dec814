using System.Runtime.InteropServices;

namespace HjbLearn.Matlab;

/// <summary>How the bits of a stored number are to be read.</summary>
internal enum NumberKind
{
    Unsigned,
    Signed,
    Real,
}

/// <summary>An integer of up to eight bytes, or an IEEE number of two, four or eight.</summary>
internal readonly record struct NumberType(NumberKind Kind, int Size, bool BigEndian)
{
    /// <summary>Converts as many numbers as <paramref name="into"/> holds.</summary>
    public void Read(ReadOnlySpan<byte> bytes, Span<double> into)
    {
        if (Kind == NumberKind.Real && Size == sizeof(double) && BigEndian != BitConverter.IsLittleEndian)
        {
            bytes[..(into.Length * Size)].CopyTo(MemoryMarshal.AsBytes(into));
            return;
        }

        int spareBits = 8 * (sizeof(ulong) - Size);
        for (int i = 0; i < into.Length; i++)
        {
            ulong bits = ByteCursor.Unsigned(bytes.Slice(i * Size, Size), BigEndian);
            into[i] = (Kind, Size) switch
            {
                (NumberKind.Unsigned, _) => bits,
                (NumberKind.Signed, _) => (long)(bits << spareBits) >> spareBits,
                (_, 2) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
                (_, 4) => BitConverter.UInt32BitsToSingle((uint)bits),
                _ => BitConverter.UInt64BitsToDouble(bits),
            };
        }
    }
}
