namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The logarithmic barrier -μ Σ log(slack) that keeps the controls inside their bounds during the descent, before the switching
/// times are known, and on a path whose switching times cannot be found.
/// </summary>
internal static unsafe class LogBarrier
{
    /// <summary>The share of the way to a bound that one step may go: the fraction-to-the-boundary rule.</summary>
    private const double Approach = 0.99;

    /// <summary>The least slack, beside the bound itself, whose logarithm rounding does not spoil.</summary>
    private const double LeastSlack = 1e-12;

    /// <summary>A path that was solved inside a barrier knows its slacks, down to this share of a rough estimate.</summary>
    private const double KeptSlack = 1e-3;

    /// <summary>The barrier at one point, for μ = 1.</summary>
    public static double Value(ScaledModel model, ReadOnlySpan<double> point)
    {
        double sum = 0;
        for (int j = 0; j < model.Controls; j++)
        {
            (double below, double above) = Slacks(model, point, j);
            sum -= (double.IsFinite(below) ? Math.Log(below) : 0) + (double.IsFinite(above) ? Math.Log(above) : 0);
        }

        return sum;
    }

    /// <summary>
    /// The slope and curvature in one control. Where the Hamiltonian presses on a bound harder than the barrier pushes back, that
    /// pressure serves as the bound's multiplier, as in a primal-dual method; this saves many short steps after μ falls.
    /// </summary>
    public static (double Slope, double Curvature) Derivatives(
        ScaledModel model, ReadOnlySpan<double> point, double* jet, int control, double mu)
    {
        double pressure = jet[2 * model.States + 1 + control];
        foreach (Slot slot in model.B)
            pressure += slot.Column == control ? jet[slot.Index] * point[model.Costate + slot.Row] : 0;
        (double below, double above) = Slacks(model, point, control);
        return (mu / above - mu / below, Math.Max(mu / below, pressure) / below + Math.Max(mu / above, -pressure) / above);
    }

    /// <summary>
    /// The longest share of a step, up to 1, that stays inside the bounds, and the barrier's slope along it for μ = 1.
    /// </summary>
    public static (double Length, double Slope) Along(MeshPath path, in Step step)
    {
        ScaledModel model = path.Model;
        double length = 1, slope = 0;
        for (int point = 0; point < path.StageCount; point++)
        {
            (int k, int i) = Math.DivRem(point, path.Scheme.Stages);
            double weight = path.Step(k) * path.Scheme.Weights[i] * model.Plant.WeightAfter(path.StageTime(k, i));
            for (int j = 0; j < model.Controls; j++)
            {
                (double below, double above) = Slacks(model, path.Point(point + 1), j);
                double change = step.Change(point + 1)[model.States + j];
                length = Math.Min(length, Approach * (change < 0 ? below : above) / Math.Abs(change));
                slope += weight * change * (1 / above - 1 / below);
            }
        }

        return (length, slope);
    }

    /// <summary>
    /// Frees every control, and moves each that is too near a bound or past it to where the barrier would hold it.
    /// </summary>
    public static void MoveInside(MeshPath path, double mu)
    {
        ScaledModel model = path.Model;
        Span<double> free = model.ModeCount <= 256 ? stackalloc double[model.ModeCount] : new double[model.ModeCount];
        for (int index = 1; index <= path.StageCount; index++)
        {
            Span<double> point = path.Point(index);
            point[model.ControlModes..].Clear();
            model.Switches(in point[0], ref free[0]);
            for (int j = 0; j < model.Controls; j++)
            {
                // With the free control a distance d past the bound, the slack solves 2R (d + slack) = μ / slack.
                double reach = Math.Sqrt(mu / (2 * model.Plant.ControlWeight(j))), u = point[model.States + j];
                double past = Math.Abs(free[model.KinkCount + j] - model.Clamp(free[model.KinkCount + j], j));
                double slack = Math.Min(
                    reach * reach / (reach + double.MaxNumber(past, 0)), (model.Upper[j] - model.Lower[j]) / 4);
                slack = Math.Max(slack, LeastSlack * Math.Abs(model.Clamp(u, j)));
                double kept = path.Barrier > 0 ? KeptSlack * slack : slack;
                if (!(u >= model.Lower[j] + kept && u <= model.Upper[j] - kept))
                    point[model.States + j] = Math.Clamp(u, model.Lower[j] + slack, model.Upper[j] - slack);
            }
        }
    }

    private static (double Below, double Above) Slacks(ScaledModel model, ReadOnlySpan<double> point, int control) =>
        (point[model.States + control] - model.Lower[control],
            model.Upper[control] - point[model.States + control]);
}
