using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>Evaluates a model, as a kernel does.</summary>
internal delegate void ProgramModel<T>(ref readonly T inputs, ref T outputs);

/// <summary>
/// Minimises a smooth function of a few unknowns under bounds and constraints, by sequential quadratic programming, in a bounded
/// number of steps and without allocating. It is generic so that it can round as the exported C does, which has the same steps.
/// </summary>
internal sealed unsafe class SmallProgram<T>(ProgramShape shape, ProgramModel<T> model)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private readonly T[] _lower = [.. shape.Lower.Select(T.CreateSaturating)], _upper =
        [.. shape.Upper.Select(T.CreateSaturating)];
    private readonly T[] _reach = [.. shape.Reach.Select(T.CreateSaturating)];
    private readonly T[] _inside = [.. shape.Inside.Select(T.CreateSaturating)];

    /// <summary>
    /// From the start at the front of the room to the minimum, in place. False where the model is not finite there.
    /// </summary>
    [SkipLocalsInit]
    public bool Minimise(Span<T> room)
    {
        int m = shape.Size, all = 2 * m + shape.Rows;
        int* active = stackalloc int[m];
        fixed (T* u = room[..shape.Room])
        {
            T* outputs = u + shape.Inputs, origin = outputs + shape.Outputs, from = origin + m, step = from + m, multipliers =
                step + m;
            for (int j = 0; j < m; j++)
                from[j] = origin[j] = u[j] = Clamp(u[j], j);
            for (int row = 0; row < shape.HardRows; row++)
                u[m + row] = T.Zero;
            model(in *u, ref *outputs);
            T weight = T.Zero, converged = T.CreateTruncating(ProgramShape.Converged(single: sizeof(T) == sizeof(float)));
            for (int iteration = 1; ; iteration++)
            {
                T size = Step(u, origin, outputs, step, multipliers, active);
                if (!T.IsFinite(size))
                {
                    new Span<T>(from, m).CopyTo(room);
                    return iteration > 1;
                }

                bool done = size <= converged;
                for (int j = 0; j < m; j++)
                {
                    // Beside a bound at which the curvature is endless, as that of u log u is, every step seems short.
                    done &= !shape.Backtracks || (step[j] <= u[j] - _lower[j] && -step[j] <= _upper[j] - u[j]);
                    u[j] = Clamp((from[j] = u[j]) + step[j], j);
                }

                bool met = done;
                for (int row = 0; row < shape.HardRows; row++)
                    met &= multipliers[2 * m + row] <= T.CreateTruncating(ProgramShape.Spent * ProgramShape.HardPrice);
                if (!met && (done || iteration == shape.Iterations) && shape.IsCurved)
                    FallBack(u, from, outputs);
                if (done || iteration == shape.Iterations)
                    return true;
                for (int row = 0; row < shape.HardRows; row++)
                    u[m + row] = multipliers[2 * m + row];
                bool checks = shape.Backtracks && size > T.CreateTruncating(ProgramShape.Trusted);
                for (int row = 2 * m; checks && row < all; row++)
                    weight = T.MaxNative(weight, multipliers[row] + multipliers[row]);
                T before = checks ? Merit(outputs, weight) : T.Zero;
                model(in *u, ref *outputs);
                for (int halving = 0; checks && halving < ProgramShape.Halvings && !(Merit(outputs, weight) <= before); halving++)
                {
                    for (int j = 0; j < m; j++)
                        u[j] = (u[j] + from[j]) * T.CreateTruncating(0.5);
                    model(in *u, ref *outputs);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Whiten(T* factor, T* vector, int m)
    {
        for (int i = 0; i < m; i++)
        {
            T entry = vector[i];
            for (int k = 0; k < i; k++)
                entry -= factor[i * m + k] * vector[k];
            vector[i] = entry * factor[i * m + i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Clamp(T value, int j) => value < _lower[j] ? _lower[j] : value > _upper[j] ? _upper[j] : value;

    /// <summary>Bisects the way from the inner point for the last one that keeps the hard rows. If none does, u stays.</summary>
    private void FallBack(T* u, T* outer, T* outputs)
    {
        int m = shape.Size;
        new Span<T>(u, m).CopyTo(new(outer, m));
        void Place(T share)
        {
            for (int j = 0; j < m; j++)
                u[j] = Clamp(_inside[j] + share * (outer[j] - _inside[j]), j);
        }

        (T kept, T passed, T next) = (T.Zero, T.One, T.One);
        for (int k = 0; k <= ProgramShape.Bisections && kept < T.One; k++)
        {
            Place(next);
            model(in *u, ref *outputs);
            bool keeps = true;
            foreach (T row in new Span<T>(outputs + 1 + m * (1 + m), shape.HardRows))
                keeps &= row <= T.Zero;
            (kept, passed) = keeps ? (next, passed) : (kept, next);
            next = (kept + passed) * T.CreateTruncating(0.5);
        }

        Place(kept > T.Zero ? kept : T.One);
    }

    private T Merit(T* outputs, T weight)
    {
        T merit = outputs[0];
        foreach (T slope in new Span<T>(outputs + 1, shape.Size))
            merit = T.IsFinite(slope) ? merit : T.PositiveInfinity;
        foreach (T row in new Span<T>(outputs + 1 + shape.Size * (1 + shape.Size), shape.Rows))
            merit += row > T.Zero ? weight * row : T.Zero;
        return merit;
    }

    /// <summary>
    /// Solves the quadratic model, and returns the step's squared length in its metric. With the Hessian LLᵀ and y = Lᵀ × step,
    /// that is the projection of -L⁻¹g on the rows L⁻¹a. The Hessian is overwritten by L, with its diagonal inverted.
    /// </summary>
    private T Step(T* u, T* origin, T* outputs, T* y, T* multipliers, int* active)
    {
        int m = shape.Size, all = 2 * m + shape.Rows;
        T* factor = outputs + 1 + m, values = factor + m * m, sides = multipliers + all, rows = sides + all;
        for (int i = 0; i < m; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                T entry = factor[i * m + j];
                for (int k = 0; k < j; k++)
                    entry -= factor[i * m + k] * factor[j * m + k];
                T least = T.CreateTruncating(ProgramShape.LeastCurvature);
                factor[i * m + j] = j < i
                    ? entry * factor[j * m + j]
                    : T.One / T.Sqrt(T.Abs(entry) < least ? least : T.Abs(entry));
            }
        }

        for (int j = 0; j < m; j++)
        {
            T trust = T.MaxNative(_reach[j], T.Abs(u[j] - origin[j]) * T.CreateTruncating(0.5));
            T* upper = rows + 2 * j * m;
            (sides[2 * j], sides[2 * j + 1]) = (T.MinNative(_upper[j] - u[j], trust), T.MinNative(u[j] - _lower[j], trust));
            for (int i = 0; i < m; i++)
                upper[i] = i == j ? T.One : T.Zero;
            Whiten(factor, upper, m);
            for (int i = 0; i < m; i++)
                upper[m + i] = -upper[i];
            y[j] = -outputs[1 + j];
        }

        for (int row = 0; row < shape.Rows; row++)
        {
            sides[2 * m + row] = -values[row];
            for (int j = 0; j < m; j++)
                rows[(2 * m + row) * m + j] = values[shape.Rows + row * m + j];
            Whiten(factor, rows + (2 * m + row) * m, m);
        }

        Whiten(factor, y, m);
        var set = new ActiveSet<T>(m, y, rows, sides, multipliers, rows + all * m, active, shape.Shares);
        for (int row = 0; row < all; row++)
        {
            multipliers[row] = T.Zero;
            set.Enforce(row, T.CreateTruncating(row < 2 * m + shape.HardRows ? ProgramShape.HardPrice : ProgramShape.Price));
        }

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
