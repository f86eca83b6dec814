using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// Finds the family of equilibria of a plant that conserves something, such as a quaternion's norm. Each value of the quantity
/// has its own equilibrium, so the plant is regulated to the family, and one state for each quantity says where on it.
/// </summary>
/// <remarks>
/// The quantities' gradients are the rows W with W[A B] = 0, and the family's tangents are the columns T with AT = 0 and QT = 0.
/// The quantity itself is never needed, since a trajectory keeps it unasked.
/// </remarks>
internal static class ConservedQuantities
{
    /// <summary>A singular value below this, with every row scaled to 1, is a zero blurred by round-off.</summary>
    private const double Negligible = 1e-9;

    /// <summary>A cost below this share of its scale is what taking off the steady rate leaves of round-off.</summary>
    private const double Free = 1e-14;

    /// <summary>
    /// A path ends where its start's quantity puts it, which may be outside the domain. So the family is tabulated over the first
    /// of these multiples of the domain on which it exists.
    /// </summary>
    private static readonly double[] Widths = [3, 2, 1];

    /// <summary>The plant with its family; null where it conserves nothing, or some value has no free equilibrium.</summary>
    public static Plant? Include(Plant plant)
    {
        Linearisation linear = plant.OperatingPoint!.Linearisation;
        if (!linear.IsFinite || Pivots(linear) is not { } pivots)
            return null;
        int all = plant.States;
        int[] slow = [.. pivots.Order(), .. plant.SlowAxes];
        var solver = new TrimSolver(plant.Rotated, [.. slow, .. Enumerable.Range(all, plant.Controls)]);
        if (solver.Solve([.. plant.Equilibrium!, .. plant.Trim]) is null)
            return null;

        double[]? Shift(double[] x)
        {
            double[] stated = plant.RestAt(x)!;
            double[] guess = [.. stated.Select((y, a) => pivots.Contains(a) ? x[a] : y), .. plant.TrimAt(x)];
            return solver.Follow(guess) is { } point
                && Math.Abs(solver.Cost(point)) <= Free * plant.Rotated.CostScale
                && plant.Storage?.VanishesAt(point[..all], plant.Units) != false
                ? [.. stated.Select(
                    (y, a) => (point[a] - guess[a]) is var shift && Math.Abs(shift) > 1e-14 * solver.Scales[a] ? shift : 0)]
                : null;
        }

        foreach (double width in Widths)
        {
            double Margin(int a) => pivots.Contains(a) ? (width - 1) * plant.Domain.HalfWidth(a) : 0;
            var box = new Box(
                [.. plant.Domain.Lower.Select((x, a) => x - Margin(a))], [.. plant.Domain.Upper.Select((x, a) => x + Margin(a))]);
            if (SparseInterpolant.Of(
                box, slow, Shift, solver.Scales[..all], TrimBranch.Tolerance, TrimBranch.MaxTerms)
                is not { Error: <= TrimBranch.Acceptable } table)
            {
                continue;
            }

            var graph = new ExprGraph();
            int[] point = graph.Inputs(0, all), shifts = table.Emit(graph, point);
            int[] stated = plant.RestAndTrimAt(graph, point);
            int[] rest = [.. stated.Select((x, a) => slow.Contains(a) ? point[a] : a < all ? graph.Add(x, shifts[a]) : x)];
            string names = string.Join(", ", pivots.Order().Select(plant.Names.State));
            return plant.With(
                plant.Equilibrium, plant.Trim, new(graph.ToTape(all, rest), slow),
                $"The plant conserves {(pivots.Length == 1 ? "a quantity" : $"{pivots.Length} quantities")}, so it is steered " +
                $"to a family of equilibria, and the start decides the final {names}.");
        }

        return null;
    }

    /// <summary>The states that take most part in the conserved modes: the largest diagonal entries of T(WT)⁻¹W.</summary>
    private static int[]? Pivots(Linearisation linear)
    {
        double size = linear.A.InfinityNorm() > 0 ? linear.A.InfinityNorm() : 1;
        Vector<double> columns = linear.B.ColumnAbsoluteSums();
        Matrix<double> pencil = linear.A.Append(linear.B.MapIndexed((_, j, entry) => entry == 0 ? 0 : entry / columns[j] * size));
        Vector<double> rows = RowSizes(pencil);
        Matrix<double> conditions = linear.A.Stack(linear.Q);
        double[] sizes = [.. RowSizes(linear.A), .. RowSizes(linear.Q)];
        if (NullSpace(pencil.MapIndexed((i, _, entry) => entry / rows[i]).Transpose()) is not { } scaled
            || NullSpace(conditions.MapIndexed((i, _, entry) => entry / sizes[i])) is not { } tangents
            || scaled.ColumnCount != tangents.ColumnCount || tangents.ColumnCount == linear.A.RowCount)
        {
            return null;
        }

        Matrix<double> gradients = scaled.MapIndexed((i, _, entry) => entry / rows[i]).QR(QRMethod.Thin).Q.Transpose();
        if ((gradients * tangents).Svd(computeVectors: false).S.Minimum() < Negligible)
            return null;
        Matrix<double> projector = tangents * (gradients * tangents).Solve(gradients);
        var pivots = new int[tangents.ColumnCount];
        for (int k = 0; k < pivots.Length; k++)
        {
            int best = projector.Diagonal().AbsoluteMaximumIndex();
            projector -= projector.Column(best).OuterProduct(projector.Row(best)) / projector[best, best];
            pivots[k] = linear.Axes[best];
        }

        return pivots;
    }

    /// <summary>A row that is round-off beside the others is not scaled up.</summary>
    private static Vector<double> RowSizes(Matrix<double> matrix)
    {
        double size = matrix.InfinityNorm() > 0 ? matrix.InfinityNorm() : 1;
        return matrix.RowAbsoluteSums().Map(sum => sum > 1e-13 * size ? sum : size);
    }

    /// <summary>Of a matrix with no more columns than rows; null where it is empty.</summary>
    private static Matrix<double>? NullSpace(Matrix<double> matrix)
    {
        Svd<double> svd = matrix.Svd();
        int count = svd.S.Count(value => value < Negligible);
        return count == 0 ? null : svd.VT.SubMatrix(matrix.ColumnCount - count, count, 0, matrix.ColumnCount).Transpose();
    }
}
