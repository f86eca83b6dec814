namespace HjbLearn.Benchmarks;

/// <summary>A seeded square matrix with its Gram matrix, and the three kernels on copies of them.</summary>
internal sealed class KernelCase : IDisposable
{
    private readonly Workers _workers;
    private readonly DenseMatrix _square, _squareCopy;
    private readonly LowerTriangle _gram, _gramCopy;

    public KernelCase(int order, Workers workers)
    {
        _workers = workers;
        (_square, _squareCopy) = (new DenseMatrix(order, order), new DenseMatrix(order, order));
        (_gram, _gramCopy) = (new LowerTriangle(order), new LowerTriangle(order));
        var random = new Random(0);
        for (int j = 0; j < order; j++)
        {
            foreach (ref double entry in _square.Column(j))
                entry = random.NextDouble() - 0.5;
        }

        MatrixProduct.AddGram(1, _square, _gram, workers);
        Reset();
    }

    public static string[] Names { get; } = ["Gram product", "Cholesky", "QR"];

    public static KernelCase OnAllCores(int order) => new(order, new Workers());

    /// <summary>One of the <see cref="Names"/> on a case, in the form of the <see cref="Workloads"/>.</summary>
    public static Func<double> Workload((IDisposable Case, string Name) work)
    {
        var kernels = (KernelCase)work.Case;
        Action[] all = [kernels.Gram, kernels.Cholesky, kernels.Qr];
        return () =>
        {
            kernels.Reset();
            return Timing.Seconds(all[Array.IndexOf(Names, work.Name)]);
        };
    }

    /// <summary>Restores the copies that the factorisations overwrite.</summary>
    public void Reset()
    {
        _square.View.CopyTo(_squareCopy);
        _gram.CopyTo(_gramCopy);
    }

    public void Gram()
    {
        using var gram = new LowerTriangle(_square.Columns);
        MatrixProduct.AddGram(1, _square, gram, _workers);
    }

    public void Cholesky() => Factor(_gramCopy, _workers);

    public void Qr() => new HouseholderQr(_squareCopy, _workers).Dispose();

    public static void Factor(LowerTriangle matrix, Workers workers)
    {
        if (!Numerics.Factorisations.Cholesky.TryFactor(matrix, workers))
            throw new InvalidOperationException("The benchmark's matrix is not positive definite.");
    }

    public void Dispose()
    {
        _square.Dispose();
        _squareCopy.Dispose();
        _gram.Dispose();
        _gramCopy.Dispose();
    }
}
