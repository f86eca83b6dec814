namespace HjbLearn.Formats.C;

/// <summary>A tape as C statements, one for each step.</summary>
/// <param name="tape">The tape.</param>
/// <param name="c">The precision.</param>
/// <param name="input">The C for each input.</param>
/// <param name="prefix">What the steps' names begin with.</param>
internal sealed class CTape(Tape tape, CDialect c, Func<int, string> input, string prefix = "t")
{
    /// <summary>How many local numbers a tape's statements declare.</summary>
    public static int Locals(Tape? tape) => tape?.Nodes.Count(node => node.Arity > 0) ?? 0;

    /// <summary>The outputs, with every step rounded to a float as the C rounds it.</summary>
    public static float[] EvaluateInFloat(Tape tape, ReadOnlySpan<float> inputs)
    {
        var values = new float[tape.Nodes.Length];
        for (int i = 0; i < values.Length; i++)
        {
            Node node = tape.Nodes[i];
            values[i] = node.Arity > 0 ? (float)Operations.Evaluate(node.Op, values[node.A], values[node.B], values[node.C])
                : node.Op == Op.Input ? inputs[node.A] : (float)node.Value;
        }

        return [.. tape.Outputs.Select(step => values[step])];
    }

    /// <summary>Every step, and then the outputs into an array.</summary>
    public IEnumerable<string> Statements(string into) => Statements(_ => true, tape.Outputs, into);

    /// <summary>Some steps, and then the values of some steps into an array.</summary>
    public IEnumerable<string> Statements(Func<int, bool> isWanted, IEnumerable<int> outputs, string into) =>
    [
        .. tape.Nodes.Index().Where(step => step.Item.Arity > 0 && isWanted(step.Index))
            .Select(step => $"const {c.Real} {Name(step.Index)} = {Formula(step.Item)};"),
        .. outputs.Select((step, j) => $"{into}[{j}] = {Name(step)};"),
    ];

    private string Formula(Node node) => c.Operation(node.Op, Name(node.A), Name(node.B), Name(node.C));

    private string Name(int step) => tape.Nodes[step] switch
    {
        { Op: Op.Constant, Value: var value } => double.IsNegative(value) ? $"({c.AnyNumber(value)})" : c.AnyNumber(value),
        { Op: Op.Input, A: var index } => input(index),
        _ => $"{prefix}{step}",
    };
}
