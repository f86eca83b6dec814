using System.Buffers;
using System.Runtime.CompilerServices;

namespace HjbLearn.Feedback.Holding;

/// <summary>
/// A control as a run of arithmetic that stops now and then to read a value model's costate at a point of its own choosing.
/// Immutable and thread-safe.
/// </summary>
internal sealed class ControlProgram
{
    private const int MaxStackDoubles = 2048;

    /// <summary>Each stage's kernel, and where it writes: its probe or the controls, then what later stages need of it.</summary>
    private readonly (Kernel Kernel, int Output)[] _stages;
    private readonly int _length;

    /// <param name="tape">
    /// From the state, then the costate at each probe, to each probe, then the controls. A probe needs only earlier costates.
    /// </param>
    /// <param name="states">The length of a state, a probe and a costate.</param>
    /// <param name="probes">How many times it reads the model.</param>
    /// <exception cref="ArgumentException">A probe needs a costate that is not known yet.</exception>
    public ControlProgram(Tape tape, int states, int probes)
    {
        (Tape, States, Probes, Stages) = (tape, states, probes, new int[tape.Nodes.Length]);
        var lastUse = new int[Stages.Length];
        foreach ((int step, Node node) in tape.Nodes.Index())
        {
            int[] operands = [.. Enumerable.Range(0, node.Arity).Select(node.Operand)];
            Stages[step] = node.Op == Op.Input
                ? node.A / states
                : operands.Select(operand => Stages[operand]).DefaultIfEmpty().Max();
            foreach (int operand in operands)
                lastUse[operand] = Math.Max(lastUse[operand], Stages[step]);
        }

        foreach ((int index, int output) in tape.Outputs.Index())
        {
            int stage = Math.Min(index / states, probes);
            lastUse[output] = Stages[output] <= stage
                ? Math.Max(lastUse[output], stage)
                : throw new ArgumentException("A probe of the held control depends on its own costate.", nameof(tape));
        }

        _stages = new (Kernel, int)[probes + 1];
        _length = tape.InputCount;
        Dictionary<int, int> slots = [];
        for (int stage = 0; stage <= probes; stage++)
        {
            int[] carried = [.. Enumerable.Range(0, Stages.Length)
                .Where(step => Stages[step] == stage && lastUse[step] > stage && tape.Nodes[step].Arity > 0)];
            var graph = new ExprGraph();
            int[] outputs = graph.Inline(
                tape with { Outputs = [.. OutputsOf(stage), .. carried] },
                graph.Inputs(0, tape.InputCount),
                (step, _) => slots.TryGetValue(step, out int slot) ? graph.Input(slot) : null);
            _stages[stage] = (graph.Compile(_length, outputs), _length);
            _length += outputs.Length;
            foreach ((int index, int step) in carried.Index())
                slots[step] = _length - carried.Length + index;
        }
    }

    public Tape Tape { get; }

    public int States { get; }

    public int Probes { get; }

    /// <summary>For each step, how many costates must have been read before it.</summary>
    public int[] Stages { get; }

    /// <summary>The steps that give a stage's probe or, for the last, the controls.</summary>
    public int[] OutputsOf(int stage) => [.. Tape.Outputs[(stage * States)..(stage < Probes ? (stage + 1) * States : ^0)]];

    /// <summary>Writes the control, which may overlap the state, without allocating. False where it is not finite.</summary>
    [SkipLocalsInit]
    public bool Apply(IValueModel model, ReadOnlySpan<double> x, Span<double> control)
    {
        int n = States;
        double[]? rented = _length > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(_length) : null;
        Span<double> room = rented ?? stackalloc double[_length];
        x.CopyTo(room);
        for (int stage = 0; stage < _stages.Length; stage++)
        {
            (Kernel kernel, int output) = _stages[stage];
            kernel(in room[0], ref room[output]);
            if (stage < Probes)
                model.Costates(room.Slice(output, n), room.Slice((stage + 1) * n, n));
        }

        bool finite = true;
        for (int j = 0; j < control.Length; j++)
            finite &= double.IsFinite(control[j] = room[_stages[^1].Output + j]);
        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return finite;
    }

    /// <summary>The program of the states alone, with the last inputs fixed.</summary>
    public ControlProgram At(ReadOnlySpan<double> p)
    {
        int n = States - p.Length;
        var graph = new ExprGraph();
        int[] constants = [.. p.ToArray().Select(graph.Constant)];
        int[] outputs = graph.Inline(
            Tape, [.. Enumerable.Range(0, Probes + 1).SelectMany(stage => graph.Inputs(stage * n, n).Concat(constants))]);
        return new(
            graph.ToTape((Probes + 1) * n, [.. outputs.Where((_, i) => i >= Probes * States || i % States < n)]), n, Probes);
    }
}
