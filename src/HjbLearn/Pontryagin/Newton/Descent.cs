namespace HjbLearn.Pontryagin.Newton;

internal enum DescentResult
{
    /// <summary>A stationary path at which the second variation is positive.</summary>
    Minimum,

    /// <summary>The cost keeps falling along directions of negative curvature.</summary>
    Unbounded,

    /// <summary>No further progress, or no finite model.</summary>
    Stuck,
}

/// <summary>
/// Lowers the cost on a fixed mesh from any guess, by sequential quadratic programming. Near a minimum this is Newton's method on
/// Pontryagin's conditions. Elsewhere the model is damped until it is convex and the step is shortened until the merit falls, so,
/// unlike Newton's method, it is not drawn to saddles.
/// </summary>
internal sealed class Descent(ScaledModel model, Budget budget, RiccatiSweep sweep, NewtonStep step)
{
    private const int MaxIterations = 150;
    private const int MaxSaddles = 4;

    /// <summary>A path that gets this many domain widths further out than it began is running away.</summary>
    private const double Runaway = 1e4;

    /// <summary>
    /// Newton steps shorter than this are taken on trust: the merit can rise on a good one (the Maratos effect).
    /// </summary>
    private const double TrustedStep = 0.1;

    /// <summary>A descent that takes more iterations than this is likely to be creeping along a curved valley.</summary>
    private const int Patience = 8;

    private readonly SecondOrderCorrection _restoration = new(model, budget);
    private readonly Merit _merit = new(model);
    private readonly MeshPath _saved = new(model);
    private double _damping, _dampingFloor;

    /// <summary>
    /// How many iterates since the last reset had a second variation that was not positive, or a step that had to be cut hard.
    /// </summary>
    public int TroubledIterates { get; set; }

    /// <summary>When the Riccati solution last blew up.</summary>
    public double ConjugateTime { get; private set; }

    /// <summary>The cost at the minimum, without the barrier.</summary>
    public double Cost { get; private set; }

    /// <param name="path">The guess, and on return the last iterate.</param>
    /// <param name="tolerance">The size of step at which to stop.</param>
    /// <param name="firstBarrier">The barrier's weight to begin with, relative to the mean running cost.</param>
    /// <param name="lastBarrier">Its weight to end with.</param>
    public DescentResult Run(MeshPath path, double tolerance, double firstBarrier, double lastBarrier)
    {
        double mu = 0, finalMu = 0;
        if (model.HasSwitches)
        {
            _merit.Measure(path, withBarrier: false);
            double rate = Math.Max(_merit.Turnover / path.Horizon, 1e-12 * model.CostRate);
            (mu, finalMu) = model.IsBounded ? (firstBarrier * rate, lastBarrier * rate) : (0, 0);
            if (!double.IsFinite(mu))
                return DescentResult.Stuck;
            Barrier.MoveInside(path, mu);
        }

        (_damping, _dampingFloor) = (0, 0);
        _merit.ResetPrices();
        double reach = Runaway * (1 + path.Amplitude());
        bool measured = false, convex = true;
        for (int iteration = 0, saddles = 0, shortSteps = 0; iteration < MaxIterations; iteration++)
        {
            if (!sweep.System.Linearise(path) || Factorise(path, mu, out convex) is not { } smoothing)
                return DescentResult.Stuck;
            step.Compute(path, smoothing.StateDamping);
            if (!double.IsFinite(step.Size))
                return DescentResult.Stuck;

            bool exact = smoothing.ControlDamping == 0;
            (double longest, double barrierSlope) = mu > 0 ? Barrier.Along(path, step) : (1, 0);
            if (!convex && step.Size < tolerance / (10 + smoothing.ControlDamping))
            {
                if (++saddles > MaxSaddles)
                    return DescentResult.Unbounded;
                LeaveSaddle(path, mu);
                measured = false;
                continue;
            }

            double length = longest;
            if (exact && step.Size < (model.KinkCount > 0 ? tolerance : TrustedStep)
                && (shortSteps++ < 5 || step.Size < tolerance))
            {
                step.Apply(path, length);
                measured = false;
            }
            else
            {
                if (!measured)
                    _merit.Measure(path, mu > 0);
                measured = true;
                length = SearchLine(path, longest, mu, step.CostSlope + mu * barrierSlope, exact, iteration >= Patience);
            }

            // A minimum can have a stage right on a kink, where no step is ever small.
            bool caught = model.KinkCount > 0 && convex && length * step.Size < tolerance / 10 && step.Size < 1;
            bool stationary = caught || (exact && length > 0.9 && step.Size < (mu > finalMu ? TrustedStep : tolerance));
            if (stationary && mu <= finalMu)
            {
                _merit.Measure(path, withBarrier: false);
                Cost = _merit.Cost;
                return double.IsFinite(Cost) ? DescentResult.Minimum : DescentResult.Stuck;
            }

            if (stationary)
                (mu, shortSteps) = (Math.Max(finalMu, mu / 10), 0);
            else if (_dampingFloor > 1e10 || (step.StateChange > 1 && path.Amplitude() > reach))
                break;
        }

        return !convex && _merit.Penalty < 1e-2 * _merit.Turnover ? DescentResult.Unbounded : DescentResult.Stuck;
    }

