using System.Diagnostics.CodeAnalysis;
using System.Reflection.Emit;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Label = System.Reflection.Emit.Label;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace HjbLearn.Programs.Running;

/// <summary>Turns a procedure into IL, and so into machine code. Every whole is a long, and every truth 0 or 1.</summary>
/// <remarks>
/// In lanes, a branch is entered if any lane takes it, and then writes only in those that do. The only whole that may differ
/// between lanes is a formula's index into a table, which is worked out where that is read.
/// </remarks>
[RequiresDynamicCode("Emits IL.")]
internal sealed unsafe class Emitter
{
    private readonly ILGenerator _il;
    private readonly Procedure _procedure;
    private readonly Instruction[] _steps;
    private readonly Arithmetic _arithmetic;
    private readonly bool[] _isNested;
    private readonly LocalBuilder?[] _locals;
    private readonly (Label Top, Label Exit)[] _blocks;

    /// <summary>The open branches of a procedure in lanes. Each has the mask of the lanes that are in it.</summary>
    private readonly Stack<int> _masks = [];

    private Emitter(ILGenerator il, Procedure procedure, Arithmetic arithmetic)
    {
        (_il, _procedure, _steps, _arithmetic, _isNested) = (il, procedure, procedure.Steps, arithmetic, Nesting.Of(procedure));
        (_locals, _blocks) = (new LocalBuilder?[_steps.Length], new (Label, Label)[_steps.Length]);
    }

    /// <param name="frame">That of <see cref="Machine.Run"/>.</param>
    /// <param name="objects">For each step, the entries of its table or the machine that it calls.</param>
    /// <param name="sizes">For each step that is a size, its value.</param>
    public delegate void Body(void* frame, ref object? objects, ref long sizes);

    private bool HasLanes => _arithmetic is Arithmetic.Lanes;

    private Type Real => HasLanes ? typeof(Lanes) : typeof(double);

    private int CellBytes => HasLanes ? sizeof(Lanes) : sizeof(double);

    public static Body Compile(Procedure procedure, Arithmetic arithmetic)
    {
        // The unused first parameter makes the delegate a closed one, which is called without shuffling its arguments.
        Type[] parameters = [typeof(object), typeof(void*), typeof(object).MakeByRefType(), typeof(long).MakeByRefType()];
        var method = new DynamicMethod(procedure.Name, null, parameters, typeof(Emitter), skipVisibility: true);
        method.InitLocals = false;
        var emitter = new Emitter(method.GetILGenerator(), procedure, arithmetic);
        for (int i = 0; i < procedure.Steps.Length; i++)
            emitter.Statement(i);
        emitter._il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Body>(string.Empty);
    }

    private static ref byte First(Array entries) => ref MemoryMarshal.GetArrayDataReference(entries);

    private static void Enter(Machine callee, nint frame) => callee.Run((void*)frame);

    private void Statement(int i)
    {
        Instruction step = _steps[i];
        switch (step.Verb)
        {
            case Verb.Input or Verb.Output:
                Offset(OpCodes.Ldarg_1, (long)i * CellBytes);
                _il.Emit(OpCodes.Ldind_I);
                Keep(i, typeof(nint));
                break;
            case Verb.Table:
                Object(i);
                Call(First);
                Keep(i, typeof(byte).MakeByRefType());
                break;
            case Verb.Store:
                Address(step.A, step.B, CellBytes);
                PushInMask(step.C, old: () => Load(step.A, step.B));
                _il.Emit(OpCodes.Stobj, Real);
                break;
            case Verb.Write:
                PushInMask(step.B, old: () => Push(step.A));
                _il.Emit(OpCodes.Stloc, _locals[step.A]!);
                break;
            case Verb.Call:
                foreach ((int k, (_, int array, int start)) in step.Arguments.Index())
                {
                    Offset(OpCodes.Ldarg_1, (_procedure.OwnFrame + k) * CellBytes);
                    Address(array, start, CellBytes);
                    _il.Emit(OpCodes.Stind_I);
                }

                Object(i);
                Offset(OpCodes.Ldarg_1, _procedure.OwnFrame * CellBytes);
                Call(Enter);
                break;
            case >= Verb.For:
                Steer(i);
                break;
            case Verb.ToWhole when HasLanes:
                break;
            case var _ when !_isNested[i]:
                Compute(i);
                Keep(i, step.Kind switch { Kind.Whole => typeof(long), Kind.Truth when !HasLanes => typeof(int), _ => Real });
                break;
        }
    }

