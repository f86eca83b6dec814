namespace HjbLearn.Symbolic;

/// <summary>Writes out the modified Cholesky factorisation of Gill and Murray (Mathematical Programming 7, 1974).</summary>
internal static class Convexification
{
    /// <summary>Keeps a quotient finite where a whole column is 0, also in single precision.</summary>
    private const double Tiny = 1e-30;

    /// <summary>
    /// A symmetric matrix with as much added to its diagonal as makes it positive semidefinite. One that is so stays as it is,
    /// and a constant one takes no step.
    /// </summary>
    /// <param name="g">The graph.</param>
    /// <param name="matrix">By rows.</param>
    /// <param name="units">The typical size of each variable.</param>
    public static int[][] Of(ExprGraph g, int[][] matrix, double[] units)
    {
        int[][] left = [.. matrix.Select((row, i) => row.Select((entry, j) => g.Scale(units[i] * units[j], entry)).ToArray())];
        int[][] convex = [.. matrix.Select(row => row.ToArray())];
        int Largest(IEnumerable<int> entries) => entries.Where(entry => entry != g.Zero).Distinct()
            .Aggregate(g.Constant(Tiny), (most, entry) => g.Apply(Op.Max, most, g.Apply(Op.Abs, entry)));
        int size = Largest(left.SelectMany(row => row));
        for (int k = 0; k < left.Length; k++)
        {
            int[] below = [.. Enumerable.Range(k + 1, left.Length - k - 1).Where(i => left[i][k] != g.Zero)];
            if (below.Length == 0 && left[k][k] == g.Zero)
                continue;
            int column = below.Length == 0 ? g.Zero : Largest(below.Select(i => left[i][k]));
            int pivot = g.Apply(Op.Max, left[k][k], g.Multiply(column, g.Divide(column, size)));
            convex[k][k] = g.Add(matrix[k][k], g.Scale(1 / (units[k] * units[k]), g.Subtract(pivot, left[k][k])));
            foreach (int i in below)
            {
                int factor = g.Divide(left[i][k], g.Apply(Op.Max, pivot, g.Constant(Tiny)));
                foreach (int j in below.Where(j => j <= i))
                    left[i][j] = g.Subtract(left[i][j], g.Multiply(factor, left[j][k]));
            }
        }

        return convex;
    }
}
