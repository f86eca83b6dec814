using System.Buffers;
using System.Runtime.CompilerServices;

namespace HjbLearn.Feedback;

/// <summary>The map from a state to its control, unchecked. It allocates nothing, takes no lock and is thread-safe.</summary>
[SkipLocalsInit]
internal sealed record Policy(ControlProblem Problem, ValueFunction Function, HamiltonianMinimiser Map, LinearContinuation? LinearContinuation)
{
    /// <summary>16 KB of stack: a few registers' worth of states in any usual dimension.</summary>
    private const int MaxStackDoubles = 2048;

    /// <summary>States in a group; a multiple of every vector width.</summary>
    private const int Group = 32;

    private readonly int _states = Problem.StateCount, _controls = Problem.ControlCount;

    /// <summary>Writes the control, which may overlap the state. False where it is not finite.</summary>
    public bool Control(ReadOnlySpan<double> x, Span<double> control)
    {
        int n = _states;
        double[]? rented = 3 * n > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(3 * n) : null;
        Span<double> room = rented ?? stackalloc double[3 * n];
        x.CopyTo(room);
        Costate(x, room.Slice(2 * n, n), room.Slice(n, n));
        bool finite = Map.Apply(room, control);
        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return finite;
    }

    /// <summary>
    /// Writes the gradient that the control is read from, using <paramref name="scratch"/> of a state's length.
    /// </summary>
    public void Costate(ReadOnlySpan<double> x, Span<double> scratch, Span<double> costate)
    {
        bool outside = LinearContinuation is not null && LinearContinuation.HoldBack(x, scratch);
        Function.GradientCore(outside ? scratch : x, costate);
        if (outside)
            LinearContinuation!.Continue(x, scratch, costate);
    }

    /// <summary>
    /// Writes the controls of states stored row by row. Returns the first row whose control is not finite, or -1.
    /// </summary>
    public int Batch(ReadOnlySpan<double> states, Span<double> controls)
    {
        int n = _states, m = _controls, count = states.Length / n, length = 2 * (Group + 1) * n, failed = -1;
        double[]? rented = length > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(length) : null;
        Span<double> room = rented ?? stackalloc double[length];
        Span<double> point = room[..(2 * n)], held = room.Slice(2 * n, Group * n),
            costates = room.Slice((2 + Group) * n, Group * n);
        for (int first = 0; first < count && failed < 0; first += Group)
        {
            int rows = Math.Min(Group, count - first);
            ReadOnlySpan<double> group = states.Slice(first * n, rows * n);
            bool outside = false;
            for (int row = 0; row < rows && LinearContinuation is not null; row++)
                outside |= LinearContinuation.HoldBack(group.Slice(row * n, n), held.Slice(row * n, n));
            Function.GradientBatch(outside ? held[..(rows * n)] : group, costates[..(rows * n)]);
            for (int row = 0; row < rows && failed < 0; row++)
            {
                group.Slice(row * n, n).CopyTo(point);
                costates.Slice(row * n, n).CopyTo(point[n..]);
                if (outside)
                    LinearContinuation!.Continue(point[..n], held.Slice(row * n, n), point[n..]);
                if (!Map.Apply(point, controls.Slice((first + row) * m, m)))
                    failed = first + row;
            }
        }

        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return failed;
    }
}
