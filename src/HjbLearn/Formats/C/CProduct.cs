namespace HjbLearn.Formats.C;

/// <summary>The product of a constant matrix and a vector, as a table and a C function.</summary>
/// <remarks>
/// A sum must wait for its last addition, and C may not reorder it. So several rows are summed side by side, and their entries
/// lie side by side in the table, which also lets a compiler put them in one vector register.
/// </remarks>
/// <param name="matrix">By rows.</param>
/// <param name="columns">The length of a row.</param>
internal sealed class CProduct(double[] matrix, int columns)
{
    /// <summary>The most rows of a block: their sums fit in the registers of any processor with floating point.</summary>
    private const int MaxBlock = 12;

    /// <summary>Its sums, with room for its frame.</summary>
    public const int StackReals = 2 * MaxBlock + 32;

    public int Rows => matrix.Length / columns;

    public int Length => matrix.Length;

    /// <summary>The table, and <c>static void name_times(const real *in, real *out)</c>.</summary>
    public string Source(CDialect c, string name)
    {
        (int whole, int rest) = Math.DivRem(Rows, MaxBlock);
        IEnumerable<double> entries = Enumerable.Range(0, Rows).Chunk(MaxBlock).SelectMany(block =>
            Enumerable.Range(0, columns).SelectMany(i => block.Select(row => matrix[row * columns + i])));
        string[] Blocks(int count, int width) => count * width == 0 ? [] :
        [
            $"for (k = 0; k < {count}; k++, out += {width}) {{",
            $"    {c.Real} {string.Join(", ", Enumerable.Range(0, width).Select(j => $"s{j} = 0"))};",
            $"    for (i = 0; i < {columns}; i++, entry += {width}) {{",
            .. Enumerable.Range(0, width).Select(j => $"        s{j} += entry[{j}] * in[i];"),
            "    }",
            .. Enumerable.Range(0, width).Select(j => $"    out[{j}] = s{j};"),
            "}",
        ];
        return $$"""
            {{c.Table(name, entries)}}

            static void {{name}}_times(const {{c.Real}} *in, {{c.Real}} *out)
            {
                const HJBLEARN_TABLE {{c.Real}} *entry = {{name}};
                long i, k;

                {{string.Join("\n    ", [.. Blocks(whole, MaxBlock), .. Blocks(1, rest)])}}
            }
            """;
    }

    /// <summary>The product, rounded as the C rounds it in single precision.</summary>
    public float[] InFloat(float[] vector)
    {
        var product = new float[Rows];
        for (int row = 0; row < product.Length; row++)
        {
            for (int i = 0; i < columns; i++)
                product[row] += (float)matrix[row * columns + i] * vector[i];
        }

        return product;
    }
}
