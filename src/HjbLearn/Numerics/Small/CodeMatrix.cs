namespace HjbLearn.Numerics.Small;

/// <summary>
/// A small dense matrix of a procedure that is being written. A product or a solution is written at once; the rest only when it
/// is read.
/// </summary>
internal sealed class CodeMatrix(Code code, int rows, int columns, Func<Whole, Whole, Real> entry)
{
    public int Rows => rows;

    public int Columns => columns;

    public CodeMatrix T => new(code, columns, rows, (i, j) => entry(j, i));

    public Real this[Whole i, Whole j] => entry(i, j);

    public static CodeMatrix operator +(CodeMatrix a, CodeMatrix b) => a.Map((i, j) => a[i, j] + b[i, j]);

    public static CodeMatrix operator -(CodeMatrix a, CodeMatrix b) => a.Map((i, j) => a[i, j] - b[i, j]);

    public static CodeMatrix operator *(Real factor, CodeMatrix a) => a.Map((i, j) => factor * a[i, j]);

    public static CodeMatrix operator *(CodeMatrix a, CodeMatrix b) => a.Times(b);

    /// <summary>Cells by rows. What is written to them later shows in it.</summary>
    public static CodeMatrix Of(Code code, Cells cells, int columns) =>
        new(code, cells.Length / columns, columns, (i, j) => cells[i * columns + j]);

    public CodeMatrix Block(int row, int height, int column, int width) =>
        new(code, height, width, (i, j) => entry(row + i, column + j));

    public CodeMatrix PlusIdentity() => Map((i, j) => entry(i, j) + Real.Choose(i < j | j < i, 0, 1));

    /// <summary>The sum of the sizes of its entries.</summary>
    public Real Size()
    {
        Variable size = code.Variable("size", 0);
        Each((i, j) => size.Value += Real.Abs(entry(i, j)));
        return size.Value;
    }

    /// <summary>Writes it to cells, which it may read only entry by entry.</summary>
    public void CopyTo(Cells cells) => Each((i, j) => cells[i * columns + j] = entry(i, j));

    /// <summary>This matrix's inverse times another, by Gauss–Jordan elimination with partial pivoting.</summary>
    public CodeMatrix Solve(CodeMatrix right)
    {
        (int width, Cells rest) = (rows + right.Columns, code.Array("system", rows * (rows + right.Columns)));
        Each((i, j) => rest[i * width + j] = entry(i, j));
        right.Each((i, j) => rest[i * width + rows + j] = right[i, j]);
        foreach (Whole k in code.Loop(0, rows))
        {
            Cells pivot = rest.Row(k, width);
            foreach (Whole i in code.Loop(k + 1, rows))
            {
                Cells row = rest.Row(i, width);
                using (code.If(Real.Abs(row[k]) > Real.Abs(pivot[k])))
                {
                    foreach (Whole j in code.Loop(k, width))
                        (pivot[j], row[j]) = (row[j], pivot[j]);
                }
            }

            Real scale = 1 / pivot[k];
            foreach (Whole j in code.Loop(k, width))
                pivot[j] *= scale;
            foreach (Whole i in code.Loop(0, rows))
            {
                Cells row = rest.Row(i, width);
                Real share = Real.Choose(i < k | k < i, row[k], 0);
                foreach (Whole j in code.Loop(k, width))
                    row[j] -= share * pivot[j];
            }
        }

        return Of(code, rest, width).Block(0, rows, rows, right.Columns);
    }

    private CodeMatrix Map(Func<Whole, Whole, Real> each) => new(code, rows, columns, each);

    private CodeMatrix Times(CodeMatrix right)
    {
        Cells product = code.Array("product", rows * right.Columns);
        new CodeMatrix(code, rows, right.Columns, (i, j) =>
        {
            Variable sum = code.Variable("sum", 0);
            foreach (Whole k in code.Loop(0, columns))
                sum.Value += entry(i, k) * right[k, j];
            return sum.Value;
        }).CopyTo(product);
        return Of(code, product, right.Columns);
    }

    private void Each(Action<Whole, Whole> write)
    {
        foreach (Whole i in code.Loop(0, rows))
        {
            foreach (Whole j in code.Loop(0, columns))
                write(i, j);
        }
    }
}
