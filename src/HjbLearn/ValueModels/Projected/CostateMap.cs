using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Projected;

/// <summary>The costate Eᵀ(Md + c + Nw), from a departure d and a polynomial's gradient w. Matrices are stored by rows.</summary>
/// <param name="Linear">M.</param>
/// <param name="Offset">c.</param>
/// <param name="Coupling">N.</param>
/// <param name="Spread">E; null for the identity.</param>
internal sealed record CostateMap(double[] Linear, double[] Offset, double[] Coupling, double[]? Spread)
{
    /// <summary>The result must not overlap an argument.</summary>
    public void Apply(ReadOnlySpan<double> d, ReadOnlySpan<double> w, Span<double> into)
    {
        int n = d.Length, r = w.Length;
        into.Clear();
        for (int k = 0; k < Offset.Length; k++)
        {
            double entry = Offset[k] + Vectors.Dot(Linear.AsSpan(k * n, n), d) + Vectors.Dot(Coupling.AsSpan(k * r, r), w);
            if (Spread is null)
                into[k] = entry;
            else
                Vectors.AddScaled(entry, Spread.AsSpan(k * n, n), into);
        }
    }

    /// <summary>The projection of a whole costate on k directions, which takes 2nk operations in place of n².</summary>
    /// <param name="span">The directions, as columns that are orthonormal in the given units.</param>
    /// <param name="units">The unit of each state.</param>
    public CostateMap Along(Matrix<double> span, double[] units)
    {
        int n = units.Length;
        Matrix<double> directions = span.MapIndexed((i, _, entry) => entry * units[i]);

        // The rows of a matrix are the columns of its transpose.
        double[] Project(double[] rows) =>
            Matrix<double>.Build.Dense(rows.Length / n, n, rows).Times(directions).ToColumnMajorArray();
        return new(
            Project(Linear), Project(Offset), Project(Coupling),
            span.MapIndexed((i, _, entry) => entry / units[i]).ToColumnMajorArray());
    }
}
