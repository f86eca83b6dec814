namespace HjbLearn.ValueModels.Projected;

/// <summary>
/// Where a polynomial in learned coordinates holds: a box, less its corners. Sums of many states bunch in the middle, so the
/// corners have no data, and the polynomial is wild there. A point is held back to the box as in a
/// <see cref="LinearContinuation"/>, and then likewise along its ray to a ball. The gradient goes on linearly from there.
/// </summary>
/// <param name="faces">The box, the reach and the Hessian.</param>
/// <param name="axes">The ball is in so many coordinates, the first.</param>
/// <param name="radius">Its radius, in half-widths of the box.</param>
internal sealed class TrustRegion(LinearContinuation faces, int axes, double radius)
{
    /// <summary>How far beyond the samples a polynomial may be trusted, as shares of their extent.</summary>
    private static readonly double[] Beyond = [0.6, 0.4, 0.25, 0.15, 0.1, 0.05];

    /// <summary>The gradient counts as nearly straight while it bends by less than this share of its size.</summary>
    private const double MaxBend = 0.5;

    /// <summary>The outermost samples, from which the rays go on.</summary>
    private const int MaxRays = 64;

    private Runner? _runner;

    public LinearContinuation Faces => faces;

    public int Axes => axes;

    public double Radius => radius;

    /// <summary>From z to the point at which the polynomial is read.</summary>
    private Procedure HoldingBack => field ??= WriteHoldingBack();

    /// <summary>
    /// Goes as far beyond the samples as the gradient stays nearly straight. The polynomial is followed exactly for half that
    /// way.
    /// </summary>
    /// <param name="function">The polynomial.</param>
    /// <param name="hull">The box of its samples.</param>
    /// <param name="points">The samples.</param>
    /// <param name="axes">The number of coordinates that are no slow states.</param>
    /// <param name="hessian">The slope of the gradient outside, by rows.</param>
    public static TrustRegion For(Polynomial function, Box hull, double[][] points, int axes, double[] hessian)
    {
        double[] Gradient(double[] point, double stretch)
        {
            double[] z = [.. point.Select((entry, j) => j < axes ? hull.Centre(j) + stretch * (entry - hull.Centre(j)) : entry)];
            function.Evaluate(z, z);
            return z[..axes];
        }

        double Bend(double[] point, double share) => Vectors.Distance(
            [.. Gradient(point, 1 - share).Zip(Gradient(point, 1 + share), (inner, outer) => inner + outer)],
            [.. Gradient(point, 1).Select(middle => 2 * middle)]);
        double[][] outermost = [.. points.OrderByDescending(point => Distance(hull, axes, point)).Take(MaxRays)];
        double size = outermost.Max(point => Vectors.Norm(Gradient(point, 1)));
        double half =
            Beyond.FirstOrDefault(share => outermost.All(point => Bend(point, share) <= MaxBend * size), Beyond[^1]) / 2;
        double Slack(int j) => j < axes ? half * hull.HalfWidth(j) : 0;
        var box = new Box([.. hull.Lower.Select((z, j) => z - Slack(j))], [.. hull.Upper.Select((z, j) => z + Slack(j))]);

        // The anchor lies at 0, and need not be among the samples.
        double radius = Math.Max(Distance(hull, axes, outermost[0]), Distance(hull, axes, new double[axes]));
        return new(new(box, half / (1 + half), hessian), axes, Math.Max(radius, 1));
    }

    /// <summary>Writes the calls from z to the polynomial's gradient, continued beyond the region.</summary>
    public Cells Lower(Code code, Polynomial function, Cells z)
    {
        ReadAxes all = ReadAxes.All(z.Length);
        Cells held = code.Result("held", HoldingBack, z), slopes = code.Result("slopes", function.Gradient(all), held);
        code.Call(Faces.Extension(all), z, held, slopes);
        return slopes;
    }

    /// <summary>Writes the point at which the polynomial is read.</summary>
    public void HoldBack(ReadOnlySpan<double> z, Span<double> held) => (_runner ??= new(HoldingBack)).Run(z, held);

    private Procedure WriteHoldingBack()
    {
        Box box = Faces.Box;
        var code = new Code("hold_in_ball", "The point is held back to a box, and then along its ray to an ellipsoid.");
        Cells z = code.Input("z", box.Dimension), held = code.Output("held", box.Dimension);
        Cells centre = code.Table("ball_centre", Enumerable.Range(0, Axes).Select(box.Centre));
        Cells scale = code.Table("ball_scale", Enumerable.Range(0, Axes).Select(j => 1 / (Radius * box.HalfWidth(j))));
        code.Call(Faces.HoldingBack, z, held);
        Real distance = Real.Sqrt(code.Sum(Axes, j => Real.Square((held[j] - centre[j]) * scale[j])));
        using (code.If(distance > 1))
        {
            Real shrink = (1 + Faces.Reach * LinearContinuation.Softened((distance - 1) / Faces.Reach)) / distance;
            held[..Axes].Set(j => centre[j] + shrink * (held[j] - centre[j]));
        }

        return code.Build();
    }

    /// <summary>From the middle of a box, in its half-widths.</summary>
    private static double Distance(Box box, int axes, ReadOnlySpan<double> z)
    {
        double square = 0;
        for (int j = 0; j < axes; j++)
        {
            double offset = (z[j] - box.Centre(j)) / box.HalfWidth(j);
            square += offset * offset;
        }

        return Math.Sqrt(square);
    }
}
