using System.Collections.Concurrent;
using HjbLearn;
using MathNet.Numerics.Random;

namespace Reproduce;

/// <summary>An endless series of labelled samples for each seed, made as far as it is needed. Thread-safe.</summary>
/// <param name="name">How the states are drawn.</param>
/// <param name="generate">Labels the first so many starts of a seed.</param>
internal sealed class Source(string name, Func<int, int, Dataset> generate)
{
    private readonly ConcurrentDictionary<int, Lock> _gates = [];
    private readonly ConcurrentDictionary<int, Dataset> _made = [];

    public string Name => name;

    public static Source Sobol(ControlProblem problem) =>
        new("Sobol", (count, seed) => Hjb.For(problem).WithSamples(count).WithSeed(seed).Generate());

    /// <summary>Independent uniform starts.</summary>
    public static Source Uniform(ControlProblem problem)
    {
        var solver = new PontryaginSolver(problem);
        return new("uniform", (count, seed) =>
        {
            // System.Random gives related numbers for neighbouring seeds.
            var random = new MersenneTwister(seed);
            return new Dataset(Enumerable.Range(0, count).Select(_ =>
            {
                double[] x = [.. problem.Domain.Lower.Zip(problem.Domain.Upper, (a, b) => a + (b - a) * random.NextDouble())];
                OptimalTrajectory best = solver.Solve(x);
                return new Sample(x, best.Value, best.Gradient.AsSpan(), best.Hessian);
            }));
        });
    }

    public static Source Function(Func<ExprVector, Expr> function, Box box) =>
        new("Sobol", (count, seed) => Dataset.FromFunction(function, box, count, seed));

    /// <summary>The first samples of a seed. As in the authors' code, a start that cannot be labelled is left out.</summary>
    public Dataset Take(int count, int seed)
    {
        lock (_gates.GetOrAdd(seed, _ => new Lock()))
        {
            Dataset made = _made.GetValueOrDefault(seed) ?? new Dataset([]);
            while (made.Count < count)
            {
                made = _made[seed] = generate(Math.Max(count + made.Rejected.Length, 2 * made.Count), seed);
                foreach (RejectedStart start in made.Rejected)
                    Console.Error.WriteLine($"Left out of seed {seed}: {start}");
                if (made.Rejected.Length > made.Count)
                    throw new InvalidOperationException("Most starts could not be labelled.");
            }

            return made.Take(count);
        }
    }
}
