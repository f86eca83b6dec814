using static HjbLearn.Formats.Laws.JsonOutput;

namespace HjbLearn.Formats.Laws;

/// <summary>Tapes and programs in a law file. It knows nothing of what they compute.</summary>
/// <remarks>
/// A routine calls only those before it, and the last is the program. A step of a procedure is its verb, the list of its
/// operands, and then whatever else that verb needs: a name, a number, an operation, or the index of a table or a routine.
/// An Entry of a tape has the index of its table among the "constants" of the tape, or of the program that the tape is in.
/// </remarks>
internal static class ProgramFormat
{
    public static void WriteTape(JsonOutput json, Tape tape) => WriteSteps(json, tape, WriteConstants(json, [tape]));

    /// <param name="field">An object with its steps and outputs.</param>
    /// <param name="inputs">How many inputs it has.</param>
    /// <param name="outputs">How many outputs it must have, if that is known.</param>
    public static Tape ReadTape(Field field, int inputs, int? outputs) => ReadSteps(field, inputs, outputs, ReadConstants(field));

    public static void Write(JsonOutput json, Routine program)
    {
        List<Routine> routines = program.Routines();
        List<Table> tables = [.. routines.SelectMany(each => each.Steps).Select(step => step.Table).OfType<Table>().Distinct()];
        List<Constants> constants = WriteConstants(json, routines.OfType<Formula>().Select(formula => formula.Tape));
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
            WriteSteps(json, formula.Tape, constants);
        });
    }

    /// <exception cref="ArgumentException">A routine is not sound.</exception>
    public static Routine Read(Field field)
    {
        Table[] tables = [.. field["tables"].Items().Select(table => new Table(table["name"].Text(),
            table.Optional("wholes")?.Items().Select(item => item.Whole(0, Interval.Limit)).ToArray()
            ?? table.Optional("floats")?.Items().Select(item => item.Float()).ToArray()
            ?? (Array)table["reals"].Items().Select(item => item.AnyNumber()).ToArray()))];
        (List<Routine> routines, Constants[] constants) = ([], ReadConstants(field));
        foreach (Field routine in field["routines"].Items())
        {
            (string name, string summary) = (routine["name"].Text(), routine["summary"].Text());
            routines.Add(routine.Optional("procedure") is { } steps
                ? new Procedure(name, summary, [.. steps.Items().Select(step => ReadInstruction(step, tables, routines))])
                : ReadFormula(routine, name, summary, constants));
        }

        return routines.Count > 0 ? routines[^1] : throw field["routines"].Wrong("at least one routine");
    }

    private static List<Constants> WriteConstants(JsonOutput json, IEnumerable<Tape> tapes)
    {
        List<Constants> tables = [.. tapes.SelectMany(tape => tape.Tables()).Distinct()];
        if (tables.Count > 0)
            json.Raw("constants", Row(tables.Select(table => Row(table.Entries.Select(Text)))));
        return tables;
    }

    private static Constants[] ReadConstants(Field field) => [.. (field.Optional("constants")?.Items() ?? []).Select(table =>
        table.Items().Select(item => item.AnyNumber()).ToArray() is { Length: > 0 and <= Constants.MaxLength } entries
            ? new Constants(entries)
            : throw table.Wrong($"from 1 to {Constants.MaxLength} numbers"))];

    private static void WriteSteps(JsonOutput json, Tape tape, List<Constants> tables)
    {
        IEnumerable<string> Operands(Node node) => node.Op switch
        {
            Op.Constant => [Text(node.Value)],
            Op.Entry => [Text(node.A), Text(tables.IndexOf(node.Table!))],
            _ => Enumerable.Range(0, Math.Max(1, node.Arity)).Select(i => Text(node.Operand(i))),
        };
        json.Raw("steps", Row(tape.Nodes.Select(node => Row([$"\"{node.Op}\"", .. Operands(node)]))));
        json.Numbers("outputs", tape.Outputs);
    }

    private static Tape ReadSteps(Field field, int inputs, int? outputs, Constants[] tables)
    {
        Node[] steps = [.. field["steps"].Items().Select((step, index) => ReadNode(step, index, inputs, tables))];
        return new(inputs, [.. steps], [.. field["outputs"].Items(outputs).Select(item => item.Whole(0, steps.Length - 1))]);
    }

    private static bool HasName(Verb verb) => verb is Verb.Input or Verb.Output or Verb.Array or Verb.Variable;

    private static bool HasValue(Verb verb) =>
        verb is Verb.Input or Verb.Output or Verb.Array or Verb.Constant or Verb.Literal or Verb.Size or Verb.For;

    private static Formula ReadFormula(Field field, string name, string summary, Constants[] constants)
    {
        int[] runs = [.. field["inputs"].Items().Select(item => item.Whole(1, Interval.Limit))];
        return runs.Sum(length => (long)length) is > 0 and <= Interval.Limit and long inputs
            ? new(name, summary, ReadSteps(field, (int)inputs, outputs: null, constants), runs)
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

    private static Node ReadNode(Field field, int index, int inputs, Constants[] tables)
    {
        Op op = field.Items().FirstOrDefault(field).Member<Op>();
        Field[] operands = [.. field.Items(op is Op.Entry ? 3 : 1 + Math.Max(1, Operations.Arity(op))).Skip(1)];
        int Earlier(int position) => position < operands.Length ? operands[position].Whole(0, index - 1) : 0;
        return op switch
        {
            Op.Constant => new Node(op, Value: operands[0].AnyNumber()),
            Op.Input => new Node(op, operands[0].Whole(0, inputs - 1)),
            Op.Entry => new Node(op, Earlier(0)) { Table = tables[operands[1].Whole(0, tables.Length - 1)] },
            _ => new Node(op, Earlier(0), Earlier(1), Earlier(2)),
        };
    }
}
