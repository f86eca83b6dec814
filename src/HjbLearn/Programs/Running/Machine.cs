using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Programs.Running;

/// <summary>What a cell of a frame holds, and how operations on it round.</summary>
internal enum Arithmetic
{
    Exact,

    /// <summary>Doubles that are rounded after each step, as the floats of the C are.</summary>
    Rounded,

    /// <summary>The doubles of eight runs side by side, each with the bits that it would have alone.</summary>
    Lanes,
}

/// <summary>A routine that is ready to run. It allocates nothing, checks nothing and is thread-safe.</summary>
internal abstract unsafe class Machine
{
    private static readonly ConditionalWeakTable<Routine, Machine>[] Made = [[], [], []];

    /// <summary>Machine code where that can be made, and otherwise the interpreter. Both give the same bits.</summary>
    public static Machine For(Routine routine, Arithmetic arithmetic)
    {
        Machine Make(Routine each) => each switch
        {
            Procedure procedure when RuntimeFeature.IsDynamicCodeSupported => new Compiled(procedure, arithmetic),
            Formula formula when arithmetic is Arithmetic.Lanes => For(Code.Of(formula), arithmetic),
            _ when arithmetic is Arithmetic.Rounded => new Interpreter<Rounded>(each),
            Formula formula => new Evaluated(formula.Kernel, formula.Parameters),
            _ => new Interpreter<Exact>(each, callee => For(callee, arithmetic)),
        };
        return Made[(int)arithmetic].GetValue(routine, Make);
    }

    /// <inheritdoc cref="Verb.ToWhole"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long ToWhole(double real, long most) =>
        Math.Min(Math.Max(double.ConvertToIntegerNative<long>(real), 0), most);

    /// <param name="frame">Of <see cref="Routine.Frame"/> cells, the first of which hold the addresses of the arguments.</param>
    public abstract void Run(void* frame);

    /// <summary>A formula's kernel, which takes its inputs in one run.</summary>
    private sealed class Evaluated(Kernel kernel, Parameter[] runs) : Machine
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Run(void* frame)
        {
            int last = runs.Length - 1;
            double* Argument(int run) => *(double**)((double*)frame + run);
            double* inputs = last == 1 ? Argument(0) : (double*)frame + runs.Length, next = inputs;
            for (int run = 0; run < last && last > 1; run++)
            {
                for (double* from = Argument(run), end = from + runs[run].Length; from < end;)
                    *next++ = *from++;
            }

            kernel(in *inputs, ref *Argument(last));
        }
    }

    /// <summary>A procedure's machine code, with the tables, sizes and calls that it is to use.</summary>
    private sealed class Compiled : Machine
    {
        /// <summary>
        /// A process that has met more shapes than this forgets them all, so that it does not grow without end.
        /// </summary>
        private const int MaxShapes = 512;

        /// <summary>Learning makes many laws that differ only in their tables, and compiling takes milliseconds.</summary>
        private static readonly ConcurrentDictionary<string, Emitter.Body> ByShape = [];

        private readonly Emitter.Body _body;
        private readonly object?[] _objects;
        private readonly long[] _sizes;

        [RequiresDynamicCode("Emits IL.")]
        public Compiled(Procedure procedure, Arithmetic arithmetic)
        {
            _objects = [.. procedure.Steps
                .Select(step => step.Callee is { } callee ? For(callee, arithmetic) : (object?)step.Table?.Entries)];
            _sizes = [.. procedure.Ranges.Select(range => range.Low)];
            if (ByShape.Count > MaxShapes)
                ByShape.Clear();
            _body = ByShape.GetOrAdd(Shape(procedure, arithmetic), _ => Emitter.Compile(procedure, arithmetic));
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Run(void* frame) =>
            _body(frame, ref MemoryMarshal.GetArrayDataReference(_objects), ref MemoryMarshal.GetArrayDataReference(_sizes));

        /// <summary>All that the machine code depends on, as a key.</summary>
        private static string Shape(Procedure procedure, Arithmetic arithmetic)
        {
            List<double> shape = [(int)arithmetic, procedure.OwnFrame];
            foreach ((int i, Instruction step) in procedure.Steps.Index())
            {
                double detail = step.Verb switch
                {
                    Verb.Constant or Verb.Literal or Verb.For => step.Value,
                    Verb.Table => (int)Type.GetTypeCode(step.Table!.Entries.GetType().GetElementType()),
                    _ => procedure.Places[i],
                };
                shape.AddRange([(int)step.Verb, (int)step.Op, detail, step.Operands.Length, .. step.Operands]);
            }

            return new(MemoryMarshal.Cast<double, char>(CollectionsMarshal.AsSpan(shape)));
        }
    }
}
