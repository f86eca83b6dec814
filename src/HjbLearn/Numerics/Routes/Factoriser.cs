using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Numerics.Routes;

/// <summary>The large factorisations of a fit. This class runs them on the built-in kernels.</summary>
internal class Factoriser
{
    public static Factoriser BuiltIn { get; } = new();

    public virtual LinearAlgebraRoute Route => LinearAlgebraRoute.BuiltIn;

    /// <summary>Resolves a route. Math.NET's active provider is used, and so loaded, only if it is asked for.</summary>
    /// <remarks>
    /// Through a native provider the factorisations took several times the processor time of the built-in ones, since its
    /// interface copies whole arrays and always forms Q. It also cannot be cancelled.
    /// </remarks>
    public static Factoriser For(LinearAlgebraRoute? route) =>
        route == LinearAlgebraRoute.MathNet ? new MathNetFactoriser(LinearAlgebraControl.Provider) : BuiltIn;

    /// <summary>
    /// The rows to pass to <see cref="AddRows"/> at once: here, enough that the panels are a small share of the work.
    /// </summary>
    public virtual int BatchRows(int columns) => 2048;

    /// <summary>The bytes of the copies that it takes to factor a matrix of this shape.</summary>
    public virtual double CopyBytes(double rows, double columns) => 0;

    /// <summary>Whether a matrix of this shape can be factored at all.</summary>
    public virtual bool Accepts(double rows, double columns) => true;

    /// <inheritdoc cref="Cholesky.TryFactor"/>
    public virtual bool TryCholesky(LowerTriangle matrix, Workers workers) => Cholesky.TryFactor(matrix, workers);

    /// <inheritdoc cref="HouseholderQr.AddRows"/>
    public virtual void AddRows(LowerTriangle transposedR, MatrixView rows, Workers workers) =>
        HouseholderQr.AddRows(transposedR, rows, workers);

    /// <summary>The shortest x with Aᵀx = b, by QR of the tall A, which is destroyed; null if the test refuses Rᵀ.</summary>
    public virtual double[]? SolveTransposed(MatrixView a, double[] b, Predicate<LowerTriangle> hasFullRank, Workers workers)
    {
        using var qr = new HouseholderQr(a, workers);
        return hasFullRank(qr.TransposedR) ? qr.SolveTransposed(b, workers) : null;
    }
}
