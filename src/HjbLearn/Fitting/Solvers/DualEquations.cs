namespace HjbLearn.Fitting.Solvers;

/// <summary>(A Aᵀ + λI) y = b with x = Aᵀy, the smaller system when there are fewer equations than unknowns.</summary>
internal sealed class DualEquations(RidgeProblem problem, Workers workers) : INormalEquations
{
    // A is made this many columns at a time. Neighbouring columns share axes, so a narrow window misses many blocks altogether;
    // a narrower one than this would spend more on adding into the triangle than it saves.
    private const int Window = 128;

    private readonly DesignMatrix _design = problem.Design;

    public int Order => (int)_design.Rows;

    /// <summary>An upper bound, which is what is reported for each window.</summary>
    public static double GramOperations(DesignMatrix design) => (double)design.Rows * design.Rows * design.Columns;

    public void Assemble(LowerTriangle gram)
    {
        Workers silent = workers with { OnWork = null };
        using var batch = new DesignBatch(_design, 0, _design.Samples.Length);
        using DenseMatrix buffer = new(Order, Window);
        var places = new int[Order];
        for (int first = 0; first < _design.Columns; first += Window)
        {
            int width = Math.Min(Window, _design.Columns - first), rows = 0;
            foreach (DesignBlock block in _design.Blocks)
            {
                if (batch.InWindow(block, first, width).IsEmpty)
                    continue;
                MatrixView entries = buffer.View.Block(rows, 0, block.Count, width);
                entries.Clear();
                batch.WriteSpread(block, first, entries);
                for (int i = 0; i < block.Count; i++)
                    places[rows++] = (int)block.FirstRow + i;
            }

            MatrixProduct.AddGram(1, buffer.View.Block(0, 0, rows, width).Transposed, places.AsSpan(0, rows), gram, silent);
            workers.OnWork?.Invoke((double)Order * Order * width);
        }
    }

    public void RaiseToScales(Span<double> norms) => _design.RaiseToRowScales(norms);

    public double Curvature(double[] u)
    {
        double[] image = _design.TransposedTimes(u, workers);
        return Vectors.Dot(image, image);
    }

    public IEnumerable<double[]> Iterates(LowerTriangle factor)
    {
        double[] y = new double[Order], x = new double[_design.Columns];
        while (true)
        {
            double[] step = _design.Residual(x, workers);
            Vectors.AddScaled(-problem.Lambda, y, step);
            Cholesky.Solve(factor, step, workers);
            Vectors.AddScaled(1, step, y);

            // From the whole of y, not from the step: cancellation in Aᵀy then shows as iterates that do not settle.
            yield return x = _design.TransposedTimes(y, workers);
        }
    }
}
