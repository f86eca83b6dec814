using System.Text;

namespace HjbLearn.Formats.C;

/// <summary>Prints a program as C99: its tables, and a function for each routine.</summary>
/// <remarks>Every name ends with a number, so that none is a keyword or hides another.</remarks>
internal sealed class CPrinter
{
    /// <summary>Allows for a function's saved registers and alignment, and for what it spills around a call.</summary>
    public const int FrameBytes = 128;

    private readonly CDialect _c;
    private readonly Dictionary<object, string> _names = [];
    private readonly StringBuilder _text = new();

    /// <param name="c">The precision.</param>
    /// <param name="programs">
    /// Each with the name of its last function, or with none if that is to be static like the others.
    /// </param>
    public CPrinter(CDialect c, params (Routine Program, string? Entry)[] programs)
    {
        _c = c;
        foreach ((int k, Table table) in programs.SelectMany(each => each.Program.Tables()).Distinct().Index())
            _text.Append(c.Table(_names[table] = $"{table.Name.ToUpperInvariant()}_{k}", table)).Append("\n\n");
        foreach ((int k, Routine routine) in programs.SelectMany(each => each.Program.Routines()).Distinct().Index())
        {
            (string[] names, string[] body) = routine is Formula formula ? Body(formula) : Body((Procedure)routine);
            IEnumerable<string> parameters =
                routine.Parameters.Select((each, i) => $"{(each.IsWritten ? "" : "const ")}{c.Real} *{names[i]}");
            string? entry = programs.FirstOrDefault(each => each.Program == routine).Entry;
            _names[routine] = entry ?? $"{routine.Name}_{k}";
            _text.AppendJoin('\n', [
                $"/* {CDialect.InComment(routine.Summary)} */",
                $"{(entry is null ? "static " : "")}void {_names[routine]}({string.Join(", ", parameters)})", "{",
                .. body.Select(line => "    " + line), "}\n\n"]);
            StackBytes += FrameBytes + sizeof(long) * names.Length;
        }
    }

    /// <summary>The most that all the functions take together, even if no two locals share a place.</summary>
    public long StackBytes { get; private set; }

    public string NameOf(Routine routine) => _names[routine];

    public override string ToString() => _text.ToString().TrimEnd();

    private static IEnumerable<string> Unused(string[] parameters, Func<int, bool> isUsed) =>
        parameters.Where((_, i) => !isUsed(i)).Select(name => $"(void){name};");

    private (string[] Parameters, string[] Lines) Body(Formula formula)
    {
        Tape tape = formula.Tape;
        string[] parameters = [.. formula.Parameters[..^1].Select((_, run) => $"in{run}"), "out"];
        (int Run, int Cell)[] inputs = formula.Inputs();
        HashSet<int> read = [.. tape.Nodes.Where(node => node.Op == Op.Input).Select(node => inputs[node.A].Run)];
        string Name(int step) => tape.Nodes[step] switch
        {
            { Op: Op.Constant, Value: var value } => _c.Operand(value),
            { Op: Op.Input, A: var index } => $"in{inputs[index].Run}[{inputs[index].Cell}]",
            _ => $"t{step}",
        };
        string Result(Node node) => node.Table is { } table
            ? $"{_names[new Table(table)]}[{_c.ToWhole(Name(node.A), $"{table.Entries.Length - 1}")}]"
            : _c.Operation(node.Op, Name(node.A), Name(node.B), Name(node.C));
        string[] steps = [.. tape.Nodes.Index().Where(each => each.Item.Arity > 0)
            .Select(each => $"const {_c.Real} t{each.Index} = {Result(each.Item)};")];
        StackBytes += (long)steps.Length * _c.RealBytes;
        IEnumerable<string> results = tape.Outputs.Select((step, j) => $"out[{j}] = {Name(step)};");
        return (parameters, [.. Unused(parameters[..^1], read.Contains), .. steps, .. results]);
    }

