using System.Globalization;
using System.Runtime.CompilerServices;

namespace HjbLearn.Support;

/// <summary>Argument checks. Each message names the argument, what was expected and what was given.</summary>
internal static class Guard
{
    public static void Length(
        ReadOnlySpan<double> values, int expected, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        if (values.Length != expected)
            throw WrongLength(values.Length, expected, name);
    }

    public static void Finite(ReadOnlySpan<double> values, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (!double.IsFinite(values[i]))
                throw NotFinite(values[i], i, name);
        }
    }

    /// <summary>Requires a finite vector of the given length.</summary>
    public static void Vector(
        ReadOnlySpan<double> values, int length, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        Length(values, length, name);
        Finite(values, name);
    }

    public static double Finite(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        double.IsFinite(value) ? value : throw OutOfRange(value, "finite", name);

    public static double Positive(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value > 0 && double.IsFinite(value) ? value : throw OutOfRange(value, "positive and finite", name);

    public static double NonNegative(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value >= 0 && double.IsFinite(value) ? value : throw OutOfRange(value, "finite and at least 0", name);

    public static double Between(
        double value, double low, double high, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value >= low && value <= high ? value : throw OutOfRange(value, $"from {Show.Number(low)} to {Show.Number(high)}", name);

    public static int AtLeast(int value, int low, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value >= low ? value : throw OutOfRange(value, $"at least {low}", name);

    public static T Defined<T>(T value, [CallerArgumentExpression(nameof(value))] string name = "")
        where T : struct, Enum => Enum.IsDefined(value) ? value : throw new ArgumentOutOfRangeException(
            name, $"{name} must be one of {string.Join(", ", Enum.GetNames<T>())}, but is {value}.");

    private static ArgumentException WrongLength(int length, int expected, string name) =>
        new($"{name} must have length {expected}, but has length {length}.", name);

    private static ArgumentException NotFinite(double value, int index, string name) =>
        new($"{name} must be finite, but {name}[{index}] is {Show.Number(value)}.", name);

    private static ArgumentOutOfRangeException OutOfRange(double value, string expected, string name) =>
        new(name, $"{name} must be {expected}, but is {value.ToString(CultureInfo.InvariantCulture)}.");
}
