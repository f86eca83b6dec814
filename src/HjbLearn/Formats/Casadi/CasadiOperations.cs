using static HjbLearn.Expr;

namespace HjbLearn.Formats.Casadi;

/// <summary>CasADi's scalar operations as expressions. A condition is 1 or 0, and any number but 0 counts as true.</summary>
internal static class CasadiOperations
{
    /// <exception cref="InvalidDataException">There is no such expression.</exception>
    public static Expr Apply(string name, Expr[] operands) => (name, operands) switch
    {
        ("assign", [var a]) => a,
        ("neg", [var a]) => -a,
        ("twice", [var a]) => 2 * a,
        ("sq", [var a]) => a * a,
        ("inv", [var a]) => 1 / a,
        ("sqrt", [var a]) => Sqrt(a),
        ("exp", [var a]) => Exp(a),
        ("expm1", [var a]) => 2 * Exp(a / 2) * Sinh(a / 2),
        ("log", [var a]) => Log(a),
        ("log1p", [var a]) => Log(1 + a),
        ("sin", [var a]) => Sin(a),
        ("cos", [var a]) => Cos(a),
        ("tan", [var a]) => Tan(a),
        ("asin", [var a]) => Asin(a),
        ("acos", [var a]) => Acos(a),
        ("atan", [var a]) => Atan(a),
        ("sinh", [var a]) => Sinh(a),
        ("cosh", [var a]) => Cosh(a),
        ("tanh", [var a]) => Tanh(a),
        ("asinh", [var a]) => Select(a, Log(a + Sqrt(a * a + 1)), -Log(Sqrt(a * a + 1) - a)),
        ("acosh", [var a]) => Log(a + Sqrt(a * a - 1)),
        ("atanh", [var a]) => Log((1 + a) / (1 - a)) / 2,
        ("fabs", [var a]) => Abs(a),
        ("sign", [var a]) => Select(a, 1, 0) - Select(-a, 1, 0),
        ("not", [var a]) => If(a, 0, 1),
        ("add", [var a, var b]) => a + b,
        ("sub", [var a, var b]) => a - b,
        ("mul", [var a, var b]) => a * b,
        ("div", [var a, var b]) => a / b,
        ("pow" or "constpow", [var a, var b]) => Pow(a, b),
        ("atan2", [var a, var b]) => Atan2(a, b),
        ("hypot", [var a, var b]) => Sqrt(a * a + b * b),
        ("fmin", [var a, var b]) => Min(a, b),
        ("fmax", [var a, var b]) => Max(a, b),
        ("copysign", [var a, var b]) => Select(b, Abs(a), -Abs(a)),
        ("lt", [var a, var b]) => Select(a - b, 0, 1),
        ("le", [var a, var b]) => Select(b - a, 1, 0),
        ("eq", [var a, var b]) => If(a - b, 0, 1),
        ("ne", [var a, var b]) => If(a - b, 1, 0),
        ("and", [var a, var b]) => If(a, If(b, 1, 0), 0),
        ("or", [var a, var b]) => If(a, 1, If(b, 1, 0)),

        // A product would pass on the NaN of a branch that is not taken.
        ("if_else_zero", [var a, var b]) => If(a, b, 0),
        _ => throw new InvalidDataException(
            $"it has the operation \"{name}\" of {operands.Length} operands, which Expr lacks. Write that part with other " +
            "functions, or in C#, where Spline and Lookup take a table"),
    };

    private static Expr If(Expr condition, Expr then, Expr otherwise) =>
        Select(condition, Select(-condition, otherwise, then), then);
}
