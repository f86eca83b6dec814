using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Symbolic;

/// <summary>Writes out the solution of a user's linear system, with each divisor marked as an <see cref="Op.Pivot"/>.</summary>
/// <remarks>
/// A symmetric matrix that is positive definite somewhere stays so until it is singular, and needs no exchange of rows. The
/// domain is not known yet, so that is judged at points of many sizes. Any other matrix exchanges its rows as it is evaluated.
/// Every order of them gives the same smooth function, so an exchange is no kink.
/// </remarks>
internal static class MassMatrix
{
    private const int Probes = 64;

    /// <summary>The probes' sizes are the powers of ten from the inverse of this one up to it.</summary>
    private const int Decades = 3;

    /// <summary>A relative difference this small is rounding.</summary>
    private const double Rounding = 1e-14;

    /// <summary>Null if the matrix is singular wherever it was tried.</summary>
    public static Expr[]? Solve(IReadOnlyList<ExprVector> rows, ExprVector right)
    {
        (var g, var random, int n) = (new ExprGraph(), new Random(0), right.Count);
        int[] entries = g.Import([.. rows.SelectMany(row => row)]);
        Tape tape = g.ToTape(g.InputsOf(entries).DefaultIfEmpty().Max() + 1, entries);
        Matrix<double>[] tried = [.. Enumerable.Range(0, Probes).Select(k => tape.Evaluate(Probe(k, tape.InputCount, random)))
            .Where(values => values.All(double.IsFinite)).Select(values => Matrix<double>.Build.DenseOfRowMajor(n, n, values))];
        bool isDefinite = tried.Length > 0 && tried.All(IsDefinite);
        if (!isDefinite && tried.Length > 0 && tried.All(IsSingular))
            return null;
        return g.Export(Elimination.Solve(g, [.. entries.Chunk(n)], g.Import(right), (left, k) =>
        {
            for (int i = k + 1; i < n && !isDefinite; i++)
                Exchange(g, left[k], left[i], k);
            return g.Apply(Op.Pivot, left[k][k]);
        }));
    }

    /// <summary>Puts first the row whose entry in a column is the larger.</summary>
    private static void Exchange(ExprGraph g, int[] first, int[] second, int column)
    {
        (int a, int b) = (first[column], second[column]);
        int stays = b == g.Zero ? g.One : a == g.Zero ? g.Constant(-1) : g.Subtract(g.Multiply(a, a), g.Multiply(b, b));
        int Choose(int then, int otherwise) => g[stays] is { Op: Op.Constant, Value: var sign }
            ? sign >= 0 ? then : otherwise
            : g.Apply(Op.Select, stays, then, otherwise);
        for (int j = column; j < first.Length; j++)
            (first[j], second[j]) = (Choose(first[j], second[j]), Choose(second[j], first[j]));
    }

    /// <summary>Every other probe is positive, as masses and lengths are.</summary>
    private static double[] Probe(int k, int inputs, Random random) => [.. Enumerable.Range(0, inputs).Select(_ =>
        Math.Pow(10, k % (2 * Decades + 1) - Decades) * double.Lerp(k % 2 - 1, 1, random.NextDouble()))];

    private static bool IsDefinite(Matrix<double> matrix)
    {
        Matrix<double> left = matrix.Clone();
        for (int k = 0; k < left.RowCount; k++)
        {
            if (!(left[k, k] > Rounding * Math.Abs(matrix[k, k])))
                return false;
            left -= left.Column(k).OuterProduct(left.Row(k) / left[k, k]);
        }

        return matrix.EnumerateIndexed().All(entry => entry is var (i, j, value)
            && Math.Abs(value - matrix[j, i]) <= Rounding * Math.Sqrt(matrix[i, i] * matrix[j, j]));
    }

    /// <summary>The rows and the columns are scaled first, so that their units do not matter.</summary>
    private static bool IsSingular(Matrix<double> matrix) =>
        matrix.NormalizeRows(1).NormalizeColumns(1).Svd(computeVectors: false).S.Minimum() <= Rounding;
}
