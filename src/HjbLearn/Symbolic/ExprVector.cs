using System.Collections;
using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>A vector of expressions. Write one as a collection expression, such as <c>[x[1], ..rates]</c>. Immutable.</summary>
[CollectionBuilder(typeof(ExprVector), nameof(Create))]
public sealed class ExprVector : IReadOnlyList<Expr>
{
    private readonly Expr[] _items;

    private ExprVector(IEnumerable<Expr> items) => _items = [.. items];

    /// <inheritdoc/>
    public int Count => _items.Length;

    /// <inheritdoc/>
    public Expr this[int index] => (uint)index < (uint)Count
        ? _items[index]
        : throw new ArgumentOutOfRangeException(nameof(index), $"index must be from 0 to {Count - 1}, but is {index}.");

    /// <summary>Adds two vectors of one length.</summary>
    public static ExprVector operator +(ExprVector left, ExprVector right) => Zip(left, right, (a, b) => a + b);

    /// <summary>Subtracts one vector from another of the same length.</summary>
    public static ExprVector operator -(ExprVector left, ExprVector right) => Zip(left, right, (a, b) => a - b);

    /// <summary>Negates a vector.</summary>
    public static ExprVector operator -(ExprVector vector) => new(vector.Select(item => -item));

    /// <summary>Scales a vector.</summary>
    public static ExprVector operator *(Expr scalar, ExprVector vector) => new(vector.Select(item => scalar * item));

    /// <summary>Scales a vector.</summary>
    public static ExprVector operator *(ExprVector vector, Expr scalar) => scalar * vector;

    /// <summary>Divides each component by a scalar.</summary>
    public static ExprVector operator /(ExprVector vector, Expr scalar) => new(vector.Select(item => item / scalar));

    /// <summary>Multiplies a vector by a constant matrix.</summary>
    public static ExprVector operator *(Matrix<double> matrix, ExprVector vector)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        RequireCount(vector, matrix.ColumnCount);
        return new(matrix.EnumerateRows().Select(row =>
            Expr.Sum(Enumerable.Range(0, row.Count).Where(j => row[j] != 0).Select(j => row[j] * vector[j]))));
    }

    /// <summary>Creates a vector of the given components.</summary>
    public static ExprVector Create(params ReadOnlySpan<Expr> items)
    {
        for (int i = 0; i < items.Length; i++)
        {
            if (items[i] is null)
                throw new ArgumentException($"Every component must be an expression, but items[{i}] is null.", nameof(items));
        }

        return new(items.ToArray());
    }

    /// <summary>
    /// The solution a of M a = b, as for the accelerations of a mechanism with the mass matrix M. Any matrix will do that is not
    /// singular in the domain; a symmetric positive definite one takes the fewest operations.
    /// </summary>
    /// <param name="rows">The rows of M.</param>
    /// <param name="b">The right side.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or the matrix is singular everywhere.</exception>
    public static ExprVector Solve(IReadOnlyList<ExprVector> rows, ExprVector b)
    {
        ArgumentNullException.ThrowIfNull(rows);
        ArgumentNullException.ThrowIfNull(b);
        int n = b.Count;
        string? fault = rows.Count != n ? $"it has {rows.Count} rows" : rows.Index().Where(row => row.Item?.Count != n)
            .Select(row => $"rows[{row.Index}] " + (row.Item is null ? "is null" : $"has {row.Item.Count} entries"))
            .FirstOrDefault();
        if (fault is not null)
            throw new ArgumentException($"The matrix must be {n} by {n}, as b has {n} components, but {fault}.", nameof(rows));
        return n == 0 ? b : new(MassMatrix.Solve(rows, b) ?? throw new ArgumentException(
            "The mass matrix is singular at every state: a row is 0, or a combination of the others. Give each coordinate an " +
            "inertia, and leave out those that the others determine.",
            nameof(rows)));
    }

    /// <summary>A run of components; this is what <c>x[..3]</c> calls.</summary>
    public ExprVector Slice(int start, int length) => start >= 0 && length >= 0 && length <= Count - start
        ? new(_items[start..(start + length)])
        : throw new ArgumentOutOfRangeException(
            nameof(length), $"The range must lie within 0..{Count}, but is {start}..{(long)start + length}.");

    /// <summary>The scalar product with a vector of the same length.</summary>
    public Expr Dot(ExprVector other)
    {
        RequireCount(other, Count);
        return Expr.Sum(_items.Zip(other, (a, b) => a * b));
    }

    /// <summary>The cross product of two vectors of length 3.</summary>
    public ExprVector Cross(ExprVector other)
    {
        RequireCount(this, 3);
        RequireCount(other, 3);
        return new(Enumerable.Range(1, 3).Select(i => this[i % 3] * other[(i + 1) % 3] - this[(i + 1) % 3] * other[i % 3]));
    }

    /// <summary>The sum of the squared components.</summary>
    public Expr SquaredNorm() => Dot(this);

    /// <inheritdoc/>
    public IEnumerator<Expr> GetEnumerator() => ((IEnumerable<Expr>)_items).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal static ExprVector Inputs(int first, int count) => new(Enumerable.Range(first, count).Select(Expr.Input));

    private static ExprVector Zip(ExprVector left, ExprVector right, Func<Expr, Expr, Expr> combine)
    {
        ArgumentNullException.ThrowIfNull(left);
        RequireCount(right, left.Count);
        return new(left.Zip(right, combine));
    }

    private static void RequireCount(ExprVector vector, int count, [CallerArgumentExpression(nameof(vector))] string name = "")
    {
        ArgumentNullException.ThrowIfNull(vector, name);
        if (vector.Count != count)
            throw new ArgumentException($"The vector must have {count} components, but has {vector.Count}.", name);
    }
}
