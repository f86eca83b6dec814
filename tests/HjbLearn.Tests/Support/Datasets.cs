using System.Collections.Immutable;
using CsCheck;

namespace HjbLearn.Tests;

/// <summary>Generates datasets, and compares them bit for bit.</summary>
internal static class Datasets
{
    private static readonly Gen<double> Number = Gen.OneOf(
        Gen.ULong.Select(BitConverter.UInt64BitsToDouble).Where(double.IsFinite),
        Gen.Double[-10, 10],
        Gen.Int[-9999, 9999].Select(thousandths => thousandths / 1000.0),
        Gen.OneOf(0.0, -0.0, double.Epsilon, double.MaxValue, double.MinValue));

    private static readonly Gen<string> Reason = Gen.String[Gen.Char["ab ,;\"'#\t\n≈é"], 0, 12].Select(text => $"<{text}>");

    /// <summary>
    /// Up to four states and six samples, with any finite numbers, with labels missing, and with rejected starts.
    /// </summary>
    public static Gen<Dataset> Any { get; } = Gen.Int[1, 4].SelectMany(n => Gen.Select(
        Gen.Select(
            Vector(n), Number, VectorOrNone(n), VectorOrNone(n * (n + 1) / 2), DirectionsOrNone(n),
            (x, v, g, h, along) => new Sample(x, v, g, h) { Directional = h.IsEmpty ? along : null }).Array[0, 6],
        Gen.Select(Vector(n), Reason, (x, reason) => new RejectedStart(x, reason)).Array[0, 2],
        (samples, rejected) => new Dataset(samples, rejected, n)));

    public static Sample Sample(double[] state, double value, double[]? gradient = null, double[]? upperTriangle = null) =>
        new([.. state], value, [.. gradient ?? []], packedHessian: [.. upperTriangle ?? []]);

    public static void AssertSame(Dataset expected, Dataset actual)
    {
        Assert.Equal(expected.StateCount, actual.StateCount);
        Assert.Equal(expected.Select(Text), actual.Select(Text));
        Assert.Equal(expected.Rejected.Select(Text), actual.Rejected.Select(Text));
    }

    /// <summary>Text that differs whenever a bit does, the sign of zero included.</summary>
    public static string Text(Sample sample) =>
        $"{Text(sample.State)} | {Text([sample.Value])} | {Text(sample.Gradient)} | {Text(sample.PackedHessian)}" +
        (sample.Directional is { } along ? $" | {Text(along.Directions)} | {Text(along.Products)}" : "");

    public static string Text(RejectedStart start) => $"{Text(start.State)} | {start.Reason}";

    private static string Text(ImmutableArray<double> values) =>
        string.Join(' ', values.Select(value => FormattableString.Invariant($"{value:R}")));

    private static Gen<ImmutableArray<double>> Vector(int length) =>
        Number.Array[length].Select(values => values.ToImmutableArray());

    private static Gen<DirectionalHessian?> DirectionsOrNone(int n) => Gen.Int[0, n].SelectMany(k =>
        Gen.Select(Vector(k * n), Vector(k * n), (d, products) => k == 0 ? null : new DirectionalHessian(d, products)));

    private static Gen<ImmutableArray<double>> VectorOrNone(int length) => Gen.OneOf(Vector(length), Vector(length), Vector(0));
}
