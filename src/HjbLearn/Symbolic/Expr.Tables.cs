using System.Runtime.CompilerServices;

namespace HjbLearn;

public sealed partial class Expr
{
    /// <summary>A spline stores four numbers for each value, and some more around the edges.</summary>
    private const int MaxValues = Constants.MaxLength / 8;

    /// <summary>
    /// The cubic spline through a table, with two continuous derivatives and not-a-knot ends. Beyond the first and the last knot
    /// it continues along its tangent. Its cost hardly grows with the table's length.
    /// </summary>
    /// <param name="x">The argument.</param>
    /// <param name="knots">At least two, in rising order. They need not be evenly spaced.</param>
    /// <param name="values">One for each knot.</param>
    /// <exception cref="ArgumentException">The table is not of that form, or not finite.</exception>
    public static Expr Spline(Expr x, IReadOnlyList<double> knots, IReadOnlyList<double> values) =>
        Interpolation.Cubic(Argument(x), Knots(knots)).Of(Values(values, knots.Count));

    /// <summary>The bicubic spline through a table on a grid. Along each argument it is the spline of one argument.</summary>
    /// <param name="x">The first argument.</param>
    /// <param name="y">The second argument.</param>
    /// <param name="xKnots">At least two, in rising order.</param>
    /// <param name="yKnots">At least two, in rising order.</param>
    /// <param name="values"><c>values[i][j]</c> is the value at <c>xKnots[i]</c> and <c>yKnots[j]</c>.</param>
    /// <exception cref="ArgumentException">The table is not of that form, or not finite.</exception>
    public static Expr Spline(
        Expr x, Expr y, IReadOnlyList<double> xKnots, IReadOnlyList<double> yKnots,
        IReadOnlyList<IReadOnlyList<double>> values) =>
        Interpolation.Cubic(Argument(x), Knots(xKnots))
            .Of(Interpolation.Cubic(Argument(y), Knots(yKnots)), Rows(values, xKnots.Count, yKnots.Count));

    /// <summary>
    /// The piecewise linear function through a table. Beyond the first and the last knot it continues along the nearest piece.
    /// Each inner knot is a kink, as that of <see cref="Abs"/> is. Its cost hardly grows with the table's length.
    /// </summary>
    /// <inheritdoc cref="Spline(Expr, IReadOnlyList{double}, IReadOnlyList{double})"/>
    public static Expr Lookup(Expr x, IReadOnlyList<double> knots, IReadOnlyList<double> values) =>
        Interpolation.Linear(Argument(x), Knots(knots)).Of(Values(values, knots.Count));

    /// <summary>The bilinear function through a table on a grid. Along each argument it is the lookup of one argument.</summary>
    /// <inheritdoc cref="Spline(Expr,Expr,IReadOnlyList{double},IReadOnlyList{double},IReadOnlyList{IReadOnlyList{double}})"/>
    public static Expr Lookup(
        Expr x, Expr y, IReadOnlyList<double> xKnots, IReadOnlyList<double> yKnots,
        IReadOnlyList<IReadOnlyList<double>> values) =>
        Interpolation.Linear(Argument(x), Knots(xKnots))
            .Of(Interpolation.Linear(Argument(y), Knots(yKnots)), Rows(values, xKnots.Count, yKnots.Count));

    private static Expr Argument(Expr x, [CallerArgumentExpression(nameof(x))] string name = "") =>
        x ?? throw new ArgumentNullException(name);

    private static double[] Knots(IReadOnlyList<double> knots, [CallerArgumentExpression(nameof(knots))] string name = "")
    {
        double[] copy = Finite(knots, name, name);
        if (copy.Length < 2)
            throw new ArgumentException($"A table needs at least 2 knots, but {name} has {copy.Length}. Add more.", name);
        for (int i = 1; i < copy.Length; i++)
        {
            if (copy[i] > copy[i - 1])
                continue;
            string pair = $"{name}[{i - 1}] is {Show.Exact(copy[i - 1])} and {name}[{i}] is {Show.Exact(copy[i])}";
            throw new ArgumentException(
                copy[i] == copy[i - 1]
                    ? $"A table's knots must differ, but {pair}. Drop one of them; for a step, set them a little apart."
                    : $"A table's knots must rise, but {pair}. Sort the table by its knots.",
                name);
        }

        return copy;
    }

    private static double[] Values(IReadOnlyList<double> values, int knots, string name = "values") =>
        Finite(values, name, nameof(values)) is var copy && copy.Length == knots ? copy : throw new ArgumentException(
            $"A table needs a value for each knot, but {name} has {copy.Length} for {knots} knots. Give both the same length.",
            nameof(values));

    private static double[][] Rows(IReadOnlyList<IReadOnlyList<double>> values, int rows, int columns)
    {
        ArgumentNullException.ThrowIfNull(values);
        RequireRoom((long)rows * columns, nameof(values));
        if (values.Count == rows)
            return [.. values.Select((row, i) => Values(row, columns, $"values[{i}]"))];
        throw new ArgumentException(
            $"A table needs a row for each of the {rows} xKnots, but values has {values.Count}. " +
            (values.Count == columns ? "Transpose it, so that" : "See that") + " values[i] belongs to xKnots[i].",
            nameof(values));
    }

    private static double[] Finite(IReadOnlyList<double> numbers, string name, string parameter)
    {
        double[] copy = [.. numbers ?? throw new ArgumentNullException(parameter, $"A table's {name} must not be null.")];
        RequireRoom(copy.Length, parameter);
        return Array.FindIndex(copy, number => !double.IsFinite(number)) is >= 0 and int i
            ? throw new ArgumentException(
                $"A table must be finite, but {name}[{i}] is {Show.Number(copy[i])}. Fill that in, or leave its knot out.",
                parameter)
            : copy;
    }

    private static void RequireRoom(long count, string parameter)
    {
        if (count > MaxValues)
            throw new ArgumentException($"A table may have up to {MaxValues} values, but has {count}. Thin it out.", parameter);
    }
}