    /// <summary>Sweeps with the least damping that makes the model convex, and returns it; null if none does.</summary>
    private Regularisation? Factorise(MeshPath path, double mu, out bool convex)
    {
        var smoothing = new Regularisation(mu);
        SweepResult result = sweep.Run(path, smoothing);
        convex = result != SweepResult.NotConvex;
        if (!convex)
            (TroubledIterates, ConjugateTime) = (TroubledIterates + 1, path.Times[sweep.FailedInterval]);
        if (result == SweepResult.Convex && _dampingFloor == 0)
            return smoothing;

        double damping = Math.Max(_dampingFloor, convex ? 0 : _damping > 0 ? Math.Max(_damping / 4, 1e-6) : 0.1);
        for (; result != SweepResult.NotFinite && damping < 1e16; damping *= 4)
        {
            smoothing = new Regularisation(mu, _damping = damping, damping * model.CostRate);
            if ((result = sweep.Run(path, smoothing)) == SweepResult.Convex)
                return smoothing;
        }

        return null;
    }

    /// <summary>
    /// Backtracks to a sufficient fall of the merit, and damps the next model if this one was poor. Returns the length taken.
    /// </summary>
    private double SearchLine(MeshPath path, double longest, double mu, double slope, bool exact, bool restore)
    {
        slope = _merit.Reprice(path, step, slope);
        double before = _merit.Total(mu), noise = 1e-13 * _merit.Turnover;
        double first = step.StateChange > 2 ? Math.Min(longest, 2 * Math.Max(1, path.Amplitude()) / step.StateChange) : longest;
        _saved.CopyFrom(path);
        for (double length = first; length > 1e-3 * first; length /= 2.5)
        {
            step.Apply(path, length);
            _merit.Measure(path, mu > 0);
            double bar = before + 1e-4 * length * slope + noise;
            if (_merit.Total(mu) > bar && restore && length * step.StateChange < 3 * TrustedStep && _restoration.Apply(path, mu))
                _merit.Measure(path, mu > 0);
            if (_merit.Total(mu) <= bar)
            {
                if (length < 0.1 * first)
                    (_dampingFloor, TroubledIterates) = (Math.Max(exact ? 0 : 4 * _damping, 0.03), TroubledIterates + 1);
                else if (length == first)
                    _dampingFloor = _dampingFloor > 0.03 ? _dampingFloor / 5 : 0;
                return length;
            }

            path.CopyFrom(_saved);
        }

        _merit.Measure(path, mu > 0);
        _dampingFloor = Math.Max(exact ? 0 : 30 * _damping, 1);
        return 0;
    }

    /// <summary>Steps a fifth of the domain along a direction of negative curvature.</summary>
    private void LeaveSaddle(MeshPath path, double mu)
    {
        sweep.Run(path, new Regularisation(mu));
        step.ComputeDownhillCurve(path);
        if (step.StateChange > 0)
            step.Apply(path, 0.2 / step.StateChange);
        if (mu > 0)
            Barrier.MoveInside(path, mu);
        _dampingFloor = 0;
    }
}
