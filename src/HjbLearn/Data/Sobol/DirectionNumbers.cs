using System.Globalization;

namespace HjbLearn.Data.Sobol;

/// <summary>
/// The generator matrices of the Sobol sequence, from Joe and Kuo's table in direction-numbers.txt.
/// The table is Copyright (c) 2008, Frances Y. Kuo and Stephen Joe, under the BSD licence in THIRD-PARTY-NOTICES.md.
/// </summary>
internal static class DirectionNumbers
{
    /// <summary>The dimensions that the table covers.</summary>
    public const int MaxDimension = 1024;

    /// <summary>The binary digits of each number.</summary>
    public const int Bits = 32;

    /// <summary>Returns, for each axis, the binary fractions v_k = m_k / 2^k for k = 1..32, scaled by 2^32.</summary>
    public static uint[][] Load(int dimension)
    {
        using var table = new StreamReader(
            typeof(DirectionNumbers).Assembly.GetManifestResourceStream("HjbLearn.direction-numbers.txt")!);
        table.ReadLine();

        // The first axis is van der Corput's sequence, with every m_k = 1; the table starts at the second.
        var axes = new uint[dimension][];
        axes[0] = [.. Enumerable.Range(1, Bits).Select(k => 1u << (Bits - k))];
        for (int axis = 1; axis < dimension; axis++)
        {
            // A row is: the axis, the degree s of its primitive polynomial, its inner coefficients a, and m_1..m_s.
            uint[] row = [.. table.ReadLine()!.Split(' ').Select(cell => uint.Parse(cell, CultureInfo.InvariantCulture))];
            axes[axis] = Extend((int)row[1], row[2], row.AsSpan(3));
        }

        return axes;
    }

    /// <summary>Sobol's recurrence: v_k = a_1 v_(k-1) ⊕ ... ⊕ a_(s-1) v_(k-s+1) ⊕ v_(k-s) ⊕ v_(k-s) / 2^s.</summary>
    private static uint[] Extend(int degree, uint coefficients, ReadOnlySpan<uint> initial)
    {
        var v = new uint[Bits];
        for (int k = 0; k < degree; k++)
            v[k] = initial[k] << (Bits - 1 - k);
        for (int k = degree; k < Bits; k++)
        {
            v[k] = v[k - degree] ^ (v[k - degree] >> degree);
            for (int i = 1; i < degree; i++)
                v[k] ^= ((coefficients >> (degree - 1 - i)) & 1) * v[k - i];
        }

        return v;
    }
}
