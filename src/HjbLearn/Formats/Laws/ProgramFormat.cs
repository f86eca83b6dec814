using static HjbLearn.Formats.Laws.JsonOutput;

namespace HjbLearn.Formats.Laws;

/// <summary>Tapes and programs in a law file. It knows nothing of what they compute.</summary>
/// <remarks>
/// A routine calls only those before it, and the last is the program. A step of a procedure is its verb, the list of its
/// operands, and then whatever else that verb needs: a name, a number, an operation, or the index of a table or a routine.
/// </remarks>
internal static class ProgramFormat
{
    public static void WriteTape(JsonOutput json, Tape tape)
    {
        json.Raw("steps", Row(tape.Nodes.Select(node => Row(
        [
            $"\"{node.Op}\"",
            .. node.Op == Op.Constant
                ? [Text(node.Value)]
                : Enumerable.Range(0, Math.Max(1, node.Arity)).Select(i => Text(node.Operand(i))),
        ]))));
        json.Numbers("outputs", tape.Outputs);
    }

    /// <param name="field">An object with its steps and outputs.</param>
    /// <param name="inputs">How many inputs it has.</param>
    /// <param name="outputs">How many outputs it must have, if that is known.</param>
    public static Tape ReadTape(Field field, int inputs, int? outputs)
    {
        Node[] steps = [.. field["steps"].Items().Select((step, index) => ReadNode(step, index, inputs))];
        return new(inputs, [.. steps], [.. field["outputs"].Items(outputs).Select(item => item.Whole(0, steps.Length - 1))]);
    }

    public static void Write(JsonOutput json, Routine program)
    {
        (List<Table> tables, List<Routine> routines) = (program.Tables(), program.Routines());
        json.Objects("tables", tables, table =>
        {
            json.String("name", table.Name);
            if (table.Entries is int[] wholes)
                json.Numbers("wholes", wholes);
            else if (table.Entries is float[] floats)
                json.Numbers("floats", floats);
            else
                json.Numbers("reals", (double[])table.Entries);
        });
        string Spell(Instruction step) => Row(
        [
            $"\"{step.Verb}\"", Row(step.Operands.Select(operand => Text(operand))),
            .. HasName(step.Verb) ? [$"\"{step.Name}\""] : Array.Empty<string>(),
            .. step.Verb switch
            {
                Verb.Apply => [$"\"{step.Op}\""],
                Verb.Table => [Text(tables.IndexOf(step.Table!))],
                Verb.Call => [Text(routines.IndexOf(step.Callee!))],
                _ => HasValue(step.Verb) ? [Text(step.Value)] : Array.Empty<string>(),
            },
        ]);
        json.Objects("routines", routines, routine =>
        {
            json.String("name", routine.Name);
            json.String("summary", routine.Summary);
            if (routine is not Formula formula)
            {
                json.Raw("procedure", Row(routine.Steps.Select(Spell)));
                return;
            }

            json.Numbers("inputs", formula.Parameters[..^1].Select(run => run.Length));
            WriteTape(json, formula.Tape);
        });
    }

    /// <exception cref="ArgumentException">A routine is not sound.</exception>
    public static Routine Read(Field field)
    {
        Table[] tables = [.. field["tables"].Items().Select(table => new Table(table["name"].Text(),
            table.Optional("wholes")?.Items().Select(item => item.Whole(0, Interval.Limit)).ToArray()
            ?? table.Optional("floats")?.Items().Select(item => item.Float()).ToArray()
            ?? (Array)table["reals"].Items().Select(item => item.AnyNumber()).ToArray()))];
        List<Routine> routines = [];
        foreach (Field routine in field["routines"].Items())
        {
            (string name, string summary) = (routine["name"].Text(), routine["summary"].Text());
            routines.Add(routine.Optional("procedure") is { } steps
                ? new Procedure(name, summary, [.. steps.Items().Select(step => ReadInstruction(step, tables, routines))])
                : ReadFormula(routine, name, summary));
        }

        return routines.Count > 0 ? routines[^1] : throw field["routines"].Wrong("at least one routine");
    }

    private static bool HasName(Verb verb) => verb is Verb.Input or Verb.Output or Verb.Array or Verb.Variable;

    private static bool HasValue(Verb verb) =>
        verb is Verb.Input or Verb.Output or Verb.Array or Verb.Constant or Verb.Literal or Verb.Size or Verb.For;

    private static Formula ReadFormula(Field field, string name, string summary)
    {
        int[] runs = [.. field["inputs"].Items().Select(item => item.Whole(1, Interval.Limit))];
        return runs.Sum(length => (long)length) is > 0 and <= Interval.Limit and long inputs
            ? new(name, summary, ReadTape(field, (int)inputs, outputs: null), runs)
            : throw field["inputs"].Wrong("the lengths of at least one run of inputs");
    }

    private static Instruction ReadInstruction(Field field, Table[] tables, List<Routine> earlier)
    {
        Verb verb = field.Items().FirstOrDefault(field).Member<Verb>();
        bool hasDetail = HasValue(verb) || verb is Verb.Apply or Verb.Table or Verb.Call;
        Field[] parts = [.. field.Items(2 + (HasName(verb) ? 1 : 0) + (hasDetail ? 1 : 0))];
        return new(verb, [.. parts[1].Items().Select(item => item.Whole(0, int.MaxValue))])
        {
            Name = HasName(verb) ? parts[2].Text() : "",
            Value = HasValue(verb) ? parts[^1].AnyNumber() : 0,
            Op = verb is Verb.Apply ? parts[^1].Member<Op>() : default,
            Table = verb is Verb.Table ? tables[parts[^1].Whole(0, tables.Length - 1)] : null,
            Callee = verb is Verb.Call ? earlier[parts[^1].Whole(0, earlier.Count - 1)] : null,
        };
    }

    private static Node ReadNode(Field field, int index, int inputs)
    {
        Op op = field.Items().FirstOrDefault(field).Member<Op>();
        Field[] operands = [.. field.Items(1 + Math.Max(1, Operations.Arity(op))).Skip(1)];
        int Earlier(int position) => position < operands.Length ? operands[position].Whole(0, index - 1) : 0;
        return op switch
        {
            Op.Constant => new Node(op, Value: operands[0].AnyNumber()),
            Op.Input => new Node(op, operands[0].Whole(0, inputs - 1)),
            _ => new Node(op, Earlier(0), Earlier(1), Earlier(2)),
        };
    }
}
