namespace HjbLearn;

/// <summary>
/// A real expression in the states and controls. A model's lambdas run once, on expressions, and the library differentiates and
/// compiles what they return. Numbers convert implicitly. Immutable.
/// </summary>
public sealed partial class Expr
{
    internal Expr(Node node, params Expr[] operands) => (Node, Operands) = (node, operands);

    /// <summary>The operation, with its constant, its input's index or its table.</summary>
    internal Node Node { get; }

    internal Expr[] Operands { get; }

    /// <summary>Makes a constant.</summary>
    public static implicit operator Expr(double value) => new(new Node(Op.Constant, Value: value));

    /// <summary>Returns the expression itself.</summary>
    public static Expr operator +(Expr x) => x;

    /// <summary>Negates an expression.</summary>
    public static Expr operator -(Expr x) => Unary(Op.Negate, x);

    /// <summary>Adds two expressions.</summary>
    public static Expr operator +(Expr left, Expr right) => Binary(Op.Add, left, right);

    /// <summary>Subtracts one expression from another.</summary>
    public static Expr operator -(Expr left, Expr right) => Binary(Op.Subtract, left, right);

    /// <summary>Multiplies two expressions.</summary>
    public static Expr operator *(Expr left, Expr right) => Binary(Op.Multiply, left, right);

    /// <summary>Divides one expression by another.</summary>
    public static Expr operator /(Expr left, Expr right) => Binary(Op.Divide, left, right);

    /// <summary>The sine of an angle in radians.</summary>
    public static Expr Sin(Expr x) => Unary(Op.Sin, x);

    /// <summary>The cosine of an angle in radians.</summary>
    public static Expr Cos(Expr x) => Unary(Op.Cos, x);

    /// <summary>The tangent of an angle in radians.</summary>
    public static Expr Tan(Expr x) => Unary(Op.Tan, x);

    /// <summary>The inverse sine, in radians.</summary>
    public static Expr Asin(Expr x) => Unary(Op.Asin, x);

    /// <summary>The inverse cosine, in radians.</summary>
    public static Expr Acos(Expr x) => Unary(Op.Acos, x);

    /// <summary>The inverse tangent, in radians.</summary>
    public static Expr Atan(Expr x) => Unary(Op.Atan, x);

    /// <summary>The hyperbolic sine.</summary>
    public static Expr Sinh(Expr x) => Unary(Op.Sinh, x);

    /// <summary>The hyperbolic cosine.</summary>
    public static Expr Cosh(Expr x) => Unary(Op.Cosh, x);

    /// <summary>The hyperbolic tangent.</summary>
    public static Expr Tanh(Expr x) => Unary(Op.Tanh, x);

    /// <summary>The exponential function.</summary>
    public static Expr Exp(Expr x) => Unary(Op.Exp, x);

    /// <summary>The natural logarithm.</summary>
    public static Expr Log(Expr x) => Unary(Op.Log, x);

    /// <summary>The square root. It has no derivative at 0.</summary>
    public static Expr Sqrt(Expr x) => Unary(Op.Sqrt, x);

    /// <summary>
    /// The absolute value. A trajectory may cross its kink at 0, but not rest on it; <c>v * Abs(v)</c> has no kink.
    /// </summary>
    public static Expr Abs(Expr x) => Unary(Op.Abs, x);

    /// <summary>The angle of the point (x, y), from -π to π.</summary>
    public static Expr Atan2(Expr y, Expr x) => Binary(Op.Atan2, y, x);

    /// <summary>A power. With a constant whole exponent it is exact at 0 and for negative bases.</summary>
    public static Expr Pow(Expr x, Expr exponent) => Binary(Op.Pow, x, exponent);

    /// <summary>The lesser of two expressions. As in C and MATLAB, one that is NaN is passed over.</summary>
    public static Expr Min(Expr left, Expr right) => Binary(Op.Min, left, right);

    /// <summary>The greater of two expressions. As in C and MATLAB, one that is NaN is passed over.</summary>
    public static Expr Max(Expr left, Expr right) => Binary(Op.Max, left, right);

    /// <summary>The sum of some expressions; 0 for none.</summary>
    public static Expr Sum(IEnumerable<Expr> terms)
    {
        ArgumentNullException.ThrowIfNull(terms);
        return terms.Aggregate((Expr)0, (sum, term) => sum + term);
    }

    /// <summary>The time since the job began. It may stand in any lambda of a problem with a deadline.</summary>
    public static Expr Time { get; } = Input(TimeInput);

    /// <summary>What stands for the time's place among the inputs, until a problem gives it one.</summary>
    internal static int TimeInput => int.MaxValue;

    internal static Expr Input(int index) => new(new Node(Op.Input, index));

    internal static Expr Select(Expr sign, Expr then, Expr otherwise) => new(new Node(Op.Select), sign, then, otherwise);

    internal static Expr Floor(Expr x) => Unary(Op.Floor, x);

    internal static Expr Entry(Constants table, Expr index) => new(new Node(Op.Entry) { Table = table }, index);

    private static Expr Unary(Op op, Expr x) => new(new Node(op), Operand(op, x));

    private static Expr Binary(Op op, Expr left, Expr right) => new(new Node(op), Operand(op, left), Operand(op, right));

    private static Expr Operand(Op op, Expr? operand) =>
        operand ?? throw new ArgumentNullException(
            nameof(operand),
            $"An operand of {op} is null. Give each element of a new Expr[] a value, such as 0, before using it.");
}
