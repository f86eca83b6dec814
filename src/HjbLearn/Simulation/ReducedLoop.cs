using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Simulation;

/// <summary>Finds the few directions in which the controls of a large linear loop move its state.</summary>
/// <remarks>
/// A hold acts on the loop only through K(sI - A)⁻¹B. Projected on the span of RB, R²B, ..., with R = (σI - A - BK)⁻¹, a plant
/// keeps the leading terms of that function's expansion about σ. Its magnitude falls through 1 at about |KB|, which is where a
/// hold does its harm, so that is σ.
/// </remarks>
internal static class ReducedLoop
{
    /// <summary>A dozen terms for each of four controls, and still only a millisecond for the eigenvalues.</summary>
    public const int Order = 48;

    /// <summary>A direction is new if this share of it is outside those before.</summary>
    private const double New = 1e-10;

    /// <summary>Orthonormal columns; null if no control moves anything.</summary>
    public static Matrix<double>? Basis(Matrix<double> loop, Matrix<double> inputs, Matrix<double> gain)
    {
        double shift = (gain * inputs).FrobeniusNorm();
        (RealMatrix<double> inverse, double meanPivot) = RealMatrix<double>
            .Of(loop.RowCount, loop.RowCount, (i, j) => (i == j ? shift : 0) - loop.At(i, j)).Invert(CancellationToken.None);
        Matrix<double> resolvent = inverse.Rounded();
        List<Vector<double>> basis = [];
        var sources = new Queue<Vector<double>>(meanPivot > 0 ? inputs.EnumerateColumns() : []);
        while (basis.Count < Order && sources.TryDequeue(out Vector<double>? source))
        {
            // The second pass of Gram and Schmidt removes what rounding leaves of the first.
            Vector<double> next = resolvent * source;
            double size = next.L2Norm();
            foreach (Vector<double> known in basis.Concat(basis))
                next -= known * next * known;
            if (!(next.L2Norm() > New * size))
                continue;
            basis.Add(next / next.L2Norm());
            sources.Enqueue(basis[^1]);
        }

        return basis.Count > 0 ? Matrix<double>.Build.DenseOfColumnVectors(basis) : null;
    }
}