    /// <summary>A loop is tested before its first pass and after each, so that a pass takes one jump.</summary>
    private void Steer(int i)
    {
        (Instruction step, int partner) = (_steps[i], _procedure.Partners[i]);
        if (step.Verb is Verb.End)
        {
            if (_steps[partner] is { Verb: Verb.For } loop)
            {
                Push(partner);
                _il.Emit(OpCodes.Ldc_I8, (long)loop.Value);
                _il.Emit(OpCodes.Add);
                _il.Emit(OpCodes.Stloc, _locals[partner]!);
                Push(partner, loop.B);
                _il.Emit(OpCodes.Blt, _blocks[partner].Top);
            }
            else if (HasLanes)
            {
                _masks.Pop();
            }

            _il.MarkLabel(_blocks[partner].Exit);
            return;
        }

        Push(step.A);
        if (step.Verb is Verb.Break)
        {
            _il.Emit(OpCodes.Brtrue, _blocks[partner].Exit);
            return;
        }

        _blocks[i] = (_il.DefineLabel(), _il.DefineLabel());
        if (step.Verb is Verb.For)
        {
            Keep(i, typeof(long));
            Push(i, step.B);
        }
        else if (HasLanes)
        {
            Push(_masks.TryPeek(out int outer) ? outer : step.A);
            Call(Vector512.BitwiseAnd<double>);
            Keep(i, Real);
            _masks.Push(i);
            Push(i);
            Call(LaneOperations.Any);
        }

        _il.Emit(step.Verb is Verb.For ? OpCodes.Bge : OpCodes.Brfalse, _blocks[i].Exit);
        _il.MarkLabel(_blocks[i].Top);
    }

    private void Push(params ReadOnlySpan<int> steps)
    {
        foreach (int i in steps)
        {
            if (_locals[i] is { } local)
                _il.Emit(OpCodes.Ldloc, local);
            else
                Compute(i);
        }
    }

    /// <summary>A value that is to be written, with the old one in the lanes that are not in this branch.</summary>
    private void PushInMask(int value, Action old)
    {
        if (!_masks.TryPeek(out int mask))
        {
            Push(value);
            return;
        }

        Push(mask, value);
        old();
        Call(LaneOperations.Choose);
    }

    private void Compute(int i)
    {
        Instruction step = _steps[i];
        switch (step.Verb)
        {
            case var _ when HasLanes && LaneOperations.Of(step) is { } function:
                Push(step.Operands);
                Call(function);
                break;
            case Verb.Apply when HasLanes:
                _il.Emit(OpCodes.Ldc_I4, (int)step.Op);
                Push(step.A, step.Operands[^1]);
                Call(LaneOperations.Each);
                break;
            case Verb.Array:
                Offset(OpCodes.Ldarg_1, _procedure.Places[i] * CellBytes);
                break;
            case Verb.Constant:
                _il.Emit(OpCodes.Ldc_R8, step.Value);
                FromDouble();
                break;
            case Verb.Literal:
                _il.Emit(OpCodes.Ldc_I8, (long)step.Value);
                break;
            case Verb.Size:
                Offset(OpCodes.Ldarg_3, (long)i * sizeof(long));
                _il.Emit(OpCodes.Ldind_I8);
                break;
            case Verb.Load when HasLanes && _steps[step.B] is { Verb: Verb.ToWhole } index:
                Push(step.A, index.A, index.B);
                Call(LaneOperations.Gather);
                break;
            case Verb.Load or Verb.Lookup:
                Load(step.A, step.B);
                break;
            case Verb.ByPrecision:
                Push(_arithmetic is Arithmetic.Rounded ? step.B : step.A);
                break;
            case Verb.Choose:
                Choose(step);
                break;
            case Verb.Apply:
                TapeCompiler.Operation(_il, step.Op, position => Push(step.Operands[position]));
                FromDouble();
                break;
            default:
                Push(step.Operands);
                Finish(step.Verb);
                break;
        }
    }

