using System.Buffers;
using System.Runtime.CompilerServices;

namespace HjbLearn.Symbolic;

/// <summary>Runs a long tape about as fast as its machine code would, without the time that compiling it takes.</summary>
/// <remarks>
/// A long tape comes from loops, so many of its steps are alike and independent. They are sorted by their depth and their
/// operation, and each run of like steps is one tight loop. A product with a constant joins the sum that alone uses it. Every
/// operation is rounded as it is on the tape, so the bits are the same.
/// </remarks>
internal sealed unsafe class TapeSchedule
{
    /// <summary>The values are the inputs, these constants, and then the result of each instruction.</summary>
    private readonly double[] _constants;
    private readonly Instruction[] _instructions;
    private readonly (Form Form, Op Op, int Count)[] _runs;
    private readonly int[] _outputs;
    private readonly int _inputs;
    private readonly List<Constants> _tables;

    public TapeSchedule(Tape tape)
    {
        (_inputs, _tables) = (tape.InputCount, tape.Tables());
        Planned?[] plan = Plan(tape, _tables);
        int[] depths = new int[plan.Length], places = new int[plan.Length];
        bool[] isRead = new bool[plan.Length];
        foreach (int output in tape.Outputs)
            isRead[output] = true;
        for (int step = 0; step < plan.Length; step++)
        {
            foreach (int operand in plan[step]?.Operands ?? [])
                (depths[step], isRead[operand]) = (Math.Max(depths[step], depths[operand] + 1), true);
        }

        int[] constants = [.. Enumerable.Range(0, plan.Length).Where(step => isRead[step] && tape.Nodes[step].Op == Op.Constant)];
        int[] order = [.. Enumerable.Range(0, plan.Length).Where(step => plan[step] is not null)
            .OrderBy(step => ((long)depths[step] << 16) + ((int)plan[step]!.Form << 8) + (int)plan[step]!.Op)];
        for (int step = 0; step < plan.Length; step++)
            places[step] = tape.Nodes[step].A;
        foreach ((int index, int step) in constants.Concat(order).Index())
            places[step] = _inputs + index;

        List<(Form Form, Op Op, int Count)> runs = [];
        _instructions = new Instruction[order.Length];
        foreach ((int index, int step) in order.Index())
        {
            (Form form, Op op, int[] operands, double factor) = plan[step]!;
            int Place(int position) => position < operands.Length ? places[operands[position]] : 0;
            _instructions[index] = new(Place(0), Place(1), operands.Length > 2 ? Place(2) : factor);
            if (runs.Count > 0 && (runs[^1].Form, runs[^1].Op) == (form, op))
                runs[^1] = (form, op, runs[^1].Count + 1);
            else
                runs.Add((form, op, 1));
        }

        (_constants, _runs) = ([.. constants.Select(step => tape.Nodes[step].Value)], [.. runs]);
        _outputs = [.. tape.Outputs.Select(output => places[output])];
    }

    private enum Form
    {
        /// <summary>The operation of the tape.</summary>
        Plain,

        /// <summary>factor · a.</summary>
        Scaled,

        /// <summary>a + factor · b.</summary>
        PlusScaled,
    }

    /// <inheritdoc cref="Kernel"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(ref readonly double inputs, ref double outputs)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(_inputs + _constants.Length + _instructions.Length);
        fixed (double* values = rented, given = &inputs, results = &outputs)
        fixed (Instruction* first = _instructions)
        {
            new ReadOnlySpan<double>(given, _inputs).CopyTo(rented);
            _constants.CopyTo(rented, _inputs);
            double* result = values + _inputs + _constants.Length;
            Instruction* next = first;
            foreach ((Form form, Op op, int count) in _runs)
            {
                Execute(form, op, next, next + count, values, result);
                next += count;
                result += count;
            }

            int[] places = _outputs;
            for (int i = 0; i < places.Length; i++)
                results[i] = values[places[i]];
        }

        ArrayPool<double>.Shared.Return(rented);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Execute(Form form, Op op, Instruction* next, Instruction* end, double* values, double* result)
    {
        switch (form, op)
        {
            case (Form.PlusScaled, _):
                for (; next < end; next++)
                    *result++ = values[next->A] + next->Factor * values[next->B];
                break;
            case (Form.Scaled, _):
                for (; next < end; next++)
                    *result++ = next->Factor * values[next->A];
                break;
            case (_, Op.Multiply):
                for (; next < end; next++)
                    *result++ = values[next->A] * values[next->B];
                break;
            case (_, Op.Entry):
                for (; next < end; next++)
                    *result++ = _tables[(int)next->Factor][values[next->A]];
                break;
            default:
                for (; next < end; next++)
                    *result++ = Operations.Evaluate(op, values[next->A], values[next->B], values[(int)next->Factor]);
                break;
        }
    }

    /// <summary>What each step becomes; null for an input, a constant, and a product that has joined a sum.</summary>
    private static Planned?[] Plan(Tape tape, List<Constants> tables)
    {
        var uses = new int[tape.Nodes.Length];
        foreach (int output in tape.Outputs)
            uses[output]++;
        foreach (Node node in tape.Nodes)
        {
            for (int position = 0; position < node.Arity; position++)
                uses[node.Operand(position)]++;
        }

        var plan = new Planned?[uses.Length];
        bool CanJoin(int step) => uses[step] == 1 && plan[step] is { Form: Form.Scaled };
        Planned Sum(int a, double sign, int b)
        {
            if (!CanJoin(b))
                return new(Form.PlusScaled, Op.Add, [a, b], sign);
            (Planned product, plan[b]) = (plan[b]!, null);
            return new(Form.PlusScaled, Op.Add, [a, product.Operands[0]], sign * product.Factor);
        }

        foreach ((int step, Node node) in tape.Nodes.Index())
        {
            plan[step] = node.Op switch
            {
                Op.Constant or Op.Input => null,
                Op.Multiply when tape.Nodes[node.A] is { Op: Op.Constant } factor =>
                    new(Form.Scaled, node.Op, [node.B], factor.Value),
                Op.Negate => new(Form.Scaled, Op.Multiply, [node.A], -1),
                Op.Add => CanJoin(node.B) ? Sum(node.A, 1, node.B) : Sum(node.B, 1, node.A),
                Op.Subtract => Sum(node.A, -1, node.B),
                Op.Entry => new(Form.Plain, node.Op, [node.A], tables.IndexOf(node.Table!)),
                _ => new(Form.Plain, node.Op, [.. Enumerable.Range(0, node.Arity).Select(node.Operand)], 0),
            };
        }

        return plan;
    }

    /// <summary>The places of the operands. A plain operation has that of its third operand or its table for a factor.</summary>
    private readonly record struct Instruction(int A, int B, double Factor);

    private sealed record Planned(Form Form, Op Op, int[] Operands, double Factor);
}
