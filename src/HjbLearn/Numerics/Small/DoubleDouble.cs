using System.Numerics;

namespace HjbLearn.Numerics.Small;

/// <summary>A number of about 32 digits, as the unevaluated sum of two doubles (Dekker, 1971).</summary>
internal readonly record struct DoubleDouble(double High, double Low = 0) :
    IAdditionOperators<DoubleDouble, DoubleDouble, DoubleDouble>, IMultiplyOperators<DoubleDouble, DoubleDouble, DoubleDouble>,
    IDivisionOperators<DoubleDouble, DoubleDouble, DoubleDouble>, IUnaryNegationOperators<DoubleDouble, DoubleDouble>
{
    public static DoubleDouble operator -(DoubleDouble a) => new(-a.High, -a.Low);

    public static DoubleDouble operator +(DoubleDouble a, DoubleDouble b)
    {
        DoubleDouble high = ExactSum(a.High, b.High);
        return ExactSum(high.High, high.Low + (a.Low + b.Low));
    }

    public static DoubleDouble operator *(DoubleDouble a, DoubleDouble b)
    {
        double product = a.High * b.High;
        return ExactSum(product, Math.FusedMultiplyAdd(a.High, b.High, -product) + (a.High * b.Low + a.Low * b.High));
    }

    public static DoubleDouble operator /(DoubleDouble a, DoubleDouble b)
    {
        double quotient = a.High / b.High;
        return ExactSum(quotient, (a + b * new DoubleDouble(-quotient)).High / b.High);
    }

    /// <summary>The rounded sum, and what the rounding lost (Knuth).</summary>
    private static DoubleDouble ExactSum(double a, double b)
    {
        double sum = a + b, share = sum - a;
        return new(sum, a - (sum - share) + (b - share));
    }
}
