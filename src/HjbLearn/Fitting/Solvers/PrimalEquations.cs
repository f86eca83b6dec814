using static HjbLearn.Numerics.Products.Packing;

namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// (AᵀA + λI) x = Aᵀb. AᵀA is summed block by block over the columns that survive, in memory that does not depend on N.
/// </summary>
internal sealed class PrimalEquations(RidgeProblem problem, AnchorConstraints constraints, Workers workers) : INormalEquations
{
    private const int ColumnsPerTask = 128;

    // Making an entry takes about as long as this many operations of a matrix product.
    private const double OperationsPerEntry = 16;

    private readonly DesignMatrix _design = problem.Design;

    public int Order => _design.Columns;

    public static double GramOperations(DesignMatrix design) =>
        design.Blocks.Sum(block => (double)block.Count * block.Label.Width * (block.Label.Width + OperationsPerEntry));

    public double[] Assemble(LowerTriangle gram)
    {
        int samples = _design.Samples.Length;
        int size = DivideUp(samples, DivideUp(samples, BlockedProduct.MaxDepth));
        using var buffer = new DenseMatrix(size, Order);
        for (int first = 0; first < samples; first += size)
        {
            using var batch = new DesignBatch(_design, first, size);
            foreach (DesignBlock block in _design.Blocks)
            {
                if (batch.Rows(block) == 0)
                    continue;
                MatrixView entries = buffer.View.Block(0, 0, batch.Rows(block), block.Label.Width);
                Write(batch, block, entries);
                MatrixProduct.AddGram(1, entries, _design.ColumnsOf(block), gram, workers);
            }
        }

        double[] scales = Array.ConvertAll(gram.Diagonal(), Math.Sqrt);
        _design.RaiseToColumnScales(scales);
        return scales;
    }

    public double Curvature(double[] u) => Vectors.Dot(u, _design.GramTimes(u, workers));

    /// <summary>
    /// From a feasible x with the descent direction g = Aᵀ(b − A x) − λx, the step is L⁻ᵀw, where w is L⁻¹g without its part in
    /// the span of L⁻¹Cᵀ: the step then has C·step = 0. The part of g along Cᵀ, which does not vanish at the solution, is
    /// removed beforehand, so that its rounding errors are not amplified.
    /// </summary>
    public IEnumerable<double[]> Iterates(LowerTriangle factor)
    {
        using var normals = new DenseMatrix(Order, constraints.Count);
        constraints.WriteTransposed(normals);
        TriangularSolve.Forward(factor, normals, workers);
        using var span = new HouseholderQr(normals, workers);
        double[] x = [.. constraints.Shortest];
        while (true)
        {
            double[] step = _design.TransposedResidual(x, workers);
            Vectors.AddScaled(-problem.Lambda, x, step);
            constraints.Project(step);
            TriangularSolve.Forward(factor, step, workers);
            span.RemoveSpan(step, workers);
            TriangularSolve.Backward(factor, step, workers);
            constraints.Project(step);
            Vectors.AddScaled(1, step, x);
            yield return x;
        }
    }

    private void Write(DesignBatch batch, DesignBlock block, MatrixView entries) =>
        workers.For(DivideUp(entries.Columns, ColumnsPerTask), OperationsPerEntry * entries.Rows * entries.Columns, task =>
        {
            int first = task * ColumnsPerTask;
            batch.WritePacked(block, first, entries.ColumnRange(first, Math.Min(ColumnsPerTask, entries.Columns - first)));
        });
}
