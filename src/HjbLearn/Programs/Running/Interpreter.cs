using System.Runtime.CompilerServices;

namespace HjbLearn.Programs.Running;

/// <summary>Runs a program step by step in any type of number.</summary>
/// <remarks>
/// Each step has a cell of the frame for its result: a number, a whole, 0 or 1, or the address of an array. The cells of what is
/// fixed are filled at once, so that only the other steps take time.
/// </remarks>
internal sealed unsafe class Interpreter<T> : Machine
    where T : unmanaged, IReal<T>
{
    private readonly Routine _routine;
    private readonly Order[] _orders;
    private readonly T[] _fixed;

    /// <summary>For each step, the machine that it calls, or its table in this type. That is pinned, for its address.</summary>
    private readonly object?[] _objects;

    /// <param name="routine">The routine.</param>
    /// <param name="machineOf">What runs those that it calls; null for more of this kind.</param>
    public Interpreter(Routine routine, Func<Routine, Machine>? machineOf = null)
    {
        (_routine, Instruction[] steps) = (routine, routine.Steps);
        (_fixed, _objects) = (new T[steps.Length], new object?[steps.Length]);
        Dictionary<Routine, Machine> made = [];
        machineOf ??= callee => made.GetValueOrDefault(callee) ?? (made[callee] = new Interpreter<T>(callee, machineOf));
        foreach ((int i, Instruction step) in steps.Index())
        {
            _fixed[i] = step.Verb is Verb.Constant ? T.Of(step.Value) : Cell((long)step.Value);
            if (step.Table is { } table)
                (_objects[i], _fixed[i]) = Pinned(table);
            else if (step.Callee is { } callee)
                _objects[i] = machineOf(callee);
        }

        _orders = routine is Procedure procedure ? Orders(procedure) : [];
    }

    public override void Run(void* frame)
    {
        if (_routine is Formula formula)
            Evaluate(formula, (T*)frame);
        else
            Execute((T*)frame);
    }

    /// <summary>The outputs for some inputs, of a routine that has one parameter for each.</summary>
    public T[] Evaluate(T[] inputs)
    {
        (var outputs, var memory) = (new T[_routine.Parameters[1].Length], new T[_routine.Frame]);
        fixed (T* given = inputs, results = outputs, frame = memory)
        {
            Address(frame) = given;
            Address(frame + 1) = results;
            Run(frame);
        }

        return outputs;
    }

    private static ref T* Address(T* cell) => ref *(T**)cell;

    private static ref long Whole(T* cell) => ref *(long*)cell;

    private static T Cell(long whole)
    {
        T cell = default;
        Whole(&cell) = whole;
        return cell;
    }

    private static (T[] Entries, T Address) Pinned(Table table)
    {
        T[] entries = GC.AllocateArray<T>(table.Length + 1, pinned: true);
        for (int i = 0; i < table.Length; i++)
        {
            entries[i] = table.Entries is int[] wholes ? Cell(wholes[i])
                : T.Of(table.Entries is float[] floats ? floats[i] : ((double[])table.Entries)[i]);
        }

        return (entries, Cell((long)Unsafe.AsPointer(ref entries[0])));
    }

    /// <summary>The steps that take time. A variable that is used before anything is written is read where it is.</summary>
    private static Order[] Orders(Procedure procedure)
    {
        (Instruction[] steps, int[] partners, bool[] isNested) = (procedure.Steps, procedure.Partners, Nesting.Of(procedure));
        int Source(int i) => steps[i].Verb is Verb.Read && isNested[i] ? steps[i].A : i;
        bool TakesTime(int i) => steps[i].Verb is Verb.Array || (!steps[i].IsFixed && Source(i) == i);
        int[] kept = [.. Enumerable.Range(0, steps.Length).Where(TakesTime)];
        int PlaceOf(int i) => Array.BinarySearch(kept, i);
        return Array.ConvertAll(kept, i =>
        {
            (Instruction step, int partner) = (steps[i], partners[i]);
            int[] of = [.. step.Operands.Select(Source), 0, 0, 0];
            return step.Verb switch
            {
                Verb.Array => new Order(Verb.Array, i, (int)procedure.Places[i], 0, 0),
                Verb.For or Verb.If => new(step.Verb, i, of[0], of[1], PlaceOf(partner)),
                Verb.Break => new(Verb.Break, i, of[0], 0, PlaceOf(partners[partner])),
                Verb.End when steps[partner] is { Verb: Verb.For } loop =>
                    new(Verb.End, partner, (int)loop.Value, loop.B, PlaceOf(partner)),
                Verb.End => new(Verb.Read, i, i, 0, 0),
                Verb.Write => new(Verb.Read, of[0], of[1], 0, 0),
                Verb.ByPrecision => new(Verb.Read, i, of[T.IsSingle ? 1 : 0], 0, 0),
                _ => new(step.Verb, i, of[0], of[1], of[2], step.Op),
            };
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Evaluate(Formula formula, T* frame)
    {
        (Tape tape, Parameter[] runs) = (formula.Tape, formula.Parameters);
        T* inputs = frame + runs.Length, values = inputs;
        for (int run = 0; run < runs.Length - 1; values += runs[run++].Length)
            new Span<T>(Address(frame + run), runs[run].Length).CopyTo(new(values, runs[run].Length));
        for (int i = 0; i < tape.Nodes.Length; i++)
        {
            ref readonly Node node = ref tape.Nodes.ItemRef(i);
            values[i] = node.Op switch
            {
                Op.Constant => T.Of(node.Value),
                Op.Input => inputs[node.A],
                Op.Entry => T.Of(node.Table![values[node.A].Value]),
                _ => T.Apply(node.Op, values[node.A], values[node.B], values[node.C]),
            };
        }

        for (int i = 0; i < tape.Outputs.Length; i++)
            Address(frame + runs.Length - 1)[i] = values[tape.Outputs[i]];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Execute(T* cells)
    {
        (Order[] orders, int parameters) = (_orders, _routine.Parameters.Length);
        _fixed.AsSpan(parameters).CopyTo(new(cells + parameters, _fixed.Length - parameters));
        for (int next = 0; next < orders.Length; next++)
        {
            ref readonly Order order = ref orders[next];
            T* to = cells + order.To, a = cells + order.A, b = cells + order.B;
            switch (order.Verb)
            {
                case Verb.Array:
                    Address(to) = a;
                    break;
                case Verb.Variable or Verb.Read:
                    *to = *a;
                    break;
                case Verb.Load or Verb.Lookup:
                    *to = Address(a)[Whole(b)];
                    break;
                case Verb.Store:
                    Address(a)[Whole(b)] = cells[order.C];
                    break;
                case Verb.Apply:
                    *to = order.Op is Op.Multiply ? T.Apply(Op.Multiply, *a, *b, *b)
                        : order.Op is Op.Add ? T.Apply(Op.Add, *a, *b, *b)
                        : Apply(order.Op, a, b, cells + order.C);
                    break;
                case Verb.Plus:
                    Whole(to) = Whole(a) + Whole(b);
                    break;
                case Verb.For:
                    next = (Whole(to) = Whole(a)) < Whole(b) ? next : order.C;
                    break;
                case Verb.End:
                    next = (Whole(to) += order.A) < Whole(b) ? order.C : next;
                    break;
                case Verb.If or Verb.Break:
                    next = (Whole(a) != 0) == (order.Verb == Verb.If) ? next : order.C;
                    break;
                case Verb.Call:
                    Call(order.To, cells);
                    break;
                default:
                    *to = Other(order.Verb, a, b, cells + order.C);
                    break;
            }
        }
    }

    private void Call(int step, T* cells)
    {
        int[] operands = _routine.Steps[step].Operands;
        T* frame = cells + ((Procedure)_routine).OwnFrame;
        for (int k = 0; k < operands.Length; k += 2)
            Address(frame + k / 2) = Address(cells + operands[k]) + Whole(cells + operands[k + 1]);
        ((Machine)_objects[step]!).Run(frame);
    }

    /// <summary>Kept out of the loop, whose registers its calls would take.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Apply(Op op, T* a, T* b, T* c) => T.Apply(op, *a, *b, *c);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static T Other(Verb verb, T* a, T* b, T* c) => verb switch
    {
        Verb.Lesser => a->Value < b->Value ? *a : *b,
        Verb.Greater => a->Value > b->Value ? *a : *b,
        Verb.Choose => Whole(a) != 0 ? *b : *c,
        Verb.ToReal => T.Of(Whole(a)),
        Verb.Minus => Cell(Whole(a) - Whole(b)),
        Verb.Times => Cell(Whole(a) * Whole(b)),
        Verb.Quotient => Cell(Whole(a) / Whole(b)),
        Verb.Least or Verb.And => Cell(Math.Min(Whole(a), Whole(b))),
        Verb.Most or Verb.Or => Cell(Math.Max(Whole(a), Whole(b))),
        Verb.ToWhole => Cell(ToWhole(a->Value, Whole(b))),
        Verb.Less => Cell(a->Value < b->Value ? 1 : 0),
        Verb.AtMost => Cell(a->Value <= b->Value ? 1 : 0),
        Verb.Below => Cell(Whole(a) < Whole(b) ? 1 : 0),
        _ => Cell(1 - Whole(a)),
    };

    /// <summary>
    /// A step, with the cells of its result and its operands. One that steers has the order to go on behind in C, and the End of
    /// a loop has its counter for its result and its stride in A.
    /// </summary>
    private readonly record struct Order(Verb Verb, int To, int A, int B, int C, Op Op = default);
}
