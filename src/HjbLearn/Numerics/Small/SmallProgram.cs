using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>The sizes and settings of a <see cref="SmallProgram{T}"/>, whose unknowns and objective have a scale of about 1.</summary>
/// <param name="Lower">The least value of each unknown.</param>
/// <param name="Upper">The greatest value of each unknown.</param>
/// <param name="Reach">The longest first step in each; infinite in all where the objective is quadratic.</param>
/// <param name="Rows">The number of constraints c ≤ 0, in order of priority. The bounds come before them all.</param>
/// <param name="HardRows">How many of the first are met at any price. The others get a multiplier up to <see cref="Price"/>.</param>
/// <param name="Inputs">The length of the model's input: the unknowns, the hard rows' multipliers, then its own.</param>
/// <param name="Iterations">The most steps.</param>
internal sealed record ProgramShape(double[] Lower, double[] Upper, double[] Reach, int Rows, int HardRows, int Inputs, int Iterations)
{
    /// <summary>A row on which the unknowns have almost no hold then gets almost no effort, and not an endless one.</summary>
    public const double Price = 1e3;

    /// <summary>Where the objective is flat or concave, its curvature counts as at least this.</summary>
    public const double LeastCurvature = 1e-6;

    public const int Halvings = 8;

    /// <summary>A squared step below this is never halved, since round-off would decide that.</summary>
    public const double Trusted = 1e-6;

    public int Size => Lower.Length;

    public bool Backtracks { get; } = Reach.Any(double.IsFinite);

    /// <summary>The objective, its gradient, the Lagrangian's Hessian, the rows, and their Jacobian.</summary>
    public int Outputs => 1 + Size + Size * Size + Rows * (1 + Size);

    /// <summary>Where a solve leaves its multipliers: of each unknown's upper and lower bound, then of the rows.</summary>
    public Range Multipliers => (Inputs + Outputs + 3 * Size)..(Inputs + Outputs + 5 * Size + Rows);

    /// <summary>The numbers that a solve needs in all, its model's input first.</summary>
    public int Room => Inputs + Outputs + 3 * Size + (2 * Size + Rows) * (Size + 2) + ActiveSet<double>.RoomFor(Size);
}

/// <summary>Evaluates a model whose input is at the start of the room, and writes its outputs after that.</summary>
internal delegate void ProgramModel<T>(Span<T> room);

