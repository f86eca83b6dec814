using System.Globalization;

namespace HjbLearn.Support;

/// <summary>Short, culture-independent text for the numbers in messages and reports.</summary>
internal static class Show
{
    private const int MaxEntries = 12;

    public static string Number(double value) => value.ToString("G6", CultureInfo.InvariantCulture);

    /// <summary>Three significant digits, for errors and residuals.</summary>
    public static string Scientific(double value) => value.ToString("0.00e+0", CultureInfo.InvariantCulture);

    public static string Exact(double value) => value.ToString("R", CultureInfo.InvariantCulture);

    public static string Complex(System.Numerics.Complex value) => value.Imaginary == 0
        ? Number(value.Real)
        : $"{Number(value.Real)} {(value.Imaginary < 0 ? '-' : '+')} {Number(Math.Abs(value.Imaginary))}i";

    public static string Vector(ReadOnlySpan<double> values)
    {
        string head = string.Join(", ", values[..Math.Min(values.Length, MaxEntries)].ToArray().Select(Number));
        return values.Length > MaxEntries ? $"({head}, ...)" : $"({head})";
    }
}
