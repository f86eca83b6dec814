using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Support;

/// <summary>A symmetric matrix stored as its upper triangle by rows: (0,0), (0,1), ..., (0,n-1), (1,1), ...</summary>
internal static class PackedSymmetric
{
    public static int Length(int n) => n * (n + 1) / 2;

    public static int Index(int row, int column, int n)
    {
        (int i, int j) = row <= column ? (row, column) : (column, row);
        return i * n - i * (i + 1) / 2 + j;
    }

    public static Matrix<double> ToMatrix(ReadOnlySpan<double> packed, int n)
    {
        var full = new double[n * n];
        for (int i = 0, k = 0; i < n; i++)
        {
            for (int j = i; j < n; j++)
                full[i * n + j] = full[j * n + i] = packed[k++];
        }

        return Matrix<double>.Build.Dense(n, n, full);
    }

    /// <summary>Packs the symmetric part of a full square matrix.</summary>
    public static double[] FromFull(ReadOnlySpan<double> full, int n)
    {
        var packed = new double[Length(n)];
        for (int i = 0, k = 0; i < n; i++)
        {
            for (int j = i; j < n; j++)
                packed[k++] = full[i * n + j] + (full[j * n + i] - full[i * n + j]) / 2;
        }

        return packed;
    }
}
