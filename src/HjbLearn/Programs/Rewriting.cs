namespace HjbLearn.Programs;

/// <summary>Makes a program from another. Whatever does not change stays the same object, and keeps its machine code.</summary>
internal static class Rewriting
{
    /// <summary>The program with another routine in place of each that has the same name.</summary>
    public static Routine Replace(Routine program, Routine replacement)
    {
        Dictionary<Routine, Routine> made = [];
        foreach (Routine routine in program.Routines())
            made[routine] = routine.Name == replacement.Name ? replacement : WithCallees(routine, call => made[call.Callee!]);
        return made[program];
    }

    /// <summary>
    /// The program with its constants worked out ahead. A constant output of a formula is known to whoever reads that cell, if
    /// nothing else writes its array, and so is passed on to the formulas of later calls.
    /// </summary>
    public static Routine FoldConstants(Routine program) =>
        Fold(program, [.. program.Parameters.Select(parameter => new double?[parameter.Length])]);

    /// <summary>Takes what is known of each parameter, and adds what a formula then gives.</summary>
    private static Routine Fold(Routine routine, double?[][] parameters)
    {
        if (routine is Formula formula)
            return Fold(formula, [.. parameters[..^1].SelectMany(cells => cells)], parameters[^1]);

        Instruction[] steps = routine.Steps;
        ILookup<int, int> writers = steps
            .SelectMany(step => step.Verb is Verb.Store ? [step.A]
                : step.Verb is Verb.Call ? step.Arguments.Where(each => each.Parameter.IsWritten).Select(each => each.Array) : [])
            .ToLookup(array => array);
        Dictionary<(int Array, int Cell), double?> known = [];
        foreach (int array in Enumerable.Range(0, parameters.Length).Where(array => steps[array].Verb is Verb.Input))
            Note(array, 0, parameters[array]);
        void Note(int array, int start, double?[] cells)
        {
            foreach ((int i, double? cell) in cells.Index().Where(each => each.Item is not null))
                known[(array, start + i)] = cell;
        }

        double?[] Known(int array, Instruction start, int length) => [.. Enumerable.Range((int)start.Value, length)
            .Select(cell => start.IsFixed ? known.GetValueOrDefault((array, cell)) : null)];
        return WithCallees(routine, call =>
        {
            double?[][] cells = [.. call.Arguments.Select(each => Known(each.Array, steps[each.Start], each.Parameter.Length))];
            Routine callee = Fold(call.Callee!, cells);
            if (callee is Formula && call.Operands is [.., int array, int start] && writers[array].Count() == 1)
                Note(array, (int)steps[start].Value, steps[start].IsFixed ? cells[^1] : []);
            return callee;
        });
    }

    private static Formula Fold(Formula formula, double?[] inputs, double?[] outputs)
    {
        Tape tape = formula.Tape;
        if (tape.Nodes.Any(node => node.Op == Op.Input && inputs[node.A] is not null))
        {
            var graph = new ExprGraph();
            int[] point = [.. inputs.Select((known, i) => known is { } value ? graph.Constant(value) : graph.Input(i))];
            tape = graph.ToTape(inputs.Length, graph.Inline(tape, point));
            formula = new(formula.Name, formula.Summary, tape, [.. formula.Parameters[..^1].Select(run => run.Length)]);
        }

        foreach ((int i, int output) in tape.Outputs.Index())
            outputs[i] = tape.Nodes[output] is { Op: Op.Constant } constant ? constant.Value : null;
        return formula;
    }

    private static Routine WithCallees(Routine routine, Func<Instruction, Routine> callee)
    {
        Instruction[] steps =
            [.. routine.Steps.Select(step => step.Verb is Verb.Call ? step with { Callee = callee(step) } : step)];
        return steps.SequenceEqual(routine.Steps) ? routine : new Procedure(routine.Name, routine.Summary, steps);
    }
}
