namespace HjbLearn.ValueModels.Projected;

/// <summary>Writes the procedure that multiplies a vector by a constant matrix.</summary>
/// <remarks>
/// A sum must wait for its last addition, and no compiler may reorder it. So several rows are summed side by side, and their
/// entries lie side by side in the table, which also lets a compiler put them in one vector register.
/// </remarks>
internal static class MatrixCode
{
    /// <summary>The most rows of a block: their sums fit in the registers of any processor with floating point.</summary>
    private const int MaxBlock = 12;

    /// <param name="name">A word for the matrix.</param>
    /// <param name="matrix">By rows.</param>
    /// <param name="columns">The length of a row.</param>
    public static Procedure For(string name, double[] matrix, int columns)
    {
        int rows = matrix.Length / columns;
        var code = new Code($"{name}_times", "A product with a matrix, whose table has some rows side by side.");
        Cells vector = code.Input("vector", columns), product = code.Output("product", rows);
        Cells table = code.Table(name, Enumerable.Range(0, rows).Chunk(MaxBlock).SelectMany(block =>
            Enumerable.Range(0, columns).SelectMany(i => block.Select(row => matrix[row * columns + i]))));
        void Block(Whole top, int height)
        {
            Variable[] sums = [.. Enumerable.Range(0, height).Select(_ => code.Variable("sum", 0))];
            Cells entries = table.From(top * columns, height * columns);
            foreach (Whole i in code.Loop(0, columns))
            {
                (Real factor, Cells column) = (vector[i], entries.Row(i, height));
                foreach ((int j, Variable sum) in sums.Index())
                    sum.Value += column[j] * factor;
            }

            foreach ((int j, Variable sum) in sums.Index())
                product[top + j] = sum.Value;
        }

        foreach (Whole block in code.Loop(0, rows / MaxBlock))
            Block(block * MaxBlock, MaxBlock);
        if (rows % MaxBlock > 0)
            Block(rows - rows % MaxBlock, rows % MaxBlock);
        return code.Build();
    }
}
