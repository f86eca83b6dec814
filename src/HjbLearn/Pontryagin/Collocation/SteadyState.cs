using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Pontryagin.Collocation;

/// <summary>A state where the plant can stay cheaply, and so one that an optimal trajectory may head for.</summary>
/// <param name="point">The point, laid out as in <see cref="ScaledModel"/>.</param>
/// <param name="regulator">The regulator about it, where there is one.</param>
internal sealed class SteadyState(double[] point, Regulator? regulator)
{
    /// <summary>The radians in a time constant from which a ringing takes most of a path's steps: some thirty periods.</summary>
    private const double LongRinging = 30;

    /// <summary>
    /// The end of a discounted path hardly counts, so an economic cost would run the plant into the ground there. This curvature,
    /// beside the scale of V, keeps it within about a tenth of a unit of the steady state.
    /// </summary>
    private const double Tether = 10;

    private readonly double[]? _hessian = regulator?.Hessian.ToRowMajorArray();

    public double[] Point { get; } = point;

    public Regulator? Regulator { get; } = regulator;

    public bool RingsForLong => Regulator?.Ringing > LongRinging;

    /// <summary>Roughly what staying here costs for a unit of time.</summary>
    public double CostRate { get; init; }

    /// <summary>
    /// The plant, where it conserves something; otherwise null. A path then ends wherever on the family of equilibria its own
    /// quantity puts it, so the family is the target, and the point only tells where the regulator was taken.
    /// </summary>
    public Plant? Conserving { get; init; }

    /// <summary>The same state of a periodic model, some whole turns along an axis.</summary>
    public SteadyState Moved(int axis, double turns) =>
        new([.. Point.Select((y, a) => a == axis ? y + turns : y)], Regulator) { CostRate = CostRate };

    /// <summary>The point that a state near this one comes to rest at.</summary>
    public double[] RestFrom(ReadOnlySpan<double> state) =>
        Conserving is { } plant ? [.. plant.Scale(plant.RestAt(plant.Unscale(state))), .. Point[plant.States..]] : Point;

    /// <summary>The largest difference in any state.</summary>
    public double Distance(ReadOnlySpan<double> state, int states)
    {
        double distance = 0;
        double[] rest = RestFrom(state);
        for (int a = 0; a < states; a++)
            distance = Math.Max(distance, Math.Abs(state[a] - rest[a]));
        return distance;
    }

    /// <summary>
    /// Whether the regulator is exactly optimal from a state on, however slowly it settles. It is in a linear problem, if it
    /// never meets a bound. Its value only falls, and limits how far a control can stray.
    /// </summary>
    public bool IsLinearFrom(ScaledModel model, ReadOnlySpan<double> state)
    {
        if (!model.IsRegulatorProblem)
            return false;
        var jet = new double[1 + model.States + model.States * model.States];
        TerminalCost(model, state, jet);
        for (int j = 0; j < model.Controls; j++)
        {
            double room = Math.Min(Point[model.States + j] - model.Lower[j], model.Upper[j] - Point[model.States + j]);
            if (Regulator!.SquaredReach[j] * Math.Abs(jet[0]) > room * room)
                return false;
        }

        return true;
    }

    /// <summary>Moves a point's state and costate on under the regulator.</summary>
    public void Settle(ScaledModel model, Span<double> point, double duration)
    {
        int n = model.States;
        double[] departure = Regulator!.Advance([.. point[..n].ToArray().Select((y, a) => y - Point[a])], duration);
        for (int a = 0; a < n; a++)
            (point[a], point[model.Costate + a]) = (Point[a] + departure[a], Vectors.Dot(_hessian.AsSpan(a * n, n), departure));
    }

    /// <summary>
    /// The cost at the end of a path, with its gradient and Hessian: ψ, or over an infinite horizon the regulator's value.
    /// </summary>
    public void TerminalCost(ScaledModel model, ReadOnlySpan<double> state, Span<double> jet)
    {
        int n = model.States;
        if (double.IsFinite(model.Plant.Horizon))
        {
            model.Terminal(in state[0], ref jet[0]);
            return;
        }

        if (Conserving is not null)
        {
            CostAcrossFamily(Conserving, state, jet);
            return;
        }

        Span<double> hessian = jet.Slice(1 + n, n * n);
        hessian.Clear();
        _hessian.CopyTo(hessian);
        bool isTethered = !model.IsInfinite && (Regulator is null || model.Plant.Slopes(Regulator.Plant));
        for (int a = 0; isTethered && a < model.Plant.DynamicStates; a++)
            hessian[a * n + a] += Tether * model.CostRate / model.Plant.Discount;
        jet[0] = 0;
        for (int a = 0; a < n; a++)
        {
            double slope = 0;
            for (int b = 0; b < n; b++)
                slope += hessian[a * n + b] * (state[b] - Point[b]);
            jet[1 + a] = slope;
            jet[0] += slope * (state[a] - Point[a]) / 2;
        }
    }

    /// <summary>
    /// ½dᵀHd in the departure d from the family. The Hessian leaves out what vanishes with d, as d does on arrival.
    /// </summary>
    private void CostAcrossFamily(Plant plant, ReadOnlySpan<double> state, Span<double> jet)
    {
        (int n, int[] slow) = (plant.States, plant.SlowAxes);
        Vector<double> departure = Vector<double>.Build.Dense([.. state[..n]]) - Vector<double>.Build.Dense(RestFrom(state)[..n]);
        Matrix<double> tangent = plant.Family!.Tangent(plant.Unscale(state)), slopes = Matrix<double>.Build.Dense(n, n, (i, a) =>
            (i == a ? 1 : 0) - (Array.IndexOf(slow, a) is >= 0 and var s ? tangent[i, s] * plant.Units[a] / plant.Units[i] : 0));
        Vector<double> pull = Regulator!.Hessian * departure;
        jet[0] = pull * departure / 2;
        slopes.TransposeThisAndMultiply(pull).ToArray().CopyTo(jet[1..]);
        slopes.TransposeThisAndMultiply(Regulator.Hessian * slopes).ToRowMajorArray().CopyTo(jet[(1 + n)..]);
    }
}
