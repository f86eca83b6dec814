namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// (AᵀA + λI) x = Aᵀb. AᵀA is summed block by block over the columns that survive, in memory that does not depend on N.
/// </summary>
internal sealed class PrimalEquations(RidgeProblem problem, Workers workers) : INormalEquations
{
    private readonly DesignMatrix _design = problem.Design;

    public int Order => _design.Columns;

    /// <summary>Sees each block of each batch as it is summed, which saves a caller from making its entries again.</summary>
    public Action<DesignBatch, DesignBlock, MatrixView>? OnBlock { get; init; }

    public static double GramOperations(DesignMatrix design) => design.Blocks.Sum(block =>
        (double)block.Count * design.ColumnsOf(block).Length * (design.ColumnsOf(block).Length + DesignBatch.OperationsPerEntry));

    public void Assemble(LowerTriangle gram)
    {
        foreach (DesignBatch batch in _design.Batches())
        {
            foreach (DesignBlock block in _design.Blocks.Where(block => batch.Rows(block) > 0))
            {
                MatrixView entries = batch.Write(block, workers);
                MatrixProduct.AddGram(1, entries, _design.ColumnsOf(block), gram, workers);
                OnBlock?.Invoke(batch, block, entries);
            }
        }
    }

    public void RaiseToScales(Span<double> norms) => _design.RaiseToColumnScales(norms);

    public double Curvature(double[] u) => Vectors.Dot(u, _design.GramTimes(u, workers));

    public IEnumerable<double[]> Iterates(LowerTriangle factor)
    {
        var x = new double[Order];
        while (true)
            yield return Improve(factor, x);
    }

    /// <summary>Corrects x, in place, by the factor's answer to the true residual Aᵀ(b − A x) − λx.</summary>
    public double[] Improve(LowerTriangle factor, double[] x)
    {
        double[] step = _design.TransposedResidual(x, workers);
        Vectors.AddScaled(-problem.Lambda, x, step);
        Cholesky.Solve(factor, step, workers);
        Vectors.AddScaled(1, step, x);
        return x;
    }
}
