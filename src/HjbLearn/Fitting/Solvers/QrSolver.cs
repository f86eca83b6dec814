namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// Solves a ridge problem by Householder QR. A tall matrix is taken into R a batch of rows at a time, starting from R = √λ·I, so
/// the memory does not depend on N. A wide one is factored transposed. If R shows that the rank is not full, a pivoted
/// factorisation finds the shortest solution.
/// </summary>
internal sealed class QrSolver(RidgeProblem problem, Factoriser factoriser, Workers workers)
{
    private const int ColumnsPerTask = 64;

    private readonly DesignMatrix _design = problem.Design;
    private readonly int _unknowns = problem.Design.Columns;
    private readonly double _tolerance = NumericalRank.Tolerance(problem.Design.Rows, problem.Design.Columns);

    // The norms of the columns of A, summed over the rows written so far.
    private readonly double[] _columnNorms = new double[problem.Design.Columns];

    public static FitCost Cost(RidgeProblem problem, Factoriser factoriser)
    {
        DesignMatrix design = problem.Design;
        double rows = design.Rows, columns = design.Columns + 1;
        if (IsWide(problem))
        {
            double tall = columns + (problem.Lambda > 0 ? rows : 0);
            double matrices = DenseMatrix.Bytes(rows, columns) + DenseMatrix.Bytes(tall, rows) + LowerTriangle.Bytes(rows);
            double common = problem.CommonBytes(tall, design.Samples.Length);
            return new FitCost(matrices + common, HouseholderQr.Operations(tall, rows), tall, rows);
        }

        double samples = BatchSamples(design, factoriser), batchRows = samples * design.Blocks.Length;
        double bytes = DenseMatrix.Bytes(batchRows, columns) + 2 * LowerTriangle.Bytes(columns) +
            problem.CommonBytes(columns, samples);
        return new FitCost(bytes, 2 * rows * columns * columns, batchRows + columns, columns);
    }

    /// <summary>The solution, and the number of unknowns that the equations and the ridge were found to fix.</summary>
    public double[] Solve(out int rank)
    {
        rank = 0;
        return _unknowns == 0 ? [] : IsWide(problem) ? SolveWide(out rank) : SolveTall(out rank);
    }

    // The ridge lengthens the transposed matrix by a square, so with one the wide form pays only below about half.
    private static bool IsWide(RidgeProblem problem) =>
        problem.Design.Rows * (problem.Lambda > 0 ? 2 : 1) < problem.Design.Columns;

    private static int BatchSamples(DesignMatrix design, Factoriser factoriser) =>
        Math.Clamp(factoriser.BatchRows(design.Columns) / design.Blocks.Length, 1, design.Samples.Length);

    /// <summary>The labels ride along as a last column, which leaves c = Qᵀb in the last column of R; then R z = c.</summary>
    private double[] SolveTall(out int rank)
    {
        using var r = new LowerTriangle(_unknowns);
        var z = new double[_unknowns];
        using (var augmented = new LowerTriangle(_unknowns + 1))
        {
            Fill(augmented.Order, augmented.Order, (first, count) =>
            {
                for (int j = first; j < first + count; j++)
                    augmented[j, j] = Math.Sqrt(problem.Lambda);
            });
            AddAllRows(augmented);
            for (int j = 0; j < _unknowns; j++)
            {
                workers.CancellationToken.ThrowIfCancellationRequested();
                augmented.Column(j)[..^1].CopyTo(r.Column(j));
                z[j] = augmented.Column(j)[^1];
            }
        }

        double[] scales = ColumnScales();
        rank = _unknowns;
        if (NumericalRank.IsFull(r, scales, _tolerance, workers))
        {
            TriangularSolve.Backward(r, z, workers);
            return z;
        }

        RequireRoomToPivot(_unknowns);
        using var square = new DenseMatrix(_unknowns, _unknowns);
        r.CopyTo(square.View.Transposed);
        return NumericalRank.SolveMinimumNorm(square, z, scales, _tolerance, workers, out rank);
    }

    private void AddAllRows(LowerTriangle augmented)
    {
        int size = BatchSamples(_design, factoriser);
        using var buffer = new DenseMatrix(size * _design.Blocks.Length, _design.Columns + 1);
        for (int first = 0; first < _design.Samples.Length; first += size)
            factoriser.AddRows(augmented, WriteRows(first, size, buffer), workers);
    }

