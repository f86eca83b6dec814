using System.Runtime.CompilerServices;

namespace HjbLearn.Symbolic;

/// <summary>What each operation computes, what its derivatives are, and where it has none.</summary>
internal static class Operations
{
    public static int Arity(Op op) => op switch
    {
        Op.Constant or Op.Input => 0,
        Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Atan2 or Op.Pow or Op.Min or Op.Max => 2,
        Op.Lead or Op.Override or Op.GuardedMultiply => 2,
        Op.Select => 3,
        _ => 1,
    };

    /// <summary>Whether the operation is continuous but changes formula somewhere.</summary>
    public static bool HasKink(Op op) => op is Op.Abs or Op.Min or Op.Max;

    /// <summary>Inlined with a constant <paramref name="op"/>, this leaves just that operation's arithmetic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Evaluate(Op op, double a, double b, double c) => op switch
    {
        Op.Add => a + b,
        Op.Subtract => a - b,
        Op.Multiply => a * b,
        Op.Divide => a / b,
        Op.Negate => -a,
        Op.Sin => Math.Sin(a),
        Op.Cos => Math.Cos(a),
        Op.Tan => Math.Tan(a),
        Op.Asin => Math.Asin(a),
        Op.Acos => Math.Acos(a),
        Op.Atan => Math.Atan(a),
        Op.Atan2 => Math.Atan2(a, b),
        Op.Sinh => Math.Sinh(a),
        Op.Cosh => Math.Cosh(a),
        Op.Tanh => Math.Tanh(a),
        Op.Exp => Math.Exp(a),
        Op.Log => Math.Log(a),
        Op.Sqrt => Math.Sqrt(a),
        Op.Pow => Math.Pow(a, b),
        Op.Abs => Math.Abs(a),
        Op.Min => double.MinNumber(a, b),
        Op.Max => double.MaxNumber(a, b),
        Op.Lead => double.IsNaN(b) ? 1 : double.IsNaN(a) ? -1 : a - b,
        Op.Select => a >= 0 ? b : c,
        Op.Override => a != 0 ? a : b,
        Op.GuardedMultiply => a == 0 || b == 0 ? 0 : a * b,
        Op.Floor => Math.Floor(a),
        Op.Pivot => a,
        _ => double.NaN,
    };

    /// <summary>The derivative of a node with respect to one of its operands.</summary>
    public static int Partial(ExprGraph g, int self, int position)
    {
        (Op op, int a, int b, _, _) = g[self];
        bool first = position == 0;
        int one = g.One, minusOne = g.Constant(-1);
        return op switch
        {
            Op.Add or Op.Pivot => one,
            Op.Subtract => first ? one : minusOne,
            Op.Multiply or Op.GuardedMultiply => first ? b : a,
            Op.Divide => first ? g.Divide(one, b) : g.Negate(g.Multiply(self, g.Divide(one, b))),
            Op.Negate => minusOne,
            Op.Sin => g.Apply(Op.Cos, a),
            Op.Cos => g.Negate(g.Apply(Op.Sin, a)),
            Op.Tan => g.Add(one, g.Multiply(self, self)),
            Op.Asin or Op.Acos => g.Divide(op == Op.Asin ? one : minusOne, g.Apply(Op.Sqrt, g.Subtract(one, g.Multiply(a, a)))),
            Op.Atan => g.Divide(one, g.Add(one, g.Multiply(a, a))),
            Op.Atan2 => g.Divide(first ? b : g.Negate(a), g.Add(g.Multiply(a, a), g.Multiply(b, b))),
            Op.Sinh => g.Apply(Op.Cosh, a),
            Op.Cosh => g.Apply(Op.Sinh, a),
            Op.Tanh => g.Subtract(one, g.Multiply(self, self)),
            Op.Exp => self,
            Op.Log => g.Divide(one, a),
            Op.Sqrt => g.Divide(g.Constant(0.5), self),
            Op.Pow => first ? g.Multiply(b, g.Apply(Op.Pow, a, g.Subtract(b, one))) : g.Multiply(self, g.Apply(Op.Log, a)),
            Op.Abs => g.Apply(Op.Select, a, one, minusOne),
            Op.Min or Op.Max => Indicator(g, Switch(g, op, a, b), first),
            Op.Select => first ? g.Zero : Indicator(g, a, position == 1),
            Op.Lead => g.Apply(Op.Select, g.Apply(Op.Abs, g.Subtract(a, b)), first ? one : minusOne, g.Zero), // 0 beside a NaN.
            _ => g.Zero,
        };
    }

    /// <summary>For an operation with a kink, the function that is at least 0 where its first branch holds.</summary>
    public static int Switch(ExprGraph g, Op op, int a, int b) => op switch
    {
        Op.Abs => a,
        Op.Max => g.Apply(Op.Lead, a, b),
        _ => g.Apply(Op.Lead, g.Negate(a), g.Negate(b)),
    };

    /// <summary>
    /// How far the operands are from a point where the operation is not twice differentiable: 0 at such a point, with a change of
    /// sign on crossing it. Null for an operation that is smooth everywhere.
    /// </summary>
    public static double? Clearance(Op op, double a, double b) => op switch
    {
        Op.Sqrt or Op.Log or Op.Abs or Op.Pow => a,
        Op.Divide => b,
        Op.Asin or Op.Acos => 1 - Math.Abs(a),
        Op.Tan => Math.Cos(a),
        Op.Atan2 => b < 0 ? Math.Abs(a) : double.Hypot(a, b),
        Op.Min or Op.Max => a - b,
        _ => null,
    };

    private static int Indicator(ExprGraph g, int condition, bool holds) =>
        g.Apply(Op.Select, condition, holds ? g.One : g.Zero, holds ? g.Zero : g.One);
}