/// <summary>
/// Minimises a smooth function of a few unknowns under bounds and constraints, by sequential quadratic programming, in a bounded
/// number of steps and without allocating. It is generic so that it can round as the exported C does, which has the same steps.
/// </summary>
internal sealed class SmallProgram<T>(ProgramShape shape, ProgramModel<T> model)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly T[] _lower = [.. shape.Lower.Select(T.CreateSaturating)], _upper = [.. shape.Upper.Select(T.CreateSaturating)];
    private readonly T[] _reach = [.. shape.Reach.Select(T.CreateSaturating)];

    /// <summary>From the start at the front of the room to the minimum, in place. False where the model is not finite there.</summary>
    [SkipLocalsInit]
    public bool Minimise(Span<T> room)
    {
        int m = shape.Size, all = 2 * m + shape.Rows;
        Span<T> u = room[..m], outputs = room.Slice(shape.Inputs, shape.Outputs), work = room[(shape.Inputs + shape.Outputs)..];
        Span<T> origin = work[..m], from = work.Slice(m, m), step = work.Slice(2 * m, m), multipliers = work.Slice(3 * m, all);
        for (int j = 0; j < m; j++)
            origin[j] = u[j] = T.Clamp(u[j], _lower[j], _upper[j]);
        room.Slice(m, shape.HardRows).Clear();
        model(room);
        T weight = T.Zero, half = T.CreateTruncating(0.5);
        for (int iteration = 1; ; iteration++)
        {
            T size = Step(u, origin, outputs, step, multipliers, work[(3 * m + all)..]);
            if (!T.IsFinite(size))
                return iteration > 1 && Move(from, step, T.Zero, u);
            u.CopyTo(from);

            // Newton's method leaves the square of a step, so one as short as the root of round-off is the last.
            if (size <= ActiveSet<T>.Dependent || iteration == shape.Iterations)
                return Move(from, step, T.One, u);
            multipliers.Slice(2 * m, shape.HardRows).CopyTo(room[m..]);
            for (int row = 2 * m; row < all; row++)
                weight = T.Max(weight, multipliers[row] + multipliers[row]);
            T before = Merit(outputs, weight), share = T.One;
            for (int halving = 0; halving <= ProgramShape.Halvings; halving++, share *= half)
            {
                Move(from, step, share, u);
                model(room);
                if (!shape.Backtracks || size < T.CreateTruncating(ProgramShape.Trusted) || Merit(outputs, weight) <= before)
                    break;
            }
        }
    }

    private bool Move(ReadOnlySpan<T> from, ReadOnlySpan<T> step, T share, Span<T> u)
    {
        for (int j = 0; j < u.Length; j++)
            u[j] = share == T.Zero ? from[j] : T.Clamp(from[j] + share * step[j], _lower[j], _upper[j]);
        return true;
    }

    private T Merit(ReadOnlySpan<T> outputs, T weight)
    {
        T merit = outputs[0];
        foreach (T row in outputs.Slice(1 + shape.Size * (1 + shape.Size), shape.Rows))
            merit += row > T.Zero ? weight * row : T.Zero;
        return merit;
    }

    /// <summary>
    /// Solves the quadratic model, and returns the step's squared length in its metric. With the Hessian LLᵀ and y = Lᵀ × step, that
    /// is the projection of -L⁻¹g on the rows L⁻¹a. The Hessian is overwritten by L, with its diagonal inverted.
    /// </summary>
    private T Step(ReadOnlySpan<T> u, ReadOnlySpan<T> origin, Span<T> outputs, Span<T> y, Span<T> multipliers, Span<T> work)
    {
        int m = shape.Size, all = multipliers.Length;
        Span<T> factor = outputs.Slice(1 + m, m * m), sides = work[..all], rows = work.Slice(all, all * m);
        for (int i = 0; i < m; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                T entry = factor[i * m + j];
                for (int k = 0; k < j; k++)
                    entry -= factor[i * m + k] * factor[j * m + k];
                factor[i * m + j] = j < i
                    ? entry * factor[j * m + j]
                    : T.One / T.Sqrt(T.Max(T.Abs(entry), T.CreateTruncating(ProgramShape.LeastCurvature)));
            }
        }

        rows[..(2 * m * m)].Clear();
        for (int j = 0; j < m; j++)
        {
            T trust = T.Max(_reach[j], T.Abs(u[j] - origin[j]) * T.CreateTruncating(0.5));
            (sides[2 * j], sides[2 * j + 1]) = (T.Min(_upper[j] - u[j], trust), T.Min(u[j] - _lower[j], trust));
            (rows[2 * j * m + j], rows[(2 * j + 1) * m + j], y[j]) = (T.One, -T.One, -outputs[1 + j]);
        }

        for (int row = 0; row < shape.Rows; row++)
            sides[2 * m + row] = -outputs[1 + m + m * m + row];
        outputs[(1 + m + m * m + shape.Rows)..].CopyTo(rows[(2 * m * m)..]);
        for (int row = 0; row <= all; row++)
        {
            Span<T> vector = row < all ? rows.Slice(row * m, m) : y;
            for (int i = 0; i < m; i++)
            {
                for (int k = 0; k < i; k++)
                    vector[i] -= factor[i * m + k] * vector[k];
                vector[i] *= factor[i * m + i];
            }
        }

        multipliers.Clear();
        var set = new ActiveSet<T>(m, rows, sides, multipliers, work[(all + all * m)..], stackalloc int[m]);
        for (int row = 0; row < all; row++)
            set.Enforce(row, y, row < 2 * m + shape.HardRows ? T.PositiveInfinity : T.CreateTruncating(ProgramShape.Price));
        T size = T.Zero;
        for (int i = m - 1; i >= 0; i--)
        {
            size += y[i] * y[i];
            for (int k = i + 1; k < m; k++)
                y[i] -= factor[k * m + i] * y[k];
            y[i] *= factor[i * m + i];
        }

        return size;
    }
}
