namespace HjbLearn.Tests;

/// <summary>Comparisons relative to the Euclidean norm of the expected numbers.</summary>
internal static class Near
{
    public static double Error(IEnumerable<double> expected, IEnumerable<double> actual)
    {
        double[] truth = [.. expected], found = [.. actual];
        Assert.Equal(truth.Length, found.Length);
        double miss = truth.Zip(found, (a, b) => a - b).Aggregate(0.0, double.Hypot);
        return miss == 0 ? 0 : miss / truth.Aggregate(0.0, double.Hypot);
    }

    public static void Equal(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) => Assert.True(
        Error(expected, actual) <= tolerance,
        $"Expected {Show.Vector([.. expected])} to {tolerance}, but {Show.Vector([.. actual])} is off by " +
        $"{Error(expected, actual)}.");

    public static void Equal(double expected, double actual, double tolerance) => Equal([expected], [actual], tolerance);

    /// <summary>The derivative of a vector function along one axis, by fourth-order central differences.</summary>
    public static double[] Slope(Func<double[], IEnumerable<double>> function, double[] x, int axis, double step)
    {
        double[] At(int steps) => [.. function([.. x.Select((value, i) => i == axis ? value + steps * step : value)])];
        double[][] values = [At(-2), At(-1), At(1), At(2)];
        return [.. values[0].Select((_, i) => (values[0][i] - 8 * values[1][i] + 8 * values[2][i] - values[3][i]) / (12 * step))];
    }
}
