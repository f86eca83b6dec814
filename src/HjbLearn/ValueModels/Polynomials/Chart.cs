using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Polynomials;

/// <summary>
/// Coordinates z that follow a family of equilibria X(s): the slow states s as they are, and the departure x - X(s) in the
/// others. The whole family then lies at a departure of 0, where a polynomial can be anchored for every s. Immutable and
/// thread-safe.
/// </summary>
internal sealed class Chart
{
    /// <summary>The family's extent is taken from this many points, and so to about a thousandth of itself.</summary>
    private const int Probes = 512;

    private readonly Formula _forward;
    private readonly Formula? _pullBack;
    private readonly Lazy<Tape> _curvature;

    /// <param name="plant">A plant with a family of equilibria.</param>
    /// <param name="domain">The box of states that the chart serves.</param>
    public Chart(Plant plant, Box domain)
    {
        (Family, Domain) = (plant.Family!, domain);
        int n = domain.Dimension;
        var graph = new ExprGraph();
        int[] x = graph.Inputs(0, n), rest = graph.Inline(Family.Tape, x);
        int[] z = [.. x.Select((state, a) => Family.SlowAxes.Contains(a) ? state : graph.Subtract(state, rest[a]))];
        int[] gradient = Derivatives.Gradient(graph, graph.Dot(z, graph.Inputs(n, n)), n);
        _forward = new(
            "chart", "The departure from the equilibrium, and the slow states that decide where that is.", graph.ToTape(n, z));

        // No control moves a parameter, so a costate needs no correction there.
        int[] costate = [.. gradient[..plant.DynamicStates], .. graph.Inputs(n + plant.DynamicStates, plant.Parameters)];
        _pullBack = costate.SequenceEqual(graph.Inputs(n, n))
            ? null
            : new("pull_back", "From a gradient in the chart to that in the states.", graph.ToTape(2 * n, costate), n, n);
        _curvature = new(() => graph.ToTape(2 * n, Derivatives.DenseJacobian(graph, gradient, n)));
    }

    public EquilibriumFamily Family { get; }

    public Box Domain { get; }

    /// <summary>From x and a gradient in z to the costate in x; null where that is the gradient itself.</summary>
    public Tape? PullBack => _pullBack?.Tape;

    /// <summary>The chart for a box, which is widened to hold the equilibrium for each of its slow states.</summary>
    public static Chart Covering(Plant plant, Box box)
    {
        (double[] low, double[] high) = Extent(plant.Family!, box);
        double Slack(int a) => plant.SlowAxes.Contains(a) ? 0 : (high[a] - low[a]) / 100;
        return new(plant, new Box(
            [.. box.Lower.Select((x, a) => low[a] < x ? low[a] - Slack(a) : x)],
            [.. box.Upper.Select((x, a) => high[a] > x ? high[a] + Slack(a) : x)]));
    }

    /// <summary>The box of z that holds a box of states.</summary>
    public Box Image(Box box)
    {
        (double[] low, double[] high) = Extent(Family, box);
        bool IsSlow(int a) => Family.SlowAxes.Contains(a);
        return new(
            [.. box.Lower.Select((x, a) => IsSlow(a) ? x : x - high[a])],
            [.. box.Upper.Select((x, a) => IsSlow(a) ? x : x - low[a])]);
    }

    /// <summary>The two must not overlap.</summary>
    public void Map(ReadOnlySpan<double> x, Span<double> z) => _forward.Kernel(in x[0], ref z[0]);

    public double[] Map(ReadOnlySpan<double> x)
    {
        var z = new double[x.Length];
        Map(x, z);
        return z;
    }

    /// <summary>A sample with its derivatives in z.</summary>
    public Sample Map(Sample sample)
    {
        double[] x = [.. sample.State], gradient = [.. sample.Gradient];

        // The Hessian in z takes the gradient as well, so a sample without one keeps only its value.
        double[] hessian = gradient.Length == 0 || sample.PackedHessian.IsEmpty
            ? []
            : Hessian(x, gradient, [.. sample.PackedHessian], 1);
        DirectionalHessian? directional = null;
        if (gradient.Length > 0 && sample.Directional is not null)
        {
            Matrix<double> directions = Jacobian(x, -1).Times(sample.HessianDirections!);
            directional = DirectionalHessian.Of(
                directions, Jacobian(x, 1).Transpose().Times(sample.HessianProducts!) - Curvature(x, gradient).Times(directions));
        }

        if (gradient.Length > 0)
            Family.AddSlopes(x, 1, gradient);
        return new Sample([.. Map(x)], sample.Value, [.. gradient], [.. hessian], sample.Origin) { Directional = directional };
    }

