using System.Globalization;
using System.Text;

namespace HjbLearn.Support;

/// <summary>The 64-bit FNV-1a hash of a run of numbers and texts. Files store it, so no release may change it.</summary>
internal sealed class Fingerprint
{
    public ulong Value { get; private set; } = 0xCBF29CE484222325;

    /// <summary>Adds the eight bytes of a double, least significant first.</summary>
    public void Add(double number)
    {
        ulong bits = BitConverter.DoubleToUInt64Bits(number);
        for (int shift = 0; shift < 64; shift += 8)
            Mix((byte)(bits >> shift));
    }

    /// <summary>Adds a text in UTF-8, and a zero byte.</summary>
    public void Add(string text)
    {
        foreach (byte next in Encoding.UTF8.GetBytes(text))
            Mix(next);
        Mix(0);
    }

    public override string ToString() => Value.ToString("x16", CultureInfo.InvariantCulture);

    private void Mix(byte next) => Value = (Value ^ next) * 0x100000001B3;
}
