using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// A well-posed problem drawn from a seed, with kinks, sharp switches and bounds, in units that span many decades. Its drift
/// grows at most linearly or opposes the motion, and over an infinite horizon it is stable by itself unless its controls reach
/// every state freely.
/// </summary>
internal sealed class RandomModel
{
    private readonly Random _random;
    private readonly List<string> _parts = [];

    public RandomModel(int seed)
    {
        _random = new Random(seed);
        int n = _random.Next(1, 4), m = _random.Next(1, Math.Min(n, 2) + 1);
        bool endless = _random.Next(2) == 0, bounded = _random.Next(2) == 0;
        (double[] units, double[] pushes) = (Draw(n, () => Decades(3)), Draw(m, () => Decades(3)));
        (TimeScale, double costUnit) = (Decades(2), Decades(3));
        double[][] a = [.. units.Select(_ => Draw(n, Signed))], b = [.. units.Select(_ => Draw(m, Signed))];
        (int State, Func<Expr, Expr> Of)[] forces = [.. units.Select(_ => (_random.Next(n), Force()))];
        (int taxed, Func<Expr, Expr> tax) = (_random.Next(n), Tax());
        double damping = endless && (bounded || m < n) ? n + 1 : _random.NextDouble(), ripple = _random.Next(2) * 0.5;

        ControlProblemBuilder builder = ControlProblem.Create(n, m)
            .WithDynamics((x, u) =>
            {
                Expr[] y = [.. x.Select((value, i) => value / units[i])];
                return [.. units.Select((unit, i) => unit / TimeScale * (
                    Sum(y.Select((value, j) => a[i][j] * value)) - damping * y[i]
                    + (forces[i].State == i ? forces[i].Of(y[i]) : 0.5 * Sin(forces[i].Of(y[forces[i].State])))
                    + (1 + ripple * Sin(y[0])) * Sum(u.Select((value, j) => b[i][j] * value / pushes[j]))))];
            })
            .WithStateCost(x => costUnit * (Sum(x.Select((value, i) => Pow(value / units[i], 2))) + tax(x[taxed] / units[taxed])))
            .WithControlCost(MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfDiagonalArray(
                [.. pushes.Select(push => costUnit * Math.Pow(10, -3 * _random.NextDouble()) / (push * push))]))
            .WithDomain(Box.Symmetric(units));
        if (bounded)
            builder = builder.WithControlBounds([.. pushes.Select(u => -u * Size())], [.. pushes.Select(u => u * Size())]);
        double horizon = TimeScale * (0.5 + 3 * _random.NextDouble());
        WithHorizon = stretch => (endless ? builder.WithInfiniteHorizon() : builder.WithHorizon(stretch * horizon)).Build();
        Problem = WithHorizon(1);
        (Start, Direction) = ([.. units.Select(unit => unit * Signed())], [.. units.Select(unit => unit * Signed())]);
        _parts.Add($"{n} states, {(bounded ? "bounded" : "free")}, {(endless ? "endless" : "finite")}, seed {seed}");
    }

    public ControlProblem Problem { get; }

    /// <summary>The same problem with a finite horizon stretched by a factor.</summary>
    public Func<double, ControlProblem> WithHorizon { get; }

    public double TimeScale { get; }

    public double[] Start { get; }

    /// <summary>A move about as long as the domain is wide.</summary>
    public double[] Direction { get; }

    public override string ToString() => string.Join(", ", _parts);

    private static double[] Draw(int count, Func<double> next) => [.. Enumerable.Range(0, count).Select(_ => next())];

    private double Signed() => 2 * _random.NextDouble() - 1;

    private double Size() => 0.2 + _random.NextDouble();

    private double Decades(int each) => Math.Pow(10, each * Signed());

    /// <summary>A function that is 0 and smooth at 0.</summary>
    private Func<Expr, Expr> Force()
    {
        double at = Math.CopySign(0.1 + 0.5 * _random.NextDouble(), Signed()), sharpness = Math.Pow(10, 2 * _random.NextDouble());
        return Pick(
            ("sine", y => Sin(2 * y) / 2),
            ("cubic", y => -Pow(y, 3)),
            ("drag", y => -y * Abs(y)),
            ("friction", y => -0.3 * Tanh(sharpness * y)),
            ("Abs", y => (Abs(y - at) - Math.Abs(at)) / 2),
            ("saturation", y => -Max(Min(y, Math.Abs(at)), -Math.Abs(at))),
            ("softplus", y => -(Log(1 + Exp(10 * sharpness * y)) - Math.Log(2)) / (10 * sharpness)));
    }

    /// <summary>A cost that is nowhere negative, and 0 at 0.</summary>
    private Func<Expr, Expr> Tax()
    {
        double at = 0.1 + 0.5 * _random.NextDouble();
        return Pick(
            ("no tax", _ => 0),
            ("quartic", y => Pow(y, 4)),
            ("hinge", y => Max(y - at, 0)),
            ("squared hinge", y => 10 * Pow(Min(y + at, 0), 2)),
            ("wrapped", y => 0.1 * Pow(Atan2(Sin(5 * y), Cos(5 * y)), 2)));
    }

    private Func<Expr, Expr> Pick(params (string Name, Func<Expr, Expr> Function)[] choices)
    {
        (string name, Func<Expr, Expr> function) = choices[_random.Next(choices.Length)];
        _parts.Add(name);
        return function;
    }
}
