using System.Globalization;

namespace HjbLearn.Formats.C;

/// <summary>
/// How numbers, tables and operations are spelt in C99 at one precision. For one export, whose tables it counts.
/// </summary>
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

    private readonly bool _single = precision == CPrecision.SinglePrecision;

    public string Real => _single ? "float" : "double";

    public int RealBytes => _single ? sizeof(float) : sizeof(double);

    /// <summary>Stops a compiler whose type has fewer digits. It is for the header, since the caller's must agree too.</summary>
    public string TypeCheck => $"""
        #include <float.h>
        #if {(_single ? "FLT_MANT_DIG < 24" : "DBL_MANT_DIG < 53")}
        #error "This compiler's {Real} is too narrow.{(_single ? "" : " Export the law with CPrecision.SinglePrecision.")}"
        #endif
        """;

    /// <summary>Stops a compiler that has been told to change the arithmetic.</summary>
    public string ArithmeticCheck => """
        /* Such options drop the tests for NaN, so that a faulty state would give a control on its bound. */
        #if defined __FAST_MATH__ || defined _M_FP_FAST || (defined __FINITE_MATH_ONLY__ && __FINITE_MATH_ONLY__)
        #error "Compile this file without -ffast-math, -Ofast, -ffinite-math-only or /fp:fast, or add -fno-fast-math."
        #endif
        """ + (_single ? "" : "\ntypedef char compile_without_single_precision_constants[sizeof 0.1 > sizeof(float) ? 1 : -1];");

    /// <summary>Defines the qualifier of the tables so far. On an AVR, those too large for it fail to link.</summary>
    public string Qualifier => $"""
        /* The qualifier of the tables. Without one, an AVR copies them to its RAM. GNU C has __flash, for up to 64 KB. */
        #ifndef HJBLEARN_TABLE
        #if defined __FLASH && !defined __STRICT_ANSI__ && !defined __cplusplus && {MostBytes} <= {FlashBytes}
        #define HJBLEARN_TABLE __flash
        #else
        #define HJBLEARN_TABLE
        #endif
        #endif
        """;

    /// <summary>The size of the tables so far, if each real were a float and a long had four bytes.</summary>
    public long SingleBytes { get; private set; }

    private long MostBytes => SingleBytes * RealBytes / sizeof(float);

    private bool OnlyCounts { get; init; }

    /// <summary>One that counts its tables, and leaves out their text. Its numbers are doubles, which none overflows.</summary>
    public static CDialect Counter() => new(CPrecision.DoublePrecision) { OnlyCounts = true };

    /// <summary>Of the narrowest unsigned type that C guarantees to hold the entries.</summary>
    public string Table(string name, IReadOnlyCollection<int> entries)
    {
        (string type, int bytes) = entries.Max() switch { <= 255 => ("char", 1), <= 65535 => ("short", 2), _ => ("long", 4) };
        return Table($"unsigned {type}", bytes, name, entries, entry => entry.ToString(CultureInfo.InvariantCulture));
    }

    public string Table(string name, IEnumerable<double> entries) => Table(Real, sizeof(float), name, entries, AnyNumber);

    /// <summary>Of floats, at either precision.</summary>
    public string Table(string name, float[] entries) =>
        Table("float", sizeof(float), name, entries, entry => Spell(entry.ToString(CultureInfo.InvariantCulture)) + "f");

    public string Function(string name) => _single ? name + "f" : name;

    /// <exception cref="ArgumentException">The number is beyond the type's range.</exception>
    public string Literal(double value)
    {
        if (!double.IsFinite(_single ? (float)value : value))
        {
            throw new ArgumentException(
                $"precision must be able to hold the law's numbers, but {Show.Number(value)} overflows a {Real}. " +
                "Export in double precision, or rescale the model.");
        }

        string digits = _single
            ? ((float)value).ToString(CultureInfo.InvariantCulture)
            : value.ToString(CultureInfo.InvariantCulture);
        return Spell(digits) + (_single ? "f" : "");
    }

    /// <summary>The same for a number that may rightly be infinite or NaN.</summary>
    public string AnyNumber(double value) => double.IsFinite(value) ? Literal(value)
        : double.IsNaN(value) ? $"({Real})NAN"
        : $"{(value < 0 ? "-" : "")}({Real})INFINITY";

    /// <summary>A bound, rounded inward so that the control never passes it.</summary>
    public string Bound(double value, bool upper)
    {
        float near = (float)value;
        if (upper ? near > value : near < value)
            near = upper ? float.BitDecrement(near) : float.BitIncrement(near);
        return Literal(_single ? near : value);
    }

    /// <summary>The counterpart of <see cref="Operations.Evaluate"/>, on operands that are names or bracketed numbers.</summary>
    public string Operation(Op op, string a, string b, string c) => op switch
    {
        Op.Add => $"{a} + {b}",
        Op.Subtract => $"{a} - {b}",
        Op.Multiply => $"{a} * {b}",
        Op.Divide => $"{a} / {b}",
        Op.Negate => $"-{a}",
        Op.Lead => $"isnan({b}) ? 1 : isnan({a}) ? -1 : {a} - {b}",
        Op.Select => $"{a} >= 0 ? {b} : {c}",
        Op.Override => $"{a} != 0 ? {a} : {b}",
        Op.GuardedMultiply => $"{a} == 0 || {b} == 0 ? 0 : {a} * {b}",
        Op.Min => $"LESSER({a}, {b})",
        Op.Max => $"GREATER({a}, {b})",
        _ => Function((op is Op.Abs ? "f" : "") + op.ToString().ToLowerInvariant())
            + (Operations.Arity(op) == 1 ? $"({a})" : $"({a}, {b})"),
    };

    private static string Spell(string digits) => digits.AsSpan().ContainsAny('.', 'E') ? digits : digits + ".0";

    private string Table<T>(string type, int bytesEach, string name, IEnumerable<T> entries, Func<T, string> spell)
    {
        List<string> lines = ["   "];
        int count = entries.Count();
        foreach (string entry in OnlyCounts ? [] : entries.Select(spell))
        {
            if (lines[^1].Length + entry.Length > LineLength)
                lines.Add("   ");
            lines[^1] += $" {entry},";
        }

        SingleBytes += (long)count * bytesEach;
        return $"static const HJBLEARN_TABLE {type} {name}[{count}] = {{\n{string.Join('\n', lines)}\n}};";
    }
}
