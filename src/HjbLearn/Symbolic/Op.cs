namespace HjbLearn.Symbolic;

/// <summary>
/// The operations of an expression. Saved laws store their names. A user can write those up to <see cref="Max"/>.
/// </summary>
internal enum Op : byte
{
    Constant,
    Input,
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Pow,
    Abs,
    Min,
    Max,

    /// <summary>a - b, except that a number always leads NaN. Its sign tells which branch Max takes.</summary>
    Lead,

    /// <summary>b where a is at least 0, otherwise c.</summary>
    Select,

    /// <summary>a where it is not 0, otherwise b. It has no derivative. Lets the solver hold a branch fixed.</summary>
    Override,

    /// <summary>a b, but 0 if either is 0, even against NaN. Keeps an unused branch out of a derivative.</summary>
    GuardedMultiply,

    /// <summary>The greatest whole number that is at most a.</summary>
    Floor,

    /// <summary>The entry of the node's table at the whole part of a, or the nearest that it has. It has no derivative.</summary>
    Entry,

    /// <summary>a, which a linear solve divides by. It marks a model as it was written, and a replay drops it.</summary>
    Pivot,
}

/// <summary>One step of a graph or tape: an operation on up to three earlier steps.</summary>
/// <param name="Op">The operation.</param>
/// <param name="A">The first operand, or the index of an input.</param>
/// <param name="B">The second operand.</param>
/// <param name="C">The third operand.</param>
/// <param name="Value">The value of a constant.</param>
internal readonly record struct Node(Op Op, int A = 0, int B = 0, int C = 0, double Value = 0)
{
    /// <summary>What an <see cref="Op.Entry"/> reads; null for any other operation.</summary>
    public Constants? Table { get; init; }

    public int Arity => Operations.Arity(Op);

    public int Operand(int position) => position switch { 0 => A, 1 => B, _ => C };

    /// <summary>The same operation on renumbered operands.</summary>
    public Node Renumber(int[] numbers) =>
        Arity == 0 ? this : this with { A = numbers[A], B = Arity > 1 ? numbers[B] : 0, C = Arity > 2 ? numbers[C] : 0 };
}
