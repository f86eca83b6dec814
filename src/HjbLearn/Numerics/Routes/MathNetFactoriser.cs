using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Numerics.Routes;

/// <summary>
/// Sends the factorisations through a Math.NET provider, such as MKL. Its interface takes whole column-major arrays and has no
/// symmetric product, so matrices are copied there and back, and the Gram product and the solves stay on the built-in kernels.
/// </summary>
internal sealed unsafe class MathNetFactoriser(ILinearAlgebraProvider provider) : Factoriser
{
    public override LinearAlgebraRoute Route => LinearAlgebraRoute.MathNet;

    // The provider cannot use the zeros of R, which is factored anew with each batch: tall batches make that a small share.
    public override int BatchRows(int columns) => Math.Max(base.BatchRows(columns), 3 * columns);

    // The array, and as much again for R and the provider's workspace.
    public override double CopyBytes(double rows, double columns) => 2 * DenseMatrix.Bytes(rows, columns);

    public override bool Accepts(double rows, double columns) => rows * columns <= Array.MaxLength;

    public override bool TryCholesky(LowerTriangle matrix, Workers workers)
    {
        int order = matrix.Order;
        var square = new double[order * order];
        fixed (double* pinned = square)
        {
            var view = new MatrixView(pinned, order, order);
            matrix.CopyTo(view);
            matrix.CopyTo(view.Transposed);
        }

        try
        {
            // Not CholeskySolve: MKL's ignores a factorisation that has failed.
            Call(() => provider.CholeskyFactor(square, order), Cholesky.Operations(order), workers);
        }
        catch (ArgumentException)
        {
            // This is how every provider says that the matrix is not positive definite.
            return false;
        }

        for (int j = 0; j < order; j++)
            square.AsSpan(j * order + j, order - j).CopyTo(matrix.Column(j));
        return matrix.Diagonal().All(pivot => pivot > 0 && double.IsFinite(pivot));
    }

    public override void AddRows(LowerTriangle transposedR, MatrixView rows, Workers workers)
    {
        int order = transposedR.Order;
        var stacked = new double[(order + rows.Rows) * order];
        fixed (double* pinned = stacked)
        {
            var view = new MatrixView(pinned, order + rows.Rows, order);
            transposedR.CopyTo(view.RowRange(0, order).Transposed);
            rows.CopyTo(view.RowsFrom(order));
        }

        ThinQr(stacked, transposedR, 2.0 * rows.Rows * order * order, workers);
    }

    public override double[]? SolveTransposed(MatrixView a, double[] b, Predicate<LowerTriangle> hasFullRank, Workers workers)
    {
        double[] q = new double[a.Rows * a.Columns], y = [.. b], x = new double[a.Rows];
        using var transposedR = new LowerTriangle(a.Columns);
        fixed (double* pinned = q)
        {
            var view = new MatrixView(pinned, a.Rows, a.Columns);
            a.CopyTo(view);
            ThinQr(q, transposedR, HouseholderQr.Operations(a.Rows, a.Columns), workers);
            if (!hasFullRank(transposedR))
                return null;
            TriangularSolve.Forward(transposedR, y, workers);
            MatrixProduct.Add(1, view, y, x);
        }

        return x;
    }

    /// <summary>
    /// A provider cannot be interrupted. If the caller can cancel, the call runs on a thread of its own and is abandoned; that
    /// is safe because it touches only managed arrays that no one else will read.
    /// </summary>
    private static void Call(Action call, double operations, Workers workers)
    {
        CancellationToken token = workers.CancellationToken;
        token.ThrowIfCancellationRequested();
        if (token.CanBeCanceled)
        {
            Task.Factory.StartNew(call, token, TaskCreationOptions.LongRunning, TaskScheduler.Default)
                .WaitAsync(token).GetAwaiter().GetResult();
        }
        else
        {
            call();
        }

        workers.OnWork?.Invoke(operations);
    }

    /// <summary>Overwrites the matrix with the thin Q, and the triangle with Rᵀ.</summary>
    private void ThinQr(double[] matrix, LowerTriangle transposedR, double operations, Workers workers)
    {
        int order = transposedR.Order;
        var r = new double[order * order];
        Call(() => provider.ThinQRFactor(matrix, matrix.Length / order, order, r, new double[order]), operations, workers);
        fixed (double* pinned = r)
        {
            MatrixView transposed = new MatrixView(pinned, order, order).Transposed;
            for (int j = 0; j < order; j++)
                transposed.Block(j, j, order - j, 1).CopyTo(transposedR.Below(j, 1));
        }
    }
}
