using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace HjbLearn.Fitting.Auto.Search;

/// <summary>
/// How large a coefficient is expected to be, from the shape of its term alone: the logarithm of its variance is linear in a few
/// features. Fitted to the terms in the basis, it predicts the terms outside it. Immutable.
/// </summary>
/// <remarks>
/// Coefficients of an analytic function fall geometrically with the degree along each axis, at a rate of that axis's own; those
/// of a rougher one fall as a power of the degree. A function of a linear combination of the states has multinomial factors.
/// Symmetry removes the odd terms, overall or along an axis, and some pairs of states interact more than others. Each has its
/// feature.
/// </remarks>
internal sealed class TermPrior
{
    private const int Level = 0, Degree = 1, LogDegree = 2, ActiveAxes = 3, Multinomial = 4, Odd = 5, LowDegrees = 6;
    private const int SharedCount = LowDegrees + 3, PerAxis = 3;

    /// <summary>Before any data, coefficients halve with each degree, which is mid-way between rough and very smooth.</summary>
    private const double InitialDecay = 2;

    /// <summary>This log variance leaves the lowest degrees, whose coefficients are about 1, all but free at first.</summary>
    private const double InitialLevel = 3;

    /// <summary>No variance is taken to be below e⁻⁶⁰ or above e¹⁰: the labels have size 1, and doubles have 16 digits.</summary>
    private const double MinLogVariance = -60, MaxLogVariance = 10;

    private static readonly double[] LogFactorials = [.. Enumerable.Range(0, 64).Select(SpecialFunctions.FactorialLn)];

    private readonly double[] _effects;

    public TermPrior(int dimension)
    {
        Dimension = dimension;
        _effects = new double[SharedCount + PerAxis * dimension + PackedSymmetric.Length(dimension)];
        _effects[Level] = InitialLevel;
        _effects[Degree] = -2 * Math.Log(InitialDecay);
        _effects[ActiveAxes] = -Math.Log(dimension);
    }

    private TermPrior(int dimension, double[] effects) => (Dimension, _effects) = (dimension, effects);

    public int Dimension { get; }

    /// <summary>What one more axis typically adds to the log variance of a term, over one more degree.</summary>
    public double NewAxisEffect => Math.Min(0, _effects[ActiveAxes]);

    public double Variance(ReadOnlySpan<Factor> term) => Math.Exp(LogVariance(term).Actual);

    /// <summary>The log variance; and the same as if the term were even, which falls steadily as degrees rise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Actual, double IfEven) LogVariance(ReadOnlySpan<Factor> term)
    {
        Span<Feature> features = stackalloc Feature[MaxFeatures(term.Length)];
        int count = DescribeShape(term, features), all = count + DescribeParity(term, features[count..]);
        double even = LogVarianceFit.Dot(features[..count], _effects);
        double actual = even + LogVarianceFit.Dot(features[count..all], _effects);
        return (Math.Clamp(actual, MinLogVariance, MaxLogVariance), Math.Clamp(even, MinLogVariance, MaxLogVariance));
    }

    /// <summary>
    /// Refits the effects to the squares of fitted coefficients, each of which carries the given degrees of freedom.
    /// </summary>
    public TermPrior Refit(IEnumerable<(Factor[] Term, double Square, double Freedom)> fitted)
    {
        Observation[] observations = [.. fitted.Select(entry =>
        {
            var features = new Feature[MaxFeatures(entry.Term.Length)];
            int count = DescribeShape(entry.Term, features);
            count += DescribeParity(entry.Term, features.AsSpan(count));
            return new Observation(features[..count], entry.Square, entry.Freedom);
        })];

        // Once the odd terms have left the basis nothing speaks against them any more, so what was learned of them is kept.
        double[] means = new TermPrior(Dimension)._effects, spreads = [.. Enumerable.Range(0, _effects.Length).Select(Spread)];
        means[Odd] = Math.Min(0, _effects[Odd]);
        return new(Dimension, LogVarianceFit.Solve(observations, _effects, means, spreads));
    }

    private static double LogFactorial(int k) => k < LogFactorials.Length ? LogFactorials[k] : SpecialFunctions.FactorialLn(k);

    private static int MaxFeatures(int factors) => SharedCount + PerAxis * factors + factors * factors / 2;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int DescribeParity(ReadOnlySpan<Factor> term, Span<Feature> into)
    {
        int count = 0;
        foreach ((int axis, int degree) in term)
        {
            if (degree % 2 == 1)
                into[count++] = new(SharedCount + PerAxis * axis + 2, 1);
        }

        if (count % 2 == 1)
            into[count++] = new(Odd, 1);
        return count;
    }

    /// <summary>How far an effect may plausibly lie from its initial value. The data overrule this as soon as they can.</summary>
    private double Spread(int effect) => effect switch
    {
        Level or Odd => 10,
        >= LowDegrees and < SharedCount => 5,
        LogDegree => 2,
        < SharedCount => 1,
        _ when effect >= SharedCount + PerAxis * Dimension => 0.7,
        _ => ((effect - SharedCount) % PerAxis) switch { 0 => 1, 1 => 0.5, _ => 1 },
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int DescribeShape(ReadOnlySpan<Factor> term, Span<Feature> into)
    {
        int total = Terms.TotalDegree(term), count = 0;
        double multinomial = LogFactorial(total);
        for (int i = 0; i < term.Length; i++)
        {
            (int axis, int degree) = term[i];
            multinomial -= LogFactorial(degree);
            into[count++] = new(SharedCount + PerAxis * axis, 1);
            into[count++] = new(SharedCount + PerAxis * axis + 1, degree);
            for (int j = 0; j < i; j++)
                into[count++] = new(SharedCount + PerAxis * Dimension + PackedSymmetric.Index(term[j].Axis, axis, Dimension), 1);
        }

        into[count++] = new(Level, 1);
        into[count++] = new(Degree, total);
        into[count++] = new(LogDegree, Math.Log(1 + total));
        into[count++] = new(ActiveAxes, term.Length);
        into[count++] = new(Multinomial, multinomial);

        // The quadratic part of a value function has its own origin, the linearised problem, and says little about the rest.
        if (total <= 2)
            into[count++] = new(LowDegrees + total, 1);
        return count;
    }
}
