using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace HjbLearn.Symbolic;

/// <summary>A compiled tape. It reads and writes runs of doubles unchecked, allocates nothing and is thread-safe.</summary>
internal delegate void Kernel(ref readonly double inputs, ref double outputs);

/// <summary>Turns a tape into machine code, or interprets it where that cannot be done. Both give the same bits.</summary>
internal static class TapeCompiler
{
    /// <summary>Beyond so many steps and outputs the JIT stops optimising, and a <see cref="TapeSchedule"/> is faster.</summary>
    private const int MaxCompiledSteps = 4000;

    private static readonly MethodInfo Evaluate = new Func<Op, double, double, double, double>(Operations.Evaluate).Method;

    public static Kernel Compile(Tape tape) =>
        RuntimeFeature.IsDynamicCodeSupported && tape.Nodes.Length + tape.Outputs.Length <= MaxCompiledSteps
            ? Emit(tape)
            : new TapeSchedule(tape).Run;

    /// <summary>Emits one operation on doubles, given what emits each operand.</summary>
    public static void Operation(ILGenerator il, Op op, Action<int> operand)
    {
        OpCode? instruction = op switch
        {
            Op.Add => OpCodes.Add,
            Op.Subtract => OpCodes.Sub,
            Op.Multiply => OpCodes.Mul,
            Op.Divide => OpCodes.Div,
            Op.Negate => OpCodes.Neg,
            _ => null,
        };
        if (instruction is null)
            il.Emit(OpCodes.Ldc_I4, (int)op);
        for (int position = 0; position < Operations.Arity(op); position++)
            operand(position);
        for (int unused = Operations.Arity(op); unused < 3 && instruction is null; unused++)
            il.Emit(OpCodes.Ldc_R8, 0.0);
        if (instruction is null)
            il.Emit(OpCodes.Call, Evaluate);
        else
            il.Emit(instruction.Value);
    }

    [RequiresDynamicCode("Emits IL.")]
    private static Kernel Emit(Tape tape)
    {
        // The first parameter holds the tables. It also closes the delegate, so that a call need not shuffle its arguments.
        (Type run, List<Constants> tables) = (typeof(double).MakeByRefType(), tape.Tables());
        var method =
            new DynamicMethod("Kernel", null, [typeof(double[][]), run, run], typeof(TapeCompiler), skipVisibility: true);
        ILGenerator il = method.GetILGenerator();

        var lastUse = new int[tape.Nodes.Length];
        for (int i = 0; i < lastUse.Length; i++)
        {
            for (int position = 0; position < tape.Nodes[i].Arity; position++)
                lastUse[tape.Nodes[i].Operand(position)] = i;
        }

        ILookup<int, int> outputsOf = Enumerable.Range(0, tape.Outputs.Length).ToLookup(output => tape.Outputs[output]);
        var locals = new LocalBuilder?[lastUse.Length];
        var spare = new Stack<LocalBuilder>();
        for (int i = 0; i < lastUse.Length; i++)
        {
            if (tape.Nodes[i].Arity > 0)
                Compute(i);
            foreach (int output in outputsOf[i])
            {
                Address(OpCodes.Ldarg_2, output);
                Load(i);
                il.Emit(OpCodes.Stind_R8);
            }

            if (lastUse[i] == 0)
                Release(i);
        }

        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Kernel>(tables.Select(table => table.Entries).ToArray());

        void Compute(int step)
        {
            Node node = tape.Nodes[step];
            if (node.Table is { } table)
                Entry(tables.IndexOf(table), node.A);
            else
                Operation(il, node.Op, position => Load(node.Operand(position)));
            for (int position = 0; position < node.Arity; position++)
            {
                if (lastUse[node.Operand(position)] == step)
                    Release(node.Operand(position));
            }

            il.Emit(OpCodes.Stloc, locals[step] = spare.Count > 0 ? spare.Pop() : il.DeclareLocal(typeof(double)));
        }

        void Entry(int table, int index)
        {
            il.Emit(OpCodes.Ldarg_0);
            il.Emit(OpCodes.Ldc_I4, table);
            il.Emit(OpCodes.Ldelem_Ref);
            Load(index);
            il.Emit(OpCodes.Call, new Func<double[], double, double>(Constants.At).Method);
        }

        void Load(int step)
        {
            Node node = tape.Nodes[step];
            if (node.Op == Op.Constant)
            {
                il.Emit(OpCodes.Ldc_R8, node.Value);
            }
            else if (node.Op == Op.Input)
            {
                Address(OpCodes.Ldarg_1, node.A);
                il.Emit(OpCodes.Ldind_R8);
            }
            else
            {
                il.Emit(OpCodes.Ldloc, locals[step]!);
            }
        }

        void Address(OpCode argument, int index)
        {
            il.Emit(argument);
            il.Emit(OpCodes.Ldc_I4, index * sizeof(double));
            il.Emit(OpCodes.Add);
        }

        // Locals are reused because the JIT stops optimising a method that has thousands.
        void Release(int step)
        {
            if (locals[step] is { } local)
                spare.Push(local);
            locals[step] = null;
        }
    }
}
