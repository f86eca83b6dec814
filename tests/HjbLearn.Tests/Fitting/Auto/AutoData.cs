using MathNet.Numerics.Distributions;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Small datasets with known answers, and ways to spoil them.</summary>
internal static class AutoData
{
    /// <summary>Off-centre, with sides of different lengths.</summary>
    public static Box Plane { get; } = new([-1, -0.5], [2, 1.5]);

    public static Box Cube(int n, double halfWidth = 1) => Box.Symmetric([.. Enumerable.Repeat(halfWidth, n)]);

    /// <summary>Analytic, with no symmetry, and with its minimum at the origin.</summary>
    public static Expr Bowl(ExprVector x) => Log(2 + x.SquaredNorm() + x[0] * x[1]) * Exp(x[0] / 3) * x.SquaredNorm();

    public static Dataset Bowls(int count, int seed = 0) => Dataset.FromFunction(Bowl, Plane, count, seed);

    /// <summary>The errors on new samples of a function.</summary>
    public static FitErrors Against(this ValueFunction fit, Func<ExprVector, Expr> truth) =>
        fit.Errors(Dataset.FromFunction(truth, fit.Domain, 300, seed: 99));

    /// <summary>A function's labels at a state, by moving that state to the first Sobol point.</summary>
    public static Sample At(Func<ExprVector, Expr> function, params double[] state)
    {
        Box box = Cube(state.Length);
        double[] first = new SobolSequence(state.Length, seed: 0).Point(0, box);
        Sample moved = Dataset.FromFunction(x => function([.. x.Select((y, i) => y - first[i] + state[i])]), box, 1)[0];
        return new Sample([.. state], moved.Value, moved.Gradient, moved.PackedHessian);
    }

    public static Dataset Map(this Dataset data, Func<Sample, Sample> change) => new(data.Select(change));

    public static Dataset ValuesOnly(this Dataset data) => data.Map(sample => new Sample(sample.State.AsSpan(), sample.Value));

    /// <summary>Adds normal errors of the given sizes to the values and to each entry of the gradients.</summary>
    public static Dataset WithNoise(this Dataset data, double value, double gradient)
    {
        var random = new Random(1);
        return data.Map(sample => new Sample(
            sample.State,
            sample.Value + Normal.Sample(random, 0, value),
            [.. sample.Gradient.Select(entry => entry + Normal.Sample(random, 0, gradient))],
            sample.PackedHessian));
    }
}
