namespace HjbLearn.Numerics.Small;

/// <summary>A factor L of a small matrix LLᵀ in a procedure that is being written: by rows, with its diagonal inverted.</summary>
internal sealed class CholeskyCode(Code code, Cells l, int m)
{
    /// <summary>
    /// Factors a matrix, given by its entries. A pivot counts by its size, and as at least a floor of its row. Without floors,
    /// one that is not positive leaves a factor that is not finite.
    /// </summary>
    public void Factor(Func<Whole, Whole, Real> matrix, Func<Whole, Real>? floor = null)
    {
        Real Left(Whole i, Whole j) => code.Fold(matrix(i, j), 0, j, (left, k) => left - l[i * m + k] * l[j * m + k]);
        foreach (Whole i in code.Range(m))
        {
            foreach (Whole j in code.Range(i))
                l[i * m + j] = Left(i, j) * l[j * m + j];
            l[i * m + i] =
                1 / Real.Sqrt(floor is null ? Left(i, i) : Real.Clamp(Real.Abs(Left(i, i)), floor(i), double.PositiveInfinity));
        }
    }

    /// <summary>Writes L⁻¹b.</summary>
    public void Forward(Cells into, Func<Whole, Real> b) =>
        into.Set(i => code.Fold(b(i), 0, i, (left, k) => left - l[i * m + k] * into[k]) * l[i * m + i]);

    /// <summary>Writes L⁻ᵀb.</summary>
    public void Backward(Cells into, Func<Whole, Real> b)
    {
        foreach (Whole back in code.Range(m))
        {
            Whole i = m - 1 - back;
            into[i] = code.Fold(b(i), i + 1, m, (left, k) => left - l[k * m + i] * into[k]) * l[i * m + i];
        }
    }
}
