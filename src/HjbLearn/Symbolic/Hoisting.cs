using System.Runtime.InteropServices;

namespace HjbLearn.Symbolic;

/// <summary>
/// Compiles a tape some of whose inputs seldom change, as parameters do not along a trajectory. The steps that depend on those
/// alone, such as a tabulated trim, are repeated only when they do. The bits are the same either way.
/// </summary>
internal static class Hoisting
{
    /// <summary>Fewer steps than this take less time than finding out that they can be skipped.</summary>
    private const int LeastSteps = 40;

    /// <summary>The kernel allocates once on each thread that calls it.</summary>
    public static Kernel Compile(Tape tape, Range steadyInputs)
    {
        (int first, int count) = steadyInputs.GetOffsetAndLength(tape.InputCount);
        bool[] moves = new bool[tape.Nodes.Length], isNeeded = new bool[moves.Length];
        foreach ((int step, Node node) in count == 0 ? [] : tape.Nodes.Index())
        {
            int[] operands = [.. Enumerable.Range(0, node.Arity).Select(node.Operand)];
            moves[step] = node.Op == Op.Input
                ? node.A < first || node.A >= first + count
                : operands.Any(operand => moves[operand]);
            foreach (int operand in operands)
                isNeeded[operand] |= moves[step];
        }

        int[] steady =
            [.. Enumerable.Range(0, count == 0 ? 0 : moves.Length).Where(step => !moves[step] && tape.Nodes[step].Arity > 0)];
        if (steady.Length < LeastSteps)
            return TapeCompiler.Compile(tape);

        int inputs = tape.InputCount;
        int[] kept = [.. steady.Where(step => isNeeded[step] || tape.Outputs.Contains(step))];
        Kernel seldom = Part(kept, (_, _) => null);
        Kernel often = Part(
            [.. tape.Outputs],
            (graph, step) => Array.BinarySearch(kept, step) is >= 0 and var k ? graph.Input(inputs + k) : null);
        var rooms = new ThreadLocal<double[]>(() => [.. Enumerable.Repeat(double.NaN, inputs + kept.Length)]);
        return (ref readonly double given, ref double outputs) =>
        {
            double[] room = rooms.Value!;
            ReadOnlySpan<double> point = MemoryMarshal.CreateReadOnlySpan(in given, inputs);
            bool isKnown =
                MemoryMarshal.AsBytes(point.Slice(first, count)).SequenceEqual(MemoryMarshal.AsBytes(room.AsSpan(first, count)));
            point.CopyTo(room);
            if (!isKnown)
                seldom(in room[0], ref room[inputs]);
            often(in room[0], ref outputs);
        };

        Kernel Part(int[] outputs, Func<ExprGraph, int, int?> rewrite)
        {
            var graph = new ExprGraph();
            return graph.Compile(
                inputs + kept.Length,
                graph.Inline(tape with { Outputs = [.. outputs] }, graph.Inputs(0, inputs), (step, _) => rewrite(graph, step)));
        }
    }
}
