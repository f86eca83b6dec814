namespace HjbLearn.Fitting.Auto.Search;

/// <summary>A basis with its penalties, and the weights of the labels.</summary>
internal sealed record Choice(RatedTerm[] Terms, NoiseModel Noise)
{
    /// <summary>The λ and r for which λ·r^(2·degree) comes nearest to the penalties, in the objective of a ridge fit.</summary>
    public (double Lambda, double DegreePenalty) AsRidge(int samples)
    {
        if (Terms.Length == 0)
            return (0, 1);
        double unit = Noise.Typical(0) / samples;
        double[] degrees = [.. Terms.Select(term => (double)ValueModels.Bases.Terms.TotalDegree(term.Term))];
        double[] logs = [.. Terms.Select(term => Math.Log(unit / term.Variance))];
        (double level, double slope) = degrees.Max() > degrees.Min()
            ? MathNet.Numerics.Fit.Line(degrees, logs)
            : (logs.Average(), 0);
        return (Math.Exp(Math.Clamp(level, -600, 600)), Math.Exp(slope / 2));
    }

    /// <summary>
    /// The terms with their penalties scaled to the given λ. With 0 a trace stays, to choose among equally good fits.
    /// </summary>
    public RatedTerm[] TermsWith(double lambda, int samples)
    {
        double factor = Terms.Length == 0 ? 1 : Math.Clamp(AsRidge(samples).Lambda / lambda, 1e-100, 1e20);
        return [.. Terms.Select(term => term with { Variance = term.Variance * factor })];
    }
}
