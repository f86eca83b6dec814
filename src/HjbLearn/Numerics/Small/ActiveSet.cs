using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Projects a point y on half-spaces aᵢ·y ≤ bᵢ that are in order of priority. One that cannot be reached without leaving an
/// earlier one is approached as closely as they allow. The exported C has the same steps, and the two must change together.
/// </summary>
/// <remarks>
/// This is a parametric active-set method (Best, 1996). Each row in turn is moved from where the point is to where it should be,
/// and the point follows, optimal all the way. On the way an earlier row becomes active, or one's multiplier falls to 0.
/// With <c>yields</c>, a row that has spent its multiplier keeps pulling, but no longer holds the later ones back.
/// </remarks>
internal unsafe struct ActiveSet<T>(int size, T* y, T* rows, T* sides, T* multipliers, T* room, int* active, bool yields)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private int _count;

    /// <summary>A row whose angle to the active ones has a squared sine below this depends on them.</summary>
    public static T Dependent
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => T.CreateTruncating(ProgramShape.Dependent(single: sizeof(T) == sizeof(float)));
    }

    /// <summary>The part of the present row that the active ones leave free.</summary>
    private readonly T* Free => room + _count * size;

    /// <summary>The present row's coefficient on each active one.</summary>
    private readonly T* Shares => room + (size + 1 + _count) * size;

    public static int RoomFor(int size) => 2 * size * (size + 1);

    /// <summary>Moves the point into one more half-space, as far as a multiplier up to the given one takes it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Enforce(int row, T greatest)
    {
        if (Dot(rows + row * size, y) > sides[row])
            Follow(row, greatest);
    }

    private void Follow(int row, T greatest)
    {
        T* normal = rows + row * size;
        for (int pass = 0; ; pass++)
        {
            Resolve(row);
            T* free = Free;
            T length = Dot(free, free), excess = Dot(normal, y) - sides[row];
            bool moves = _count < size && length > Dependent * Dot(normal, normal);
            T step = greatest - multipliers[row];
            step = moves ? T.MinNative(T.MaxNative(excess, T.Zero) / length, step) : step;
            int leaving = FirstToLeave(ref step), joining = -1;
            for (int other = 0; moves && other < row; other++)
            {
                T* earlier = rows + other * size;
                T closing = -Dot(earlier, free), slack = T.MaxNative(sides[other] - Dot(earlier, y), T.Zero);
                if (slack < step * closing && closing * closing > Dependent * length * Dot(earlier, earlier))
                    (step, leaving, joining) = (slack / closing, -1, other);
            }

            for (int j = 0; moves && j < size; j++)
                y[j] -= step * free[j];
            multipliers[row] += step;
            for (int i = 0; i < _count; i++)
                multipliers[active[i]] = i == leaving ? T.Zero : T.MaxNative(multipliers[active[i]] - step * Shares[i], T.Zero);
            if (pass == 2 * size + 4 || (leaving < 0 && joining < 0))
            {
                // The row stays where it has come to, unless it yields. If the active ones block it, it only leans on them.
                bool released = yields && multipliers[row] > greatest * T.CreateTruncating(ProgramShape.Spent);
                sides[row] = released ? T.PositiveInfinity : Dot(normal, y);
                if (moves && !released)
                    active[_count++] = row;
                return;
            }

            if (leaving >= 0)
                active[leaving] = active[--_count];
            else
                active[_count++] = joining;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly T Dot(T* a, T* b)
    {
        T sum = a[0] * b[0];
        for (int j = 1; j < size; j++)
            sum += a[j] * b[j];
        return sum;
    }

    /// <summary>
    /// Shortens a change of the present row's multiplier to where the first active one's reaches 0; -1 if none does.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly int FirstToLeave(ref T step)
    {
        int first = -1;
        for (int i = 0; i < _count; i++)
        {
            T share = Shares[i];
            if (share > T.Zero && multipliers[active[i]] < step * share)
                (step, first) = (multipliers[active[i]] / share, i);
        }

        return first;
    }

    /// <summary>
    /// Gives <see cref="Free"/> and <see cref="Shares"/>, by Gram–Schmidt on the active rows and then this one.
    /// </summary>
    private readonly void Resolve(int row)
    {
        T* triangle = room + (size + 1) * size;
        for (int i = 0; i <= _count; i++)
        {
            T* part = room + i * size, whole = rows + (i < _count ? active[i] : row) * size;
            for (int j = 0; j < size; j++)
                part[j] = whole[j];
            for (int k = 0; k < i; k++)
            {
                T* earlier = room + k * size;
                T share = triangle[i * size + k] = Dot(earlier, part) / Dot(earlier, earlier);
                for (int j = 0; j < size; j++)
                    part[j] -= share * earlier[j];
            }
        }

        for (int i = _count - 1; i > 0; i--)
        {
            for (int k = 0; k < i; k++)
                Shares[k] -= Shares[i] * triangle[i * size + k];
        }
    }
}
