using System.Runtime.CompilerServices;

namespace HjbLearn.Programs.Running;

/// <summary>Runs a program step by step in any type of number. It is what defines each <see cref="Verb"/>.</summary>
/// <remarks>Each step has a cell of the frame for its result: a number, a whole, 0 or 1, or the address of an array.</remarks>
internal sealed unsafe class Interpreter<T>(Routine routine) : Machine
    where T : unmanaged, IReal<T>
{
    public override void Run(void* frame) => Run(routine, (T*)frame);

    /// <summary>The outputs for some inputs, of a routine that has one parameter for each.</summary>
    public T[] Evaluate(T[] inputs)
    {
        (var outputs, var memory) = (new T[routine.Parameters[1].Length], new T[routine.Frame]);
        fixed (T* given = inputs, results = outputs, frame = memory)
        {
            Address(frame) = given;
            Address(frame + 1) = results;
            Run(routine, frame);
        }

        return outputs;
    }

    private static ref T* Address(T* cell) => ref *(T**)cell;

    private static void Run(Routine routine, T* frame)
    {
        if (routine is Procedure procedure)
            Run(procedure, frame);
        else
            Run((Formula)routine, frame);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Run(Formula formula, T* frame)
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
                _ => T.Apply(node.Op, values[node.A], values[node.B], values[node.C]),
            };
        }

        for (int i = 0; i < tape.Outputs.Length; i++)
            Address(frame + runs.Length - 1)[i] = values[tape.Outputs[i]];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Run(Procedure procedure, T* cells)
    {
        Instruction[] steps = procedure.Steps;
        for (int i = procedure.Parameters.Length; i < steps.Length; i++)
        {
            (Instruction step, int[] of) = (steps[i], steps[i].Operands);
            T* a = cells + (of.Length > 0 ? of[0] : 0);
            T* b = of.Length > 1 ? cells + of[1] : a, c = of.Length > 2 ? cells + of[2] : a;
            switch (step.Verb)
            {
                case Verb.Array:
                    Address(cells + i) = cells + procedure.Places[i];
                    break;
                case Verb.Store:
                    Address(a)[Whole(b)] = *c;
                    break;
                case Verb.Write:
                    *a = *b;
                    break;
                case Verb.Call:
                    for (int k = 0; k < of.Length; k += 2)
                        Address(cells + procedure.OwnFrame + k / 2) = Address(cells + of[k]) + Whole(cells + of[k + 1]);
                    Run(step.Callee!, cells + procedure.OwnFrame);
                    break;
                case Verb.For:
                    i = (Whole(cells + i) = Whole(a)) < Whole(b) ? i : procedure.Partners[i];
                    break;
                case Verb.If:
                    i = Whole(a) != 0 ? i : procedure.Partners[i];
                    break;
                case Verb.Break:
                    i = Whole(a) != 0 ? procedure.Partners[procedure.Partners[i]] : i;
                    break;
                case Verb.End when procedure.Partners[i] is int first && steps[first] is { Verb: Verb.For } loop:
                    i = (Whole(cells + first) += (long)loop.Value) < Whole(cells + loop.B) ? first : i;
                    break;
                case >= Verb.Variable and <= Verb.Read:
                    cells[i] = RealOf(step, steps, a, b, c);
                    break;
                case >= Verb.Literal and <= Verb.Not:
                    Whole(cells + i) = WholeOf(step, steps, a, b);
                    break;
            }
        }
    }

    private static ref long Whole(T* cell) => ref *(long*)cell;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T RealOf(Instruction step, Instruction[] steps, T* a, T* b, T* c) => step.Verb switch
    {
        Verb.Constant => T.Of(step.Value),
        Verb.Apply => T.Apply(step.Op, *a, *b, *c),
        Verb.Lesser => a->Value < b->Value ? *a : *b,
        Verb.Greater => a->Value > b->Value ? *a : *b,
        Verb.Choose => Whole(a) != 0 ? *b : *c,
        Verb.ByPrecision => T.IsSingle ? *b : *a,
        Verb.ToReal => T.Of(Whole(a)),
        Verb.Load => steps[step.A].Table?.Entries switch
        {
            double[] doubles => T.Of(doubles[Whole(b)]),
            float[] floats => T.Of(floats[Whole(b)]),
            _ => Address(a)[Whole(b)],
        },
        _ => *a,
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long WholeOf(Instruction step, Instruction[] steps, T* a, T* b) => step.Verb switch
    {
        Verb.Plus => Whole(a) + Whole(b),
        Verb.Minus => Whole(a) - Whole(b),
        Verb.Times => Whole(a) * Whole(b),
        Verb.Quotient => Whole(a) / Whole(b),
        Verb.Least or Verb.And => Math.Min(Whole(a), Whole(b)),
        Verb.Most or Verb.Or => Math.Max(Whole(a), Whole(b)),
        Verb.ToWhole => ToWhole(a->Value, Whole(b)),
        Verb.Lookup => ((int[])steps[step.A].Table!.Entries)[Whole(b)],
        Verb.Less => a->Value < b->Value ? 1 : 0,
        Verb.AtMost => a->Value <= b->Value ? 1 : 0,
        Verb.Below => Whole(a) < Whole(b) ? 1 : 0,
        Verb.Not => 1 - Whole(a),
        _ => (long)step.Value,
    };
}