    /// <summary>Writes the calls of a costate in x, around those of one in z; or those alone, where there is no chart.</summary>
    public static void Lower(
        Chart? chart, Code code, Cells x, Cells costate, ReadAxes reads, Action<Cells, Cells, ReadAxes> inner)
    {
        Cells gradient = chart?._pullBack is null ? costate : code.Array("gradient", x.Length);
        inner(chart is null ? x : code.Result("z", chart._forward, x), gradient, reads.Behind(chart?.PullBack));
        if (chart?._pullBack is { } pullBack)
            code.Call(pullBack, x, gradient, costate);
    }

    /// <summary>A direction at x, in z.</summary>
    public double[] Along(ReadOnlySpan<double> x, double[] direction) =>
        [.. Jacobian(x, -1) * Vector<double>.Build.Dense(direction)];

    /// <summary>Turns a gradient in z into one in x, in place.</summary>
    public void GradientInStates(ReadOnlySpan<double> x, Span<double> gradient) => Family.AddSlopes(x, -1, gradient);

    /// <summary>The packed Hessian in x, from the gradient and the packed Hessian in z.</summary>
    public double[] HessianInStates(ReadOnlySpan<double> x, double[] gradient, double[] packed) =>
        Hessian(x, gradient, packed, -1);

    private static (double[] Low, double[] High) Extent(EquilibriumFamily family, Box box)
    {
        // The first probes are corners, where a family that is monotone has its extremes.
        double Place(int axis, int probe) => PositionHash.Uniform(axis, probe) is var share && probe >= Probes / 4
            ? box.Lower[axis] + 2 * share * box.HalfWidth(axis)
            : share < 0.5 ? box.Lower[axis] : box.Upper[axis];
        double[][] rests = [.. Enumerable.Range(0, Probes).Select(i => family.At([.. box.Lower.Select((_, a) => Place(a, i))]))];
        double[] Extreme(Func<IEnumerable<double>, double> of) =>
            [.. Enumerable.Range(0, box.Dimension).Select(a => of(rests.Select(rest => rest[a]).Where(double.IsFinite)))];
        return (Extreme(Enumerable.Min), Extreme(Enumerable.Max));
    }

    /// <summary>JᵀHJ ± Σ gᵢ∇²Xᵢ, for J = I ± T.</summary>
    private double[] Hessian(ReadOnlySpan<double> x, double[] gradient, double[] packed, int sign)
    {
        int n = x.Length;
        Matrix<double> jacobian = Jacobian(x, sign);
        Matrix<double> hessian =
            jacobian.Transpose().Times(PackedSymmetric.ToMatrix(packed, n).Times(jacobian)) - sign * Curvature(x, gradient);
        return [.. Enumerable.Range(0, n).SelectMany(i => Enumerable.Range(i, n - i).Select(j => hessian[i, j]))];
    }

    /// <summary>-Σ gᵢ∇²Xᵢ.</summary>
    private Matrix<double> Curvature(ReadOnlySpan<double> x, double[] gradient) =>
        Matrix<double>.Build.Dense(x.Length, x.Length, _curvature.Value.Evaluate([.. x, .. gradient]));

    /// <summary>I ± T. With T = ∂X/∂s, ∂x/∂z is I + T and ∂z/∂x is I - T.</summary>
    private Matrix<double> Jacobian(ReadOnlySpan<double> x, int sign)
    {
        Matrix<double> tangent = Family.Tangent(x), jacobian = Matrix<double>.Build.DenseIdentity(x.Length);
        foreach ((int s, int axis) in Family.SlowAxes.Index())
        {
            foreach (int a in Family.FastAxes)
                jacobian[a, axis] = sign * tangent[a, s];
        }

        return jacobian;
    }
}
