using System.Globalization;
using System.Text;

namespace HjbLearn.Formats.C;

/// <summary>How numbers, tables and operations are spelt in C99 at one precision.</summary>
internal sealed class CDialect(CPrecision precision)
{
    /// <summary>What <see cref="Operation"/> needs. Compilers call a library for fmin and fmax, which takes far longer.</summary>
    public const string Macros = """
        /* As fmin and fmax: a number wins over NaN. */
        #define LESSER(a, b) (isnan(b) ? (a) : (a) < (b) ? (a) : (b))
        #define GREATER(a, b) (isnan(b) ? (a) : (a) > (b) ? (a) : (b))
        """;

    private const int LineLength = 116;

    /// <summary>An AVR's __flash reaches 64 KB, and wraps round in silence. This leaves room for the program's own.</summary>
    private const int FlashBytes = 48 << 10;

    public bool IsSingle => precision == CPrecision.SinglePrecision;

    public string Real => IsSingle ? "float" : "double";

    public int RealBytes => IsSingle ? sizeof(float) : sizeof(double);

    /// <summary>Stops a compiler whose type has fewer digits. It is for the header, since the caller's must agree too.</summary>
    public string TypeCheck => $"""
        #include <float.h>
        #if {(IsSingle ? "FLT_MANT_DIG < 24" : "DBL_MANT_DIG < 53")}
        #error "This compiler's {Real} is too narrow.{(IsSingle ? "" : " Export the law with CPrecision.SinglePrecision.")}"
        #endif
        """;

    /// <summary>Stops a compiler that has been told to change the arithmetic.</summary>
    public string ArithmeticCheck => """
        /* Such options drop the tests for NaN, so that a faulty state would give a control on its bound. */
        #if defined __FAST_MATH__ || defined _M_FP_FAST || (defined __FINITE_MATH_ONLY__ && __FINITE_MATH_ONLY__)
        #error "Compile this file without -ffast-math, -Ofast, -ffinite-math-only or /fp:fast, or add -fno-fast-math."
        #endif
        """ + (IsSingle ? "" : "\ntypedef char compile_without_single_precision_constants[sizeof 0.1 > sizeof(float) ? 1 : -1];");

    /// <summary>Defines the qualifier of a program's tables. On an AVR, those too large for it fail to link.</summary>
    public string Qualifier(Routine program) => $"""
        /* The qualifier of the tables. Without one, an AVR copies them to its RAM. GNU C has __flash, for up to 64 KB. */
        #ifndef HJBLEARN_TABLE
        #if defined __FLASH && !defined __STRICT_ANSI__ && !defined __cplusplus && {MostBytes(program)} <= {FlashBytes}
        #define HJBLEARN_TABLE __flash
        #else
        #define HJBLEARN_TABLE
        #endif
        #endif
        """;

    /// <summary>A sentence a line.</summary>
    public static string InComment(string text) => string.Join(
        "\n * ", text.ReplaceLineEndings("\n").Replace(". ", ".\n", StringComparison.Ordinal).Split('\n').Select(Inert));

    /// <summary>
    /// A line of ASCII that neither ends a comment nor joins the next line. A name, or a loaded law's text, may hold anything.
    /// </summary>
    public static string Inert(string text) => string.Concat(text.EnumerateRunes().Select(rune =>
            rune.Value is >= ' ' and <= '~' and not ('?' or '\\') ? $"{rune}" : Rune.IsControl(rune) ? " "
                : $"<U+{rune.Value:X4}>"))
        .Replace("*/", "* /", StringComparison.Ordinal).Replace("/*", "/ *", StringComparison.Ordinal);

    /// <summary>Wholes have the narrowest unsigned type that C guarantees to hold them.</summary>
    public string Table(string name, Table table)
    {
        (string type, IEnumerable<string> entries) = table.Entries switch
        {
            int[] wholes => (
                $"unsigned {table.BytesEach switch { 1 => "char", 2 => "short", _ => "long" }}",
                wholes.Select(entry => entry.ToString(CultureInfo.InvariantCulture))),
            float[] floats => ("float", floats.Select(entry => Spell(entry.ToString(CultureInfo.InvariantCulture)) + "f")),
            _ => (Real, ((double[])table.Entries).Select(AnyNumber)),
        };
        List<string> lines = ["   "];
        foreach (string entry in entries)
        {
            if (lines[^1].Length + entry.Length > LineLength)
                lines.Add("   ");
            lines[^1] += $" {entry},";
        }

        return $"static const HJBLEARN_TABLE {type} {name}[{table.Length}] = {{\n{string.Join('\n', lines)}\n}};";
    }

    public string Function(string name) => IsSingle ? name + "f" : name;

    /// <exception cref="ArgumentException">The number is beyond the type's range.</exception>
    public string Literal(double value)
    {
        if (!double.IsFinite(IsSingle ? (float)value : value))
        {
            throw new ArgumentException(
                $"precision must be able to hold the law's numbers, but {Show.Number(value)} overflows a {Real}. " +
                "Export in double precision, or rescale the model.");
        }

        string digits = IsSingle
            ? ((float)value).ToString(CultureInfo.InvariantCulture)
            : value.ToString(CultureInfo.InvariantCulture);
        return Spell(digits) + (IsSingle ? "f" : "");
    }

    /// <summary>The same for a number that may rightly be infinite or NaN.</summary>
    public string AnyNumber(double value) => double.IsFinite(value) ? Literal(value)
        : double.IsNaN(value) ? $"({Real})NAN"
        : $"{(value < 0 ? "-" : "")}({Real})INFINITY";

    /// <summary>Such a number, in brackets if it has a sign.</summary>
    public string Operand(double value) => AnyNumber(value) is var text && text[0] == '-' ? $"({text})" : text;

    /// <summary>The counterpart of <see cref="Operations.Evaluate"/>, on operands that are names or bracketed numbers.</summary>
    public string Operation(Op op, string a, string b, string c) => op switch
    {
        Op.Add => $"{a} + {b}",
        Op.Subtract => $"{a} - {b}",
        Op.Multiply => $"{a} * {b}",
        Op.Divide => $"{a} / {b}",
        Op.Negate => $"-{a}",
        Op.Pivot => a,
        Op.Lead => $"isnan({b}) ? 1 : isnan({a}) ? -1 : {a} - {b}",
        Op.Select => $"{a} >= 0 ? {b} : {c}",
        Op.Override => $"{a} != 0 ? {a} : {b}",
        Op.GuardedMultiply => $"{a} == 0 || {b} == 0 ? 0 : {a} * {b}",
        Op.Min => $"LESSER({a}, {b})",
        Op.Max => $"GREATER({a}, {b})",
        _ => Function((op is Op.Abs ? "f" : "") + op.ToString().ToLowerInvariant())
            + (Operations.Arity(op) == 1 ? $"({a})" : $"({a}, {b})"),
    };

    /// <inheritdoc cref="Verb.ToWhole"/>
    public string ToWhole(string a, string most) => $"{a} > 0 ? ({a} < ({Real}){most} ? (long){a} : {most}) : 0";

    private long MostBytes(Routine program) => program.TableBytes * RealBytes / sizeof(float);

    private static string Spell(string digits) => digits.AsSpan().ContainsAny('.', 'E') ? digits : digits + ".0";
}
