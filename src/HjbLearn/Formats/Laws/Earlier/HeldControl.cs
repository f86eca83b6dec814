namespace HjbLearn.Formats.Laws.Earlier;

/// <summary>What a sample time adds to a law of format 2.</summary>
/// <param name="Tape">
/// From the state, then the costate at each probe, to each probe, then the controls. A probe needs only earlier costates.
/// </param>
/// <param name="Probes">How many times it reads a costate.</param>
/// <param name="Correction">From the state to what holding adds to the value; null where the plant has no regulator.</param>
/// <param name="Search">
/// Null where there are no limits. Otherwise the tape's controls are only its first guess, and are followed by the rest of its
/// context, which begins with the state.
/// </param>
internal sealed record HeldControl(Tape Tape, int Probes, Tape? Correction, ControlSearch? Search = null)
{
    /// <summary>The numbers that the tape gives a search besides its guess: the gradient and the curvature there.</summary>
    public static int ModelLength(int controls) => controls * (1 + controls);

    /// <summary>
    /// Writes the calls from the state to the control. The tape is cut where it must wait for a costate, and each stage is a
    /// formula that gives its probe, and then whatever later stages need of it. Without a probe there need be no costate.
    /// </summary>
    /// <exception cref="ArgumentException">A probe needs a costate that is not known yet.</exception>
    public void Lower(Code code, Cells x, Cells control, Routine? costate)
    {
        int n = x.Length;
        (int[] stages, int[] lastUse) = Stages(n);
        (List<Cells> known, Dictionary<int, int> carriedAt, List<int> inputsAt) = ([x], [], [.. Enumerable.Range(0, n)]);
        for (int stage = 0; stage <= Probes; stage++)
        {
            int inputs = known.Sum(cells => cells.Length);
            int[] own = [.. Tape.Outputs[(stage * n)..(stage < Probes ? (stage + 1) * n : ^0)]];
            int[] carried = [.. Enumerable.Range(0, stages.Length)
                .Where(step => stages[step] == stage && lastUse[step] > stage && Tape.Nodes[step].Arity > 0)];
            var graph = new ExprGraph();
            int[] outputs = graph.Inline(
                Tape with { Outputs = [.. own, .. carried] }, [.. inputsAt.Select(graph.Input), .. new int[Probes * n]],
                (step, _) => carriedAt.TryGetValue(step, out int input) ? graph.Input(input) : null);
            var formula = new Formula(
                "hold", "A stage of the Gauss-Newton steps to the control for which a hold's cost plus V at its end is least.",
                graph.ToTape(inputs, outputs), [.. known.Select(cells => cells.Length)]);
            if (stage == Probes)
            {
                if (Search is null)
                    code.Call(formula, [.. known, control]);
                else if (code.Result("guess", formula, [.. known]) is var context)
                    Search.Lower(code, x, context, context[..control.Length], control);
                return;
            }

            Cells results = code.Result("stage", formula, [.. known]);
            foreach ((int index, int step) in carried.Index())
                carriedAt[step] = inputs + index;
            inputsAt.AddRange(Enumerable.Range(inputs + carried.Length, n));
            if (carried.Length > 0)
                known.Add(results[n..]);
            known.Add(code.Result("costate", costate!, results[..n]));
        }
    }

    /// <summary>For each step, how many costates must have been read before it, and before its last use.</summary>
    private (int[] Stages, int[] LastUse) Stages(int states)
    {
        (var stages, var lastUse) = (new int[Tape.Nodes.Length], new int[Tape.Nodes.Length]);
        foreach ((int step, Node node) in Tape.Nodes.Index())
        {
            int[] operands = [.. Enumerable.Range(0, node.Arity).Select(node.Operand)];
            stages[step] =
                node.Op == Op.Input ? node.A / states : operands.Select(operand => stages[operand]).DefaultIfEmpty().Max();
            foreach (int operand in operands)
                lastUse[operand] = Math.Max(lastUse[operand], stages[step]);
        }

        foreach ((int index, int output) in Tape.Outputs.Index())
        {
            int stage = Math.Min(index / states, Probes);
            lastUse[output] = stages[output] <= stage
                ? Math.Max(lastUse[output], stage)
                : throw new ArgumentException("A probe of the held control depends on its own costate.");
        }

        return (stages, lastUse);
    }
}
