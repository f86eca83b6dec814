using System.Runtime.CompilerServices;

namespace HjbLearn;

/// <summary>
/// How large a coefficient is expected to be, from the shape of its term alone: the logarithm of its variance is linear in a few
/// features. Fitted to the terms in the basis, it predicts the terms outside it. Immutable.
/// </summary>
/// <remarks>
/// Coefficients of an analytic function fall geometrically with the degree along each axis, at a rate of that axis's own; those of
/// a rougher one fall as a power of the degree. A function of a linear combination of the states has multinomial factors. Symmetry
/// removes the odd terms, overall or along an axis, and some pairs of states interact more than others. Each has its feature.
/// </remarks>
internal sealed class TermPrior
{
    private const int Level = 0, Degree = 1, LogDegree = 2, ActiveAxes = 3, Multinomial = 4, Odd = 5, LowDegrees = 6;
    private const int SharedCount = LowDegrees + 3, PerAxis = 3;

    /// <summary>Before any data, coefficients halve with each degree, which is mid-way between rough and very smooth.</summary>
    private const double InitialDecay = 2;

    /// <summary>No variance is taken to be below e⁻⁶⁰ or above e¹⁰: the labels have size 1, and doubles have 16 digits.</summary>
    private const double MinLogVariance = -60, MaxLogVariance = 10;

    private readonly int _dimension;
    private readonly double[] _effects;

    public TermPrior(int dimension)
    {
        _dimension = dimension;
        _effects = new double[SharedCount + PerAxis * dimension + PackedSymmetric.Length(dimension)];
        _effects[Degree] = -2 * Math.Log(InitialDecay);
        _effects[ActiveAxes] = -Math.Log(dimension);
    }

    private TermPrior(int dimension, double[] effects) => (_dimension, _effects) = (dimension, effects);

    /// <summary>What one more axis typically adds to the log variance of a term, over one more degree.</summary>
    public double NewAxisEffect => Math.Min(0, _effects[ActiveAxes]);

    public double Variance(ReadOnlySpan<Factor> term) => Math.Exp(LogVariance(term, withParity: true));

    /// <summary>The log variance; without parity, as if the term were even, which makes it fall steadily as degrees rise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LogVariance(ReadOnlySpan<Factor> term, bool withParity)
    {
        Span<Feature> features = stackalloc Feature[MaxFeatures(term.Length)];
        double sum = 0;
        foreach ((int index, double value) in features[..Describe(term, withParity, features)])
            sum += _effects[index] * value;
        return Math.Clamp(sum, MinLogVariance, MaxLogVariance);
    }

    /// <summary>Refits the effects to the squares of fitted coefficients, each of which carries the given degrees of freedom.</summary>
    public TermPrior Refit(Factor[][] terms, double[] squares, double[] freedoms)
    {
        var features = new Feature[terms.Length][];
        for (int i = 0; i < terms.Length; i++)
        {
            var buffer = new Feature[MaxFeatures(terms[i].Length)];
            features[i] = buffer[..Describe(terms[i], withParity: true, buffer)];
        }

        double[] spreads = [.. Enumerable.Range(0, _effects.Length).Select(Spread)];
        return new(_dimension, LogVarianceFit.Solve(features, squares, freedoms, _effects, new TermPrior(_dimension)._effects, spreads));
    }

    private static int MaxFeatures(int factors) => SharedCount + PerAxis * factors + factors * factors / 2;

    /// <summary>How far an effect may plausibly lie from its initial value. The data overrule this as soon as they can.</summary>
    private double Spread(int effect) => effect switch
    {
        Level or Odd => 10,
        >= LowDegrees and < SharedCount => 5,
        LogDegree => 2,
        < SharedCount => 1,
        _ when effect >= SharedCount + PerAxis * _dimension => 0.7,
        _ => ((effect - SharedCount) % PerAxis) switch { 0 => 1, 1 => 0.5, _ => 1 },
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Describe(ReadOnlySpan<Factor> term, bool withParity, Span<Feature> into)
    {
        int total = Terms.TotalDegree(term), count = 0;
        double multinomial = MathNet.Numerics.SpecialFunctions.FactorialLn(total);
        for (int i = 0; i < term.Length; i++)
        {
            (int axis, int degree) = term[i];
            multinomial -= MathNet.Numerics.SpecialFunctions.FactorialLn(degree);
            into[count++] = new(SharedCount + PerAxis * axis, 1);
            into[count++] = new(SharedCount + PerAxis * axis + 1, degree);
            if (withParity && degree % 2 == 1)
                into[count++] = new(SharedCount + PerAxis * axis + 2, 1);
            for (int j = 0; j < i; j++)
                into[count++] = new(SharedCount + PerAxis * _dimension + PackedSymmetric.Index(term[j].Axis, axis, _dimension), 1);
        }

        into[count++] = new(Level, 1);
        into[count++] = new(Degree, total);
        into[count++] = new(LogDegree, Math.Log(1 + total));
        into[count++] = new(ActiveAxes, term.Length);
        into[count++] = new(Multinomial, multinomial);
        if (withParity && total % 2 == 1)
            into[count++] = new(Odd, 1);

        // The quadratic part of a value function has its own origin, the linearised problem, and says little about the rest.
        if (total <= 2)
            into[count++] = new(LowDegrees + total, 1);
        return count;
    }
}
