namespace HjbLearn.Symbolic;

/// <summary>Writes out Gaussian elimination on a small matrix of expressions.</summary>
internal static class Elimination
{
    /// <summary>The solution, with the pivots in the order of the rows. Any order suits a positive definite matrix.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="matrix">By rows.</param>
    /// <param name="right">The right side.</param>
    /// <param name="pivot">Gives the pivot of a column, and may first exchange the rows from its own on.</param>
    public static int[] Solve(ExprGraph graph, int[][] matrix, int[] right, Func<int[][], int, int>? pivot = null)
    {
        int[][] rows = [.. matrix.Select((row, i) => (int[])[.. row, right[i]])];
        int size = right.Length;
        var solution = new int[size];
        for (int k = 0; k < size; k++)
        {
            rows[k][k] = pivot?.Invoke(rows, k) ?? rows[k][k];
            foreach (int[] row in rows[(k + 1)..].Where(row => row[k] != graph.Zero))
            {
                int factor = graph.Multiply(row[k], graph.Divide(graph.One, rows[k][k]));
                for (int j = k + 1; j <= size; j++)
                    row[j] = graph.Subtract(row[j], graph.Multiply(factor, rows[k][j]));
            }
        }

        for (int k = size - 1; k >= 0; k--)
        {
            int left = graph.Subtract(rows[k][size], graph.Dot(rows[k][(k + 1)..size], solution[(k + 1)..]));
            solution[k] = graph.Multiply(left, graph.Divide(graph.One, rows[k][k]));
        }

        return solution;
    }

    /// <summary>The order of the rows that partial pivoting takes, for a typical value of the matrix.</summary>
    public static int[] PivotOrder(double[][] matrix)
    {
        List<(int Index, double[] Row)> left = [.. matrix.Select((row, i) => (i, (double[])[.. row]))];
        var order = new int[matrix.Length];
        for (int k = 0; k < order.Length; k++)
        {
            (int Index, double[] Row) pivot = left.MaxBy(each => Math.Abs(each.Row[k]));
            left.Remove(pivot);
            order[k] = pivot.Index;
            foreach ((_, double[] row) in left)
            {
                double factor = row[k] / pivot.Row[k];
                for (int j = k; j < row.Length; j++)
                    row[j] -= factor * pivot.Row[j];
            }
        }

        return order;
    }
}
