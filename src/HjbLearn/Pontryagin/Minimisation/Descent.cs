namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>
/// Lowers the cost on a fixed mesh from any guess. Near a minimum this is Newton's method on Pontryagin's conditions; unlike
/// Newton's method, it is not drawn to saddles.
/// </summary>
/// <remarks>
/// This is line-search sequential quadratic programming with an ℓ₁ merit function (Nocedal and Wright, Numerical Optimization,
/// chapter 18), inside a barrier method for the control bounds (chapter 19). Each iteration does this:
/// <code>
/// 1. Sweep. While the model is not convex, sweep again with more Damping. The Riccati pivots stand in for the inertia test.
/// 2. Compute the step. If it vanishes though the model was not convex, this is a saddle: leave along negative curvature.
/// 3. Take a short undamped step as it is. Shorten any other by a LineSearch, and damp the next if this one was cut hard.
/// 4. Once a whole undamped step is short, lower the barrier; or stop, if the barrier is at its last weight.
/// </code>
/// </remarks>
internal sealed class Descent
{
    /// <summary>Descents that succeed take a few tens of iterations at most, even on swing-ups.</summary>
    private const int MaxIterations = 150;

    /// <summary>After this many saddles in a row, the cost is taken to have no lower bound.</summary>
    private const int MaxSaddles = 4;

    /// <summary>
    /// The move that leaves a saddle, in units of the domain: clear of its flat top, and within the next valley.
    /// </summary>
    private const double SaddleMove = 0.2;

    /// <summary>A path that gets this many domain widths further out than it began is running away.</summary>
    private const double Runaway = 1e4;

    /// <summary>
    /// Newton steps shorter than this are taken on trust, since the merit can rise on a good one (the Maratos effect). A few in
    /// a row converge if any will.
    /// </summary>
    private const double TrustedStep = 0.1;

    private const int MaxTrustedSteps = 5;

    /// <summary>A descent that takes more iterations than this is likely to be creeping along a curved valley.</summary>
    private const int IterationsBeforeCorrections = 8;

    /// <summary>The ratio of one weight of the barrier to the next, which a few Newton steps can follow.</summary>
    private const double BarrierFall = 10;

    /// <summary>A last iterate obeys the dynamics if its penalty is below this share of its cost.</summary>
    private const double Feasible = 1e-2;

    private readonly ScaledModel _model;
    private readonly RiccatiSweep _riccati;
    private readonly NewtonStep _newton;
    private readonly Merit _merit;
    private readonly LineSearch _lineSearch;

    public Descent(ScaledModel model, Budget budget, RiccatiSweep riccati)
    {
        (_model, _riccati, _newton, _merit) = (model, riccati, new(model), new(model));
        _lineSearch = new(model, budget, _merit);
    }

    /// <param name="path">The guess, and on return the last iterate.</param>
    /// <param name="tolerance">The size of step at which to stop.</param>
    /// <param name="firstBarrier">The barrier's weight to begin with, relative to the mean running cost.</param>
    /// <param name="lastBarrier">Its weight to end with.</param>
    public DescentResult Run(MeshPath path, double tolerance, double firstBarrier, double lastBarrier)
    {
        double rate = _model.IsBounded ? Math.Max(_merit.Measure(path).AbsoluteCost / path.Horizon, 1e-12 * _model.CostRate) : 0;
        double mu = firstBarrier * rate, lastMu = lastBarrier * rate;
        if (!double.IsFinite(mu))
            return new(DescentOutcome.Stuck, Troubled: false);
        if (_model.HasSwitches)
            LogBarrier.MoveInside(path, mu);

        _merit.ResetWeights();
        Damping damping = default;
        Measurement here = default;
        double reach = Runaway * (1 + path.Amplitude());
        double? conjugateTime = null;
        bool troubled = false, kinked = _model.KinkCount > 0;
        for (int iteration = 0, saddles = 0, trusted = 0; iteration < MaxIterations; iteration++)
        {
            Sweep sweep = _riccati.Run(path, new Regularisation(mu));
            conjugateTime = sweep.ConjugateTime;
            bool convex = conjugateTime is null;
            troubled |= !convex;
            sweep = Convexify(path, sweep, damping);
            if (!sweep.IsConvex || _newton.Compute(path, sweep) is not { Size: < double.PositiveInfinity } step)
                return new(DescentOutcome.Stuck, troubled);
            double used = sweep.Regularisation.Damping, length;
            damping = used > 0 ? damping with { Last = used } : damping;

            // Damping shortens a step by about its own size, which must not pass for convergence.
            if (!convex && step.Size < tolerance / (10 + used))
            {
                if (++saddles > MaxSaddles)
                    return new(DescentOutcome.Unbounded, troubled, ConjugateTime: conjugateTime);
                LeaveSaddle(path, mu);
                damping = damping with { Floor = 0 };
                here = default;
                continue;
            }

            // Across a kink the model is wrong at any distance, so there only the last step is trusted.
            if (used == 0 && (step.Size < tolerance || (!kinked && step.Size < TrustedStep && trusted++ < MaxTrustedSteps)))
            {
                step.Apply(path, length = mu > 0 ? LogBarrier.Along(path, step).Length : 1);
                here = default;
            }
            else
            {
                (length, double share) = _lineSearch.Run(path, ref here, step, mu, iteration >= IterationsBeforeCorrections);
                damping = damping.After(used, share);
                troubled |= share is > 0 and < Damping.HardCut;
            }

            // A minimum can have a stage right on a kink, where no step is ever small, but every move is.
            bool onKink = kinked && convex && length * step.Size < tolerance / 10 && step.Size < 1;
            bool stationary = onKink || (used == 0 && length > 0.9 && step.Size < (mu > lastMu ? TrustedStep : tolerance));
            if (stationary && mu <= lastMu)
            {
                double cost = _merit.Measure(path).Cost;
                return double.IsFinite(cost) ? new(DescentOutcome.Minimum, troubled, cost) : new(DescentOutcome.Stuck, troubled);
            }

            if (stationary)
                (mu, trusted) = (Math.Max(lastMu, mu / BarrierFall), 0);
            else if (damping.IsHopeless || (step.StateChange > 1 && path.Amplitude() > reach))
                break;
        }

        here = _merit.Measure(path);
        return conjugateTime is not null && _merit.Penalty(here) < Feasible * here.AbsoluteCost
            ? new(DescentOutcome.Unbounded, troubled, ConjugateTime: conjugateTime)
            : new(DescentOutcome.Stuck, troubled);
    }

    /// <summary>Repeats an undamped sweep with the least damping that makes it convex, and no less than the floor.</summary>
    private Sweep Convexify(MeshPath path, Sweep sweep, Damping damping)
    {
        double trial = damping.FirstTrial(sweep.IsConvex);
        for (; trial is > 0 and < Damping.Greatest && sweep.Status != SweepStatus.NotFinite; trial *= Damping.Growth)
        {
            if ((sweep = _riccati.Rerun(path, sweep.Regularisation with { Damping = trial })).IsConvex)
                break;
        }

        return sweep;
    }

    private void LeaveSaddle(MeshPath path, double mu)
    {
        Step step = _newton.NegativeCurvature(path, _riccati.Rerun(path, new Regularisation(mu)));
        if (step.StateChange > 0)
            step.Apply(path, SaddleMove / step.StateChange);
        if (mu > 0)
            LogBarrier.MoveInside(path, mu);
    }
}
