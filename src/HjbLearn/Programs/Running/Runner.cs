using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HjbLearn.Programs.Running;

/// <summary>
/// Runs a program for C#. Its inputs are those of the parameters that are only read, one after another, and its outputs are the
/// rest. It allocates nothing after its first run, and is thread-safe.
/// </summary>
/// <remarks>
/// A procedure that only calls others is opened into stages. A batch takes eight runs through each stage together, each in a lane
/// of a vector. Only a stage whose steps depend on the data, as a search's do, takes them one at a time.
/// </remarks>
internal sealed unsafe class Runner
{
    /// <summary>The longest frame, of which a batch takes ten.</summary>
    public const int MaxCells = 100_000_000;

    /// <summary>32 KB. A program that needs more takes so long that renting its memory does not show.</summary>
    private const int MaxStackCells = 4096;

    private const int Lanes = 8;

    /// <summary>A longer formula would take more time to compile for lanes than most batches do.</summary>
    private const int MaxStepsInLanes = 1000;

    private readonly Stage[] _stages;
    private readonly int _inputs, _outputs, _cells;
    private Machine?[]? _inLanes;

    public Runner(Routine program, Arithmetic arithmetic = Arithmetic.Exact)
    {
        _inputs = program.Parameters.Where(parameter => !parameter.IsWritten).Sum(parameter => parameter.Length);
        _outputs = program.Parameters.Sum(parameter => parameter.Length) - _inputs;
        _cells = checked((int)(_inputs + _outputs + program.Frame));
        (int read, int written) = (0, _inputs);
        int Place(Parameter each) => (each.IsWritten ? written += each.Length : read += each.Length) - each.Length;
        _stages = [.. Open(program, [.. program.Parameters.Select(Place)], _inputs + _outputs, arithmetic)];
    }

    /// <summary>The length of the memory that <see cref="RunIn"/> takes.</summary>
    public int Cells => _cells;

    /// <summary>Runs in memory that begins with the inputs and then the outputs, which a program may also read.</summary>
    public void RunIn(Span<double> room)
    {
        fixed (double* memory = room[.._cells])
        {
            foreach (ref readonly Stage stage in _stages.AsSpan())
                stage.Run(memory, stage.Machine);
        }
    }

    /// <summary>
    /// Writes as many of the outputs as there is room for, and tells whether those are finite. The two may overlap.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(ReadOnlySpan<double> inputs, Span<double> outputs)
    {
        double[]? rented = _cells > MaxStackCells ? ArrayPool<double>.Shared.Rent(_cells) : null;
        Span<double> room = rented ?? stackalloc double[_cells];
        bool finite = true;
        fixed (double* memory = room)
        {
            inputs[.._inputs].CopyTo(room);
            foreach (ref readonly Stage stage in _stages.AsSpan())
                stage.Run(memory, stage.Machine);
            for (int i = 0; i < outputs.Length && i < _outputs; i++)
                finite &= double.IsFinite(outputs[i] = memory[_inputs + i]);
        }

        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return finite;
    }

    /// <summary>
    /// Does many runs, whose inputs and outputs lie one after another, each with the bits that it has alone. It stops at one
    /// whose outputs are not finite, and returns how many came before that.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int RunBatch(ReadOnlySpan<double> inputs, Span<double> outputs)
    {
        Machine?[] inLanes = _inLanes ??= Array.ConvertAll(_stages, InLanes);
        double[] rented = ArrayPool<double>.Shared.Rent(checked((_cells + 1) * (Lanes + 1)));
        (int count, int done) = (inputs.Length / _inputs, 0);
        outputs = outputs[..(count * _outputs)];
        fixed (double* memory = rented, given = inputs, results = outputs)
        {
            // The vectors have the layout of one run's memory. Spare lanes repeat the last run.
            var vectors = (Vector512<double>*)((nuint)(memory + _cells + Lanes) & ~(nuint)(sizeof(Vector512<double>) - 1));
            for (int first = 0; first == done && first < count; first += Lanes)
            {
                int group = Math.Min(Lanes, count - first);
                for (int lane = 0; lane < Lanes; lane++)
                    ToLane(given + (long)(first + Math.Min(lane, group - 1)) * _inputs, vectors, lane, _inputs);
                for (int k = 0; k < _stages.Length; k++)
                {
                    if (inLanes[k] is { } machine)
                        _stages[k].Run(vectors, machine);
                    for (int lane = 0; lane < group && inLanes[k] is null; lane++)
                        RunAlone(_stages[k], vectors, lane, memory);
                }

                for (int lane = 0; lane < group && done == first + lane; lane++)
                    done += FromLane(vectors + _inputs, lane, results + (long)done * _outputs, _outputs) ? 1 : 0;
            }
        }

        ArrayPool<double>.Shared.Return(rented);
        return done;
    }

    private static IEnumerable<Stage> Open(Routine routine, int[] arguments, int frame, Arithmetic arithmetic)
    {
        if (routine is not Procedure procedure || !procedure.Steps.All(step => step.IsFixed || step.Verb is Verb.Call))
            return [new(routine, Machine.For(routine, arithmetic), arguments, frame)];
        int Place(int array, int start) => (int)procedure.Steps[start].Value
            + (array < arguments.Length ? arguments[array] : frame + (int)procedure.Places[array]);
        return procedure.Steps.Where(step => step.Verb is Verb.Call).SelectMany(call => Open(
            call.Callee!, [.. call.Arguments.Select(each => Place(each.Array, each.Start))], frame + (int)procedure.OwnFrame,
            arithmetic));
    }

    private static Machine? InLanes(Stage stage) => !RuntimeFeature.IsDynamicCodeSupported ? null : stage.Routine switch
    {
        Procedure procedure when LaneOperations.Suit(procedure) => Machine.For(procedure, Arithmetic.Lanes),
        Formula { Work: <= MaxStepsInLanes } formula => Machine.For(formula, Arithmetic.Lanes),
        _ => null,
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RunAlone(in Stage stage, Vector512<double>* vectors, int lane, double* memory)
    {
        (Parameter[] parameters, int[] places) = (stage.Routine.Parameters, stage.Arguments);
        for (int k = 0; k < places.Length; k++)
            FromLane(vectors + places[k], lane, memory + places[k], parameters[k].Length);
        stage.Run(memory, stage.Machine);
        for (int k = 0; k < places.Length; k++)
            ToLane(memory + places[k], vectors + places[k], lane, parameters[k].IsWritten ? parameters[k].Length : 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ToLane(double* from, Vector512<double>* to, int lane, int count)
    {
        for (int i = 0; i < count; i++)
            ((double*)(to + i))[lane] = from[i];
    }

    /// <summary>Also tells whether the numbers are finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool FromLane(Vector512<double>* from, int lane, double* to, int count)
    {
        bool finite = true;
        for (int i = 0; i < count; i++)
            finite &= double.IsFinite(to[i] = ((double*)(from + i))[lane]);
        return finite;
    }

    /// <summary>A routine, with the cells of a run's memory at which its arguments and its frame begin.</summary>
    private readonly record struct Stage(Routine Routine, Machine Machine, int[] Arguments, int Frame)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>(T* memory, Machine machine)
            where T : unmanaged
        {
            for (int k = 0; k < Arguments.Length; k++)
                *(T**)(memory + Frame + k) = memory + Arguments[k];
            machine.Run(memory + Frame);
        }
    }
}
