using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Labelling.Sampled;

/// <summary>The least cost of a start under held controls, with its derivatives.</summary>
/// <param name="Label">Its value, gradient and Hessian.</param>
/// <param name="Violation">
/// The most that it passes a limit by. More than round-off shows that no held control near it keeps them.
/// </param>
internal sealed record SampledOptimum(Sample Label, double Violation);

/// <summary>Solves the problem whose control is held for the sample time. Thread-safe.</summary>
/// <remarks>
/// This is differential dynamic programming (Mayne, 1966) with an interior point for the limits. It finds the minimum that a
/// law's own run leads to.
/// <code>
/// 1. Run the law over the horizon; over an infinite one until it is home, where the discrete regulator's value takes over.
/// 2. Sweep back for Newton's step, damped if the cost is not convex. Run it with its gains, and shorten it until it gains.
/// 3. When a step has little to gain, lessen the barrier, until that no longer shows in the value.
/// </code>
/// </remarks>
internal sealed class SampledSolver(Plant posed)
{
    /// <summary>
    /// A run is home within so many half-widths, and must be so within so many holds. It has at least the third number.
    /// </summary>
    private const double Home = 1e-3, MostStages = 4000, LeastStages = 8;

    /// <summary>The first and the last weight of the barrier, and the price of a row, beside the first run's cost.</summary>
    private const double FirstWeight = 1e-5, LastWeight = 1e-10, Price = 1e4;

    /// <summary>The barrier keeps this share of its weight at each fall.</summary>
    private const double Fall = 0.1;

    /// <summary>
    /// The first run's controls stay this share of their span inside their bounds, where the barrier is gentle.
    /// </summary>
    private const double Inset = 1e-3;

    /// <summary>A step must bring this share of what it foretold (Armijo's rule), and is halved at most so often.</summary>
    private const double Sufficient = 0.1, Halvings = 20;

    /// <summary>The first damping, and the factor by which it grows and falls.</summary>
    private const double LeastDamping = 1e-3, DampingStep = 10;

    private const int MaxIterations = 300;

    private readonly Lazy<SampledModel> _model = new(() => new(posed.Rotated));

    private SampledModel Model => _model.Value;

    /// <summary>The label of an equilibrium, over an infinite horizon; null where it has no discrete regulator.</summary>
    public Sample? AtRest(double[] rest) => posed.OperatingPointAt(rest).HeldRegulator is { } held
        ? Restored(rest, 0, new double[rest.Length], posed.UnscaleHessian(held.Hessian))
        : null;

    /// <summary>Null where the law's run does not come home, or leads to no strict minimum.</summary>
    public SampledOptimum? Solve(double[] start, FeedbackLaw law, CancellationToken cancellationToken)
    {
        if (Run(start, law) is not { } path || Terminal(path.End) is not { } terminal)
            return null;
        double scale =
            Math.Abs(path.RunningCost + terminal(path.End)[0]) + Home * Home * posed.CostScale * posed.SampleTime!.Value;
        bool hasRows = Model.Outputs > posed.DynamicStates + 1;
        ElasticBarrier barrier = new((hasRows ? FirstWeight : LastWeight) * scale, Price * scale), bending = barrier;
        double Merit(SampledPath run) => run.RunningCost + terminal(run.End)[0] + run.Penalty(barrier);
        (var sweep, double damping) = (new SampledSweep(Model, path.Stages), 0);
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            double? gain = sweep.Run(path, terminal(path.End), barrier, bending, damping);
            bool isLast = barrier.Weight < 2 * LastWeight * scale;
            if (gain <= (isLast ? Fall * Fall : 1) * barrier.Weight && damping == 0 && bending == barrier)
            {
                if (isLast)
                    return new(LabelOf(start, path.RunningCost + terminal(path.End)[0], sweep), path.Violation);
                barrier = barrier with { Weight = Fall * barrier.Weight };
                continue;
            }

            // A gain that is lost in the merit's round-off is taken on trust.
            double enough = Merit(path) + Fall * Fall * LastWeight * scale;
            SampledPath? next = gain is null ? null : Enumerable.Range(0, (int)Halvings).Select(k => Math.ScaleB(1, -k))
                .Select(share => (Run: path.Stepped(sweep.Gains, share), Share: share))
                .FirstOrDefault(step => Merit(step.Run) <= enough - Sufficient * step.Share * gain).Run;
            damping =
                next is null ? Math.Max(LeastDamping, DampingStep * damping) : damping > LeastDamping ? damping / DampingStep : 0;
            (path, bending) = (next ?? path, barrier);
        }

        return null;
    }

    private SampledPath? Run(double[] start, FeedbackLaw law)
    {
        (var path, var control, double stages) =
            (new SampledPath(Model, start), new double[posed.Controls], posed.Horizon / posed.SampleTime!.Value);
        bool IsOver() => double.IsFinite(stages) ? path.Stages >= Math.Max(1, Math.Round(stages))
            : path.Stages >= LeastStages && posed.Turns.Wrap(path.End).Zip(posed.Turns.Wrap(posed.RestAt(path.End)!), posed.Units)
                .All(axis => Math.Abs(axis.First - axis.Second) < Home * axis.Third);
        double Inside(double u, int j) =>
            posed.IsFixed(j) ? u : Math.Clamp(u, posed.Lower[j] + Inset * posed.Span(j), posed.Upper[j] - Inset * posed.Span(j));
        while (!IsOver())
        {
            if (path.Stages >= MostStages || !law.TryControl(path.End, control))
                return null;
            path.Hold([.. control.Select(Inside)]);
        }

        return double.IsFinite(path.RunningCost) ? path : null;
    }

    private delegate double[] Jet(ReadOnlySpan<double> x);

    /// <summary>The cost at the end of runs that end near a state, with its gradient and its Hessian.</summary>
    private Jet? Terminal(ReadOnlySpan<double> near)
    {
        if (double.IsFinite(posed.Horizon))
            return x => Model.Terminal.Evaluate(x);
        if (posed.OperatingPointAt(near) is not { HeldRegulator: { } held } point)
            return null;
        Matrix<double> hessian = posed.UnscaleHessian(held.Hessian);
        return x =>
        {
            var way = Vector<double>.Build.Dense(
                [.. x.ToArray().Zip(point.State, (a, b) => a - b).Select((d, a) => d - posed.Turns.Nearest(a, d))]);
            return [way * hessian * way / 2, .. hessian * way, .. hessian.ToRowMajorArray()];
        };
    }

    private Sample LabelOf(double[] start, double value, SampledSweep sweep) => Restored(
        start, value, sweep.Gradient[..start.Length],
        Matrix<double>.Build.Dense(start.Length, start.Length, (i, j) => sweep.Hessian[i * sweep.Gradient.Length + j]));

    /// <summary>A label of the rotated cost as that of the posed one.</summary>
    private Sample Restored(double[] x, double value, double[] gradient, Matrix<double> hessian)
    {
        var label = new Sample(x, value, gradient, (hessian + hessian.Transpose()) / 2);
        return posed.Storage?.Restore(x, value, gradient, [.. label.PackedHessian]) is var (stored, slopes, packed)
            ? new([.. x], stored, [.. slopes], packedHessian: [.. packed])
            : label;
    }
}
