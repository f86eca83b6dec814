using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Holding;

/// <summary>The <see cref="HoldMatrices"/> at one point, as rows of expressions.</summary>
internal sealed record HoldRows(
    int[][] Correction, int[][] Gain, int[][] Bias, int[][] Hessian, int[][] Effort, int[][] UnheldGain, int[][] Damping);

/// <summary>The <see cref="HoldMatrices"/> of every equilibrium, as expressions of the slow states.</summary>
internal sealed class HoldTables
{
    /// <summary>The gain is interpolated to this share of its size, in at most so many terms.</summary>
    private const double Tolerance = 3e-8;

    private const int MaxTerms = 400;

    /// <summary>The two Hessians and the damping only set the length of a step, so they may be this many times coarser.</summary>
    private const double Coarseness = 1e6;

    private readonly SparseInterpolant _table;
    private readonly Matrix<double>[] _shapes;
    private readonly Box _box;
    private readonly int _dynamicStates;

    private HoldTables(SparseInterpolant table, HoldMatrices nominal, Box box) =>
        (_table, _shapes, _box, _dynamicStates) = (table, nominal.All, box, nominal.Hessian.RowCount);

    /// <summary>
    /// It follows as many of the slow states as have matrices throughout the box: all, the parameters, or none.
    /// </summary>
    public static HoldTables Of(Plant plant, Box box, HoldMatrices nominal, Func<double[], HoldMatrices?>? at)
    {
        // Each entry's scale is that which would matter beside W over the domain, or beside the control's effort.
        double[] units = plant.Units[..plant.DynamicStates], efforts = [.. nominal.Effort.Diagonal()];
        double size = Math.Sqrt(units.Select((unit, a) => nominal.Hessian[a, a] * unit * unit).Max()) is > 0 and var root
            ? root
            : 1;
        double State(int a) => Math.Max(Math.Sqrt(Math.Abs(nominal.Hessian[a, a])), size / 1e3 / units[a]);
        double Push(int j) =>
            units.Select((_, a) => Math.Abs(nominal.Gain[j, a]) / State(a)).Max() is > 0 and var push ? push : 1;
        Func<int, int, double>[] scales =
        [
            (a, b) => State(a) * State(b), (j, a) => Push(j) * State(a), (j, a) => efforts[j] * Push(j) * State(a),
            (a, b) => Coarseness * State(a) * State(b), (i, j) => Coarseness * Math.Sqrt(efforts[i] * efforts[j]),
            (j, a) => Push(j) * State(a), (i, j) => Coarseness * Math.Sqrt(efforts[j] / efforts[i]),
        ];
        static double[] Flat(IEnumerable<Matrix<double>> matrices) =>
            [.. matrices.SelectMany(matrix => matrix.ToRowMajorArray())];
        double[] sizes =
            Flat(nominal.All.Zip(scales, (like, scale) => Matrix<double>.Build.Dense(like.RowCount, like.ColumnCount, scale)));
        double[]? Entries(int[] axes, double[] x) =>
            (axes.Length == 0 ? nominal : at!(plant.RestAlong(axes, x))) is { } matrices ? Flat(matrices.All) : null;
        SparseInterpolant? Table(int[] axes) =>
            SparseInterpolant.Of(box, axes, x => Entries(axes, x), sizes, Tolerance, MaxTerms);

        // A table that is off by this much has met a pole. There is none among the parameters, or Build() would have said.
        const double Useless = 0.1;
        int[] slow = at is null ? [] : plant.SlowAxes;
        IEnumerable<int[]> choices = [slow, [.. slow.Where(axis => axis >= plant.DynamicStates)], []];
        SparseInterpolant chosen = choices.DistinctBy(axes => axes.Length).Select(Table).OfType<SparseInterpolant>()
            .First(table => table.Error < Useless || table.Axes.All(axis => axis >= plant.DynamicStates));
        return new(chosen, nominal, box);
    }

    public HoldRows Emit(ExprGraph graph, int[] point)
    {
        int[][][] rows = Emit(graph, point, _shapes);
        return new(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]);
    }

    /// <summary>The rows of <see cref="HoldMatrices.Correction"/> alone.</summary>
    public int[][] EmitCorrection(ExprGraph graph, int[] point) => Emit(graph, point, _shapes[..1])[0];

    /// <summary>The rows of the first few of <see cref="HoldMatrices.All"/>. The table is not read beyond its box.</summary>
    private int[][][] Emit(ExprGraph graph, int[] point, Matrix<double>[] shapes)
    {
        int[] inside = [.. point.Select((x, a) => a >= _dynamicStates ? x
            : graph.Apply(Op.Min, graph.Apply(Op.Max, x, graph.Constant(_box.Lower[a])), graph.Constant(_box.Upper[a])))];
        var entries = new Queue<int>(_table.Emit(graph, inside, shapes.Sum(shape => shape.RowCount * shape.ColumnCount)));
        return [.. shapes.Select(shape => Enumerable.Range(0, shape.RowCount)
            .Select(_ => Enumerable.Range(0, shape.ColumnCount).Select(_ => entries.Dequeue()).ToArray()).ToArray())];
    }
}
