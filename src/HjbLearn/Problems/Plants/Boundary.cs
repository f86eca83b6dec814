namespace HjbLearn.Problems.Plants;

/// <summary>
/// The boundary of the set where a limit is kept, and distances from it. A distance beyond it comes from the limit's sign and the
/// direction of its gradient alone, so it does not depend on how the limit is written. Immutable and thread-safe.
/// </summary>
internal sealed class Boundary
{
    /// <summary>The way back is sought between these lengths, in steps that grow by this factor.</summary>
    private const double Nearest = 1e-12, Farthest = 1e4, Growth = 1.25;

    /// <summary>The first step is at most this long, so that it does not pass over a narrow gap.</summary>
    private const double FirstStep = 1e-3;

    /// <summary>Newton's steps towards the boundary: how many, the longest, and how far each aims past it.</summary>
    private const int MaxSteps = 64;

    private const double LongestStep = 0.5, Overshoot = 1.1;

    /// <summary>A slope is taken this far beyond the boundary, since on it there may be none.</summary>
    private const double Beyond = 1e-4;

    private readonly double[] _units;
    private readonly int[] _axes;
    private readonly Kernel _kernel;

    /// <param name="g">The graph.</param>
    /// <param name="limit">What must be a number, and at most 0.</param>
    /// <param name="core">A function with the same sign, which gives the directions.</param>
    /// <param name="units">The unit of each input; 0 for one that cannot move.</param>
    public Boundary(ExprGraph g, int limit, int core, double[] units)
    {
        (_units, _axes) = (units, [.. g.InputsOf(core).Where(axis => units[axis] > 0).Order()]);
        int[] gradient = Derivatives.Gradient(g, core, units.Length);
        _kernel = g.Compile(units.Length, [limit, core, .. _axes.Select(axis => g.Scale(units[axis], gradient[axis]))]);
    }

    /// <summary>
    /// How far a point is beyond the boundary; inside, the negative of its distance to first order. Always finite. The way back
    /// is down the gradient, or where there is none that leads back, along the best axis.
    /// </summary>
    public double Distance(ReadOnlySpan<double> point)
    {
        Span<double> jet = stackalloc double[2 + _axes.Length];
        _kernel(in point[0], ref jet[0]);
        double estimate = double.MinNumber(Math.Abs(jet[1]) / Vectors.Norm(jet[2..]), Farthest);
        if (jet[0] <= 0)
            return -estimate;
        double[] from = [.. point];
        double[] Axis(int k) => [.. _axes.Select((_, i) => i == k / 2 ? 1.0 - 2 * (k % 2) : 0)];
        return WayBack(from, Uphill(jet), estimate)
            ?? Enumerable.Range(0, 2 * _axes.Length).Min(k => WayBack(from, Axis(k), estimate)) ?? Math.Max(estimate, Nearest);
    }

    /// <summary>Points just beyond the boundary, from those of the given ones that Newton's method takes across it.</summary>
    public IEnumerable<(double[] Point, double Slope)> Crossings(IEnumerable<double[]> starts)
    {
        var jet = new double[2 + _axes.Length];
        foreach (double[] start in starts)
        {
            double[] point = start;
            for (int step = 0; step < MaxSteps && IsKept(point, jet); step++)
                point = Move(point, Uphill(jet), Math.Min(-Overshoot * jet[1] / Vectors.Norm(jet.AsSpan(2)), LongestStep));
            if (!IsKept(point, jet) && Uphill(jet) is var uphill && WayBack(point, uphill, FirstStep) is { } distance)
            {
                IsKept(point = Move(point, uphill, Beyond - distance), jet);
                yield return (point, jet[1] / Beyond);
            }
        }
    }

    private static double[] Uphill(ReadOnlySpan<double> jet) =>
        Vectors.Norm(jet[2..]) is var norm ? [.. jet[2..].ToArray().Select(slope => slope / norm)] : [];

    private bool IsKept(double[] point, double[] jet)
    {
        _kernel(in point[0], ref jet[0]);
        return jet[0] <= 0;
    }

    private double[] Move(double[] point, double[] direction, double length)
    {
        double[] moved = [.. point];
        for (int i = 0; i < _axes.Length; i++)
            moved[_axes[i]] += length * direction[i] * _units[_axes[i]];
        return moved;
    }

    /// <summary>How far a point must go against a direction until the limit is kept; null if it never is.</summary>
    private double? WayBack(double[] point, double[] uphill, double estimate)
    {
        var jet = new double[2 + _axes.Length];
        double Side(double length) => IsKept(Move(point, uphill, -length), jet) ? -1 : 1;
        (double near, double far) = (0, Math.Clamp(estimate, Nearest, FirstStep));
        for (; far < Farthest && uphill.All(double.IsFinite); (near, far) = (far, Growth * far))
        {
            if (Side(far) < 0)
                return Roots.Bisect(Side, near, far);
        }

        return null;
    }
}
