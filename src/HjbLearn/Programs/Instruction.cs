namespace HjbLearn.Programs;

/// <summary>One step of a <see cref="Procedure"/>.</summary>
/// <param name="Verb">What it does.</param>
/// <param name="Operands">Earlier steps.</param>
internal sealed record Instruction(Verb Verb, params int[] Operands)
{
    /// <summary>The operation that it applies.</summary>
    public Op Op { get; init; }

    /// <summary>That of a constant or a literal, the length of an array, or the stride of a loop.</summary>
    public double Value { get; init; }

    /// <summary>That of an array or a variable.</summary>
    public string Name { get; init; } = "";

    public Table? Table { get; init; }

    public Routine? Callee { get; init; }

    public int A => Operands[0];

    public int B => Operands[1];

    public int C => Operands[2];

    /// <summary>That of an array or a table.</summary>
    public int Length => Table?.Length ?? (int)Value;

    public bool IsParameter => Verb is Verb.Input or Verb.Output;

    /// <summary>Whether it writes or steers, and so counts even if no step uses it.</summary>
    public bool HasEffect => Verb >= Verb.Store;

    /// <summary>Whether it is known before the program runs, and so takes no time.</summary>
    public bool IsFixed => Verb is <= Verb.Table or Verb.Constant or Verb.Literal or Verb.Size;

    public Kind Kind => Verb switch
    {
        <= Verb.Table => Kind.Array,
        Verb.Variable => Kind.Variable,
        <= Verb.Read => Kind.Real,
        <= Verb.Lookup or Verb.For => Kind.Whole,
        <= Verb.Not => Kind.Truth,
        _ => Kind.Nothing,
    };

    /// <summary>What its operands must be.</summary>
    public Kind[] OperandKinds => Verb switch
    {
        Verb.Variable => [Kind.Real],
        Verb.Apply => [.. Enumerable.Repeat(Kind.Real, Operations.Arity(Op))],
        Verb.Lesser or Verb.Greater or Verb.ByPrecision or Verb.Less or Verb.AtMost => [Kind.Real, Kind.Real],
        Verb.Choose => [Kind.Truth, Kind.Real, Kind.Real],
        Verb.ToReal => [Kind.Whole],
        Verb.Load or Verb.Lookup => [Kind.Array, Kind.Whole],
        Verb.Read => [Kind.Variable],
        (>= Verb.Plus and <= Verb.Most) or Verb.Below or Verb.For => [Kind.Whole, Kind.Whole],
        Verb.ToWhole => [Kind.Real, Kind.Whole],
        Verb.And or Verb.Or => [Kind.Truth, Kind.Truth],
        Verb.Not or Verb.If or Verb.Break => [Kind.Truth],
        Verb.Store => [Kind.Array, Kind.Whole, Kind.Real],
        Verb.Write => [Kind.Variable, Kind.Real],
        Verb.Call => [.. Callee!.Parameters.SelectMany(_ => (Kind[])[Kind.Array, Kind.Whole])],
        _ => [],
    };

    /// <summary>For each parameter of a call, the steps that give its array and its start.</summary>
    public IEnumerable<(Parameter Parameter, int Array, int Start)> Arguments =>
        Callee!.Parameters.Select((parameter, i) => (parameter, Operands[2 * i], Operands[2 * i + 1]));
}