    private (string[] Parameters, string[] Lines) Body(Procedure procedure)
    {
        (Instruction[] steps, bool[] isNested, int depth) = (procedure.Steps, Nesting.Of(procedure), 0);
        (var texts, var operands, List<string> lines) = (new string[steps.Length], new string[steps.Length], []);
        foreach ((int i, Instruction step) in steps.Index())
        {
            string name = step.Table is { } table ? _names[table]
                : step.Name.Length > 0 ? $"{step.Name}{i}"
                : $"{(step.Kind is Kind.Whole ? 'i' : 't')}{i}";
            (string text, bool isPlain) =
                step.Kind is Kind.Array || step.HasEffect ? (name, true) : Expression(step, steps, texts, operands);
            (texts[i], operands[i]) = !isNested[i] ? (name, name) : (text, isPlain ? text : $"({text})");
            string Of(int position) => texts[step.Operands[position]];
            string? line = step.Verb switch
            {
                Verb.Array => $"{_c.Real} {name}[{step.Length}];",
                Verb.Variable => $"{_c.Real} {name} = {text};",
                Verb.Store => $"{Of(0)}[{Of(1)}] = {Of(2)};",
                Verb.Write => $"{Of(0)} = {Of(1)};",
                Verb.Call => $"{_names[step.Callee!]}({string.Join(", ", step.Arguments.Select(each =>
                    texts[each.Array] + (texts[each.Start] == "0" ? "" : $" + {operands[each.Start]}")))});",
                Verb.For => $"for (long {name} = {Of(0)}; {name} < {Of(1)}; {name} += {(long)step.Value}) {{",
                Verb.If => $"if ({Of(0)}) {{",
                Verb.Break => $"if ({Of(0)}) break;",
                Verb.End => "}",
                _ when isNested[i] => null,
                _ => $"const {step.Kind switch { Kind.Real => _c.Real, Kind.Whole => "long", _ => "int" }} {name} = {text};",
            };
            depth -= step.Verb is Verb.End ? 1 : 0;
            if (line is not null)
                lines.Add(new string(' ', 4 * depth) + line);
            depth += step.Verb is Verb.For or Verb.If ? 1 : 0;
            StackBytes += step.Verb is Verb.Array ? (step.Length + 4L) * _c.RealBytes
                : isNested[i] || step.Kind is Kind.Nothing ? 0
                : step.Kind is Kind.Whole ? sizeof(long) : _c.RealBytes;
        }

        string[] parameters = texts[..procedure.Parameters.Length];
        return (parameters, [.. Unused(parameters, i => steps.Any(step => step.Operands.Contains(i))), .. lines]);
    }

    /// <summary>What a step works out, and whether that may be an operand without brackets.</summary>
    private (string Text, bool IsPlain) Expression(Instruction step, Instruction[] steps, string[] texts, string[] operands)
    {
        string Operand(int position) => position < step.Operands.Length ? operands[step.Operands[position]] : "";
        (string a, string b, string c) = (Operand(0), Operand(1), Operand(2));
        return step.Verb switch
        {
            Verb.Constant => (_c.Operand(step.Value), true),
            Verb.Literal or Verb.Size => ($"{(long)step.Value}{(step.Verb is Verb.Size ? "L" : "")}", step.Value >= 0),
            Verb.Variable => (texts[step.A], true),
            Verb.Read => (a, true),
            Verb.ByPrecision => (_c.IsSingle ? b : a, true),
            Verb.Load when steps[step.A].Table?.Entries is float[] => ($"({_c.Real}){a}[{texts[step.B]}]", true),
            Verb.Load => ($"{a}[{texts[step.B]}]", true),
            Verb.Lookup => ($"(long){a}[{texts[step.B]}]", true),
            Verb.ToReal => ($"({_c.Real}){a}", true),
            Verb.Not => ($"!{a}", true),
            Verb.Apply => (_c.Operation(step.Op, a, b, c), false),
            Verb.Choose => ($"{a} ? {b} : {c}", false),
            Verb.Lesser or Verb.Least => ($"{a} < {b} ? {a} : {b}", false),
            Verb.Greater or Verb.Most => ($"{a} > {b} ? {a} : {b}", false),
            Verb.ToWhole => (_c.ToWhole(a, b), false),
            _ => ($"{a} {Sign(step.Verb)} {b}", false),
        };
    }

    private static string Sign(Verb verb) => verb switch
    {
        Verb.Plus => "+",
        Verb.Minus => "-",
        Verb.Times => "*",
        Verb.Quotient => "/",
        Verb.AtMost => "<=",
        Verb.And => "&&",
        Verb.Or => "||",
        _ => "<",
    };
}