    /// <summary>What a verb does to its operands, which are on the stack.</summary>
    private void Finish(Verb verb)
    {
        Delegate? function = verb switch
        {
            Verb.Lesser => double.MinNative,
            Verb.Greater => double.MaxNative,
            Verb.Least => (Func<long, long, long>)Math.Min,
            Verb.Most => (Func<long, long, long>)Math.Max,
            Verb.ToWhole => Machine.ToWhole,
            _ => null,
        };
        OpCode[] instructions = verb switch
        {
            Verb.ToReal => [OpCodes.Conv_R8],
            Verb.Plus => [OpCodes.Add],
            Verb.Minus => [OpCodes.Sub],
            Verb.Times => [OpCodes.Mul],
            Verb.Quotient => [OpCodes.Div_Un],
            Verb.Less or Verb.Below => [OpCodes.Clt],
            Verb.AtMost => [OpCodes.Cgt_Un, OpCodes.Ldc_I4_0, OpCodes.Ceq],
            Verb.And => [OpCodes.And],
            Verb.Or => [OpCodes.Or],
            Verb.Not => [OpCodes.Ldc_I4_0, OpCodes.Ceq],
            _ => [],
        };
        Array.ForEach(instructions, _il.Emit);
        if (function is not null)
            Call(function);
        if (verb is Verb.ToReal)
            FromDouble();
    }

    private void Choose(Instruction step)
    {
        (Label otherwise, Label end) = (_il.DefineLabel(), _il.DefineLabel());
        Push(step.A);
        _il.Emit(OpCodes.Brfalse, otherwise);
        Push(step.B);
        _il.Emit(OpCodes.Br, end);
        _il.MarkLabel(otherwise);
        Push(step.C);
        _il.MarkLabel(end);
    }

    private void Load(int array, int index)
    {
        Array? entries = _steps[array].Table?.Entries;
        (Type type, int bytes) = entries switch
        {
            int[] => (typeof(int), sizeof(int)),
            float[] => (typeof(float), sizeof(float)),
            double[] => (typeof(double), sizeof(double)),
            _ => (Real, CellBytes),
        };
        Address(array, index, bytes);
        _il.Emit(OpCodes.Ldobj, type);
        if (entries is not null)
            _il.Emit(type == typeof(int) ? OpCodes.Conv_I8 : OpCodes.Conv_R8);
        if (entries is not (null or int[]))
            FromDouble();
    }

    /// <summary>Turns the double on the stack into a real of this arithmetic.</summary>
    private void FromDouble()
    {
        if (HasLanes)
            Call((Func<double, Lanes>)Vector512.Create);
        else if (_arithmetic is Arithmetic.Rounded)
            Array.ForEach([OpCodes.Conv_R4, OpCodes.Conv_R8], _il.Emit);
    }

    private void Address(int array, int index, int bytesEach)
    {
        Push(array, index);
        _il.Emit(OpCodes.Ldc_I8, (long)bytesEach);
        Array.ForEach([OpCodes.Mul, OpCodes.Conv_I, OpCodes.Add], _il.Emit);
    }

    private void Offset(OpCode argument, long bytes)
    {
        _il.Emit(argument);
        _il.Emit(OpCodes.Ldc_I8, bytes);
        Array.ForEach([OpCodes.Conv_I, OpCodes.Add], _il.Emit);
    }

    private void Object(int step)
    {
        Offset(OpCodes.Ldarg_2, (long)step * sizeof(nint));
        _il.Emit(OpCodes.Ldind_Ref);
    }

    private void Keep(int step, Type type) => _il.Emit(OpCodes.Stloc, _locals[step] = _il.DeclareLocal(type));

    private void Call(Delegate function) => _il.Emit(OpCodes.Call, function.Method);
}
