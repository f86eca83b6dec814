namespace HjbLearn.Learning;

/// <summary>Draws the few states at which a law is worth checking, from many that are spread evenly.</summary>
/// <remarks>
/// Most of a polynomial's error lies in a thousandth of the domain, which an even sample of affordable size misses. Two things
/// point there without a solve: the HJB residual L + ∇V·f, and nearness to faces and corners. A candidate's score s mixes these
/// with a constant.
/// </remarks>
internal static class ImportanceSampler
{
    /// <summary>
    /// The constant's share of the scores. Where the other two mislead, as the residual does over a short horizon, the draw is
    /// still as good as an even one of this share of its size.
    /// </summary>
    private const double EvenShare = 0.4;

    /// <summary>There must be more candidates than are wanted.</summary>
    public static WeightedState[] Draw(FeedbackLaw law, DrawnStart[] candidates, Box box, int count)
    {
        double[] residuals = Shares([.. candidates.Select(start => LogSquaredResidual(law, start.State))]);
        double[] edges = Shares([.. candidates.Select(start => LogNearnessToEdge(box, start.Coefficients))]);
        double even = EvenShare / candidates.Length;
        double[] scores = [.. residuals.Zip(edges, (residual, edge) => even + (1 - EvenShare) * (residual + edge) / 2)];
        return PrioritySampling.Draw([.. candidates.Select(start => start.State)], scores, count);
    }

    private static double LogSquaredResidual(FeedbackLaw law, double[] state)
    {
        int n = state.Length;
        double[] point = [.. state, .. law.Problem.Plant.Trim], rates = new double[n + 1];
        if (!law.TryControl(state, point.AsSpan(n)))
            return double.NaN;
        law.Problem.Plant.Rates(in point[0], ref rates[0]);
        return 2 * Math.Log(Math.Abs(rates[n] + Vectors.Dot(rates.AsSpan(0, n), law.ValueFunction.Gradient(state))));
    }

    /// <summary>The square of the Chebyshev density, Π 1/(1 - y²), which grows outwards as a polynomial's freedom does.</summary>
    private static double LogNearnessToEdge(Box domain, double[] state) =>
        -state.Select((x, axis) => Math.Log(1 - Math.Pow((x - domain.Centre(axis)) / domain.HalfWidth(axis), 2))).Sum();

    /// <summary>Each number's share of their sum, from their logarithms. One that is not finite has none.</summary>
    private static double[] Shares(double[] logarithms)
    {
        double largest = logarithms.Where(double.IsFinite).DefaultIfEmpty().Max();
        double[] sizes = [.. logarithms.Select(each => double.IsFinite(each) ? Math.Exp(each - largest) : 0)];
        double total = Math.Max(1, sizes.Sum());
        return [.. sizes.Select(size => size / total)];
    }
}
