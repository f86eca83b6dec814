using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Projected;

/// <summary>The costate Md + c + Nw, from a departure d and a polynomial's gradient w. Matrices are stored by rows.</summary>
/// <param name="Linear">M.</param>
/// <param name="Offset">c.</param>
/// <param name="Coupling">N; empty where there is no polynomial.</param>
internal sealed record CostateMap(double[] Linear, double[] Offset, double[] Coupling)
{
    /// <summary>The result must not overlap an argument.</summary>
    public void Apply(ReadOnlySpan<double> d, ReadOnlySpan<double> w, Span<double> into)
    {
        int n = d.Length, r = w.Length;
        for (int k = 0; k < n; k++)
            into[k] = Offset[k] + Vectors.Dot(Linear.AsSpan(k * n, n), d) + Vectors.Dot(Coupling.AsSpan(k * r, r), w);
    }

    /// <summary>
    /// Writes the calls that give what is read of the costate. Its projection on k directions takes 2nk products in place of
    /// n², so that is made where there are few.
    /// </summary>
    /// <param name="code">Where to.</param>
    /// <param name="d">The departure.</param>
    /// <param name="costate">Receives the result.</param>
    /// <param name="reads">What is read of it.</param>
    /// <param name="axes">
    /// The rows U that give the polynomial's coordinates z = Ud, which are found in the same pass as Md.
    /// </param>
    /// <param name="slopes">Writes the calls from z to w; null where there is no polynomial.</param>
    public void Lower(Code code, Cells d, Cells costate, ReadAxes reads, double[] axes, Func<Cells, Cells>? slopes)
    {
        (int n, int r) = (d.Length, axes.Length / d.Length);
        Matrix<double>? directions = 2 * reads.Span?.Directions.ColumnCount < n ? reads.Span!.Directions : null;
        (int first, int count) = directions is null ? reads.Run : (0, directions.ColumnCount);

        // The rows of a matrix are the columns of its transpose.
        double[] Read(double[] rows) => directions is null
            ? rows[(first * (rows.Length / n))..((first + count) * (rows.Length / n))]
            : Matrix<double>.Build.Dense(rows.Length / n, n, rows).Times(directions).ToColumnMajorArray();
        Cells products = code.Result("products", MatrixCode.For("linear", [.. axes, .. Read(Linear)], n), d);
        Cells[] parts = slopes is null
            ? [products]
            : [products[r..], code.Result("coupled", MatrixCode.For("coupling", Read(Coupling), r), slopes(products[..r]))];
        Procedure sum = Sum(Read(Offset), parts.Length, first, directions is null ? n : count);
        Cells read = directions is null ? costate : code.Array("along", count);
        code.Call(sum, [.. parts, read]);
        if (directions is not null)
            code.Call(MatrixCode.For("spread", reads.Span!.Duals.ToRowMajorArray(), count), read, costate);
    }

    /// <summary>
    /// From some parts to their sum with a constant, which goes to some entries of a result that is otherwise 0.
    /// </summary>
    private static Procedure Sum(double[] constant, int parts, int first, int length)
    {
        var code = new Code("add_up", "The gradient of V is a constant plus the parts that change with the state.");
        Cells[] terms = [.. Enumerable.Range(0, parts).Select(_ => code.Input("part", constant.Length))];
        Cells result = code.Output("sum", length), offset = code.Table("constant", constant);
        result[..first].Set(_ => 0);
        result.Slice(first, constant.Length).Set(k => terms.Aggregate(offset[k], (sum, term) => sum + term[k]));
        result[(first + constant.Length)..].Set(_ => 0);
        return code.Build();
    }
}