    /// <summary>The ridge solution is the head of the shortest [z; s] with A z + √λ·s = b.</summary>
    private double[] SolveWide(out int rank)
    {
        int count = (int)_design.Rows;
        using var buffer = new DenseMatrix(count, _design.Columns + 1);
        MatrixView a = WriteRows(0, _design.Samples.Length, buffer).ColumnRange(0, _design.Columns);
        double[] labels = [.. buffer.Column(_design.Columns)], rowScales = RowScales(a);
        using (var transposed = new DenseMatrix(_unknowns + (problem.Lambda > 0 ? count : 0), count))
        {
            MatrixView top = transposed.View.RowRange(0, _unknowns);
            Fill(top.Rows, count, (first, width) => a.RowRange(first, width).Transposed.CopyTo(top.ColumnRange(first, width)));
            for (int i = _unknowns; i < transposed.Rows; i++)
                transposed[i, i - _unknowns] = Math.Sqrt(problem.Lambda);
            rank = count;
            bool HasFullRank(LowerTriangle r) => NumericalRank.IsFull(r, rowScales, _tolerance, workers);
            if (factoriser.SolveTransposed(transposed, labels, HasFullRank, workers) is { } solution)
                return solution[.._unknowns];
        }

        // The ridge is below the rounding errors here, or the rank would be full.
        return NumericalRank.SolveMinimumNorm(a, labels, ColumnScales(), _tolerance, workers, out rank);
    }

    /// <summary>Writes [A, b] for a run of samples to the top of a matrix, and returns those rows.</summary>
    private MatrixView WriteRows(int firstSample, int count, MatrixView target)
    {
        Fill(target.Rows, target.Columns, (first, width) => target.ColumnRange(first, width).Clear());
        using var batch = new DesignBatch(_design, firstSample, count);
        int columns = _design.Columns, rows = 0;
        foreach (DesignBlock block in _design.Blocks.Where(block => batch.Rows(block) > 0))
        {
            workers.CancellationToken.ThrowIfCancellationRequested();
            MatrixView part = target.RowRange(rows, batch.Rows(block));
            batch.WriteSpread(block, 0, part.ColumnRange(0, columns));
            batch.WriteLabels(block, part.Column(columns));
            rows += part.Rows;
        }

        MatrixView written = target.RowRange(0, rows);
        for (int j = 0; j < columns; j++)
            _columnNorms[j] = double.Hypot(_columnNorms[j], Vectors.Norm(written.Column(j)));
        return double.IsFinite(Vectors.MaxAbs(_columnNorms)) ? written : throw DesignMatrix.Overflow();
    }

    /// <summary>
    /// Writes a matrix a few columns at a time. The system takes seconds to supply gigabytes of new pages, which is too long to
    /// leave a cancellation waiting.
    /// </summary>
    private void Fill(int rows, int columns, Action<int, int> write) =>
        workers.Run(
            Packing.DivideUp(columns, ColumnsPerTask),
            workers.ThreadsFor(DesignBatch.OperationsPerEntry * rows * columns),
            task => write(task * ColumnsPerTask, Math.Min(ColumnsPerTask, columns - task * ColumnsPerTask)));

    private double[] ColumnScales()
    {
        _design.RaiseToColumnScales(_columnNorms);
        return _columnNorms;
    }

    private double[] RowScales(MatrixView a)
    {
        var norms = new double[a.Rows];
        for (int j = 0; j < a.Columns; j++)
        {
            workers.CancellationToken.ThrowIfCancellationRequested();
            Span<double> column = a.Column(j);
            for (int i = 0; i < norms.Length; i++)
                norms[i] += column[i] * column[i];
        }

        norms = Array.ConvertAll(norms, Math.Sqrt);
        _design.RaiseToRowScales(norms);
        return norms;
    }

    // R, its square copy, that copy's transpose and the transpose's factor.
    private void RequireRoomToPivot(int order) =>
        new FitCost(2 * LowerTriangle.Bytes(order) + 2 * DenseMatrix.Bytes(order, order), 0, order, order)
            .Require(Factoriser.BuiltIn, _design, "pivoted QR (lambda is too small to give the system full rank)");
}
