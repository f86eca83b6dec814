namespace HjbLearn.Matlab;

/// <summary>Reads fields from a run of bytes. To pass its end is to find the file damaged.</summary>
internal sealed class ByteCursor(ReadOnlyMemory<byte> bytes, bool bigEndian = false)
{
    private ReadOnlyMemory<byte> _rest = bytes;

    public int Remaining => _rest.Length;

    public ReadOnlySpan<byte> Span => _rest.Span;

    /// <summary>Reads a part of a file, having checked that it lies inside, so that no declared size outgrows the file.</summary>
    public static ByteCursor Load(Stream file, ulong position, ulong length, bool bigEndian = false)
    {
        Require(Fits(file, position, length) && length <= (ulong)Array.MaxLength, "A part of it lies beyond its end.");
        var bytes = new byte[length];
        file.Position = (long)position;
        file.ReadExactly(bytes);
        return new ByteCursor(bytes, bigEndian);
    }

    public static bool Fits(Stream file, ulong position, ulong length) =>
        position <= (ulong)file.Length && length <= (ulong)file.Length - position;

    /// <exception cref="InvalidDataException">The condition is false.</exception>
    public static void Require(bool condition, string fault)
    {
        if (!condition)
            throw new InvalidDataException(fault);
    }

    /// <summary>Splits off the next bytes.</summary>
    public ByteCursor Take(long length) => new(Next(length), bigEndian);

    public ByteCursor Skip(long length)
    {
        Next(length);
        return this;
    }

    public ByteCursor Expect(ReadOnlySpan<byte> signature)
    {
        Require(Next(signature.Length).Span.SequenceEqual(signature), "A structure lacks its signature.");
        return this;
    }

    public int UInt8() => (int)Unsigned(1);

    public int UInt16() => (int)Unsigned(2);

    public uint UInt32() => (uint)Unsigned(4);

    public ulong UInt64() => Unsigned(8);

    public ulong Unsigned(int size) => Unsigned(Next(size).Span, bigEndian);

    public static ulong Unsigned(ReadOnlySpan<byte> field, bool bigEndian)
    {
        ulong value = 0;
        for (int i = 0; i < field.Length; i++)
            value = (value << 8) | field[bigEndian ? i : field.Length - 1 - i];
        return value;
    }

    /// <summary>The remaining bytes as a name: up to the first zero, if there is one.</summary>
    public string Name() => System.Text.Encoding.Latin1.GetString(Span.IndexOf((byte)0) is >= 0 and int end ? Span[..end] : Span);

    private ReadOnlyMemory<byte> Next(long length)
    {
        Require(length >= 0 && length <= _rest.Length, "A field runs past the structure that holds it.");
        ReadOnlyMemory<byte> next = _rest[..(int)length];
        _rest = _rest[(int)length..];
        return next;
    }
}
