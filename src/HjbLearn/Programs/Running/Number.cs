using System.Runtime.CompilerServices;

namespace HjbLearn.Programs.Running;

/// <summary>A type that can stand for the reals of a program. It must be as long as an address, whose cells it shares.</summary>
internal interface IReal<T>
    where T : unmanaged, IReal<T>
{
    /// <summary>Whether the program's tolerances for single precision apply.</summary>
    static virtual bool IsSingle => false;

    /// <summary>What comparisons go by.</summary>
    double Value { get; }

    static abstract T Of(double constant);

    /// <inheritdoc cref="Operations.Evaluate"/>
    static abstract T Apply(Op op, T a, T b, T c);
}

/// <summary>A double, with the bits that machine code gives.</summary>
internal readonly record struct Exact(double Value) : IReal<Exact>
{
    public static Exact Of(double constant) => new(constant);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Exact Apply(Op op, Exact a, Exact b, Exact c) => new(Operations.Evaluate(op, a.Value, b.Value, c.Value));
}

/// <summary>A float, held in a double. For arithmetic and roots, rounding a double's result gives the bits that C does.</summary>
internal readonly record struct Rounded(double Value) : IReal<Rounded>
{
    public static bool IsSingle => true;

    public static Rounded Of(double constant) => new((float)constant);

    public static Rounded Apply(Op op, Rounded a, Rounded b, Rounded c) => Of(Operations.Evaluate(op, a.Value, b.Value, c.Value));
}

/// <summary>A value with its derivative along one direction, which every operation carries on by the chain rule.</summary>
internal readonly record struct Dual(double Value, double Slope) : IReal<Dual>
{
    /// <summary>For each operation, from its operands to its partial derivatives, as the graph has them.</summary>
    private static readonly Lazy<Tape>[] Partials = [.. Enum.GetValues<Op>().Select(op => new Lazy<Tape>(() =>
    {
        var graph = new ExprGraph();
        int[] operands = [.. graph.Inputs(0, Operations.Arity(op)), 0, 0];
        return graph.ToTape(3, Derivatives.Gradient(graph, graph.Apply(op, operands[0], operands[1], operands[2]), 3));
    }))];

    public static Dual Of(double constant) => new(constant, 0);

    public static Dual Apply(Op op, Dual a, Dual b, Dual c) => new(Operations.Evaluate(op, a.Value, b.Value, c.Value), op switch
    {
        Op.Add => a.Slope + b.Slope,
        Op.Subtract => a.Slope - b.Slope,
        Op.Multiply => Chain(b.Value, a) + Chain(a.Value, b),
        _ => Partials[(int)op].Value.Evaluate([a.Value, b.Value, c.Value]).Zip([a, b, c], Chain).Sum(),
    });

    /// <summary>An operand that is still, or has no say, adds nothing, even where the other factor is not finite.</summary>
    private static double Chain(double partial, Dual operand) =>
        Operations.Evaluate(Op.GuardedMultiply, partial, operand.Slope, 0);
}
