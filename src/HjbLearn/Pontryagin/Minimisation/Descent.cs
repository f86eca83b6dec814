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
/// 4. Once a whole undamped step is short, lower the barrier and the smoothing; or stop, if they are at their last level.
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

    /// <summary>The ratio of one level to the next, which a few Newton steps can follow.</summary>
    private const double LevelFall = 10;

    /// <summary>A last iterate obeys the dynamics if its penalty is below this share of its cost.</summary>
    private const double Feasible = 1e-2;

    /// <summary>A reduced sweep may lose this share of the size of step at which the descent stops.</summary>
    private const double ReducedShare = 0.2;

    private readonly ScaledModel _model;
    private readonly Budget _budget;
    private readonly RiccatiSweep _riccati;
    private readonly NewtonStep _newton;
    private readonly Merit _merit;
    private readonly LineSearch _lineSearch;

    public Descent(ScaledModel model, Budget budget, RiccatiSweep riccati)
    {
        (_model, _budget, _riccati, _newton, _merit) = (model, budget, riccati, new(model), new(model));
        _lineSearch = new(model, budget, _merit);
    }

    /// <summary>Descends with every mode free, inside a barrier at the bounds and with the kinks rounded off.</summary>
    /// <param name="path">The guess, and on return the last iterate.</param>
    /// <param name="tolerance">The size of step at which to stop.</param>
    /// <param name="first">The level to begin with: the barrier's weight beside the mean running cost, and the smoothing.</param>
    /// <param name="last">The level to end with.</param>
    /// <param name="smooth">Whether to round off kinks and roots.</param>
    /// <param name="patience">When to give way to a known minimum.</param>
    public DescentResult Run(
        MeshPath path, double tolerance, double first, double last, bool smooth = false, Patience patience = default)
    {
        path.Barrier = 0;
        path.Release();
        if (_model.IsSmoothable)
            path.Smooth(smooth ? first : 0);
        double rate = _model.IsBounded ? Math.Max(_merit.Measure(path).AbsoluteCost / path.Horizon, 1e-12 * _model.CostRate) : 0;
        if (!double.IsFinite(rate))
            return new(DescentOutcome.Stuck, Troubled: false);
        for (int index = 1; index <= path.StageCount && _model.KinkCount > 0; index++)
            path.Point(index)[_model.KinkModes..].Clear();
        if (_model.IsBounded)
            LogBarrier.MoveInside(path, first * rate);
        return Iterate(path, tolerance, rate, _model.IsBounded || path.Smoothing > 0 ? first : last, last, patience);
    }

    /// <summary>
    /// Descends with the modes, the barrier and the smoothing as they are, which is Newton's method with its safeguards.
    /// </summary>
    public DescentResult RunAsItIs(MeshPath path, double tolerance) =>
        Iterate(path, tolerance, path.Barrier, level: 1, last: 1, patience: default);

    private DescentResult Iterate(MeshPath path, double tolerance, double rate, double level, double last, Patience patience)
    {
        _merit.ResetWeights();
        Damping damping = default;
        Measurement here = default;
        double reach = Runaway * (1 + path.Amplitude());
        double? conjugateTime = null;
        bool troubled = false;
        Reduction? reduction = Reduction.For(_model, ReducedShare * tolerance);
        for (int iteration = 0, saddles = 0, trusted = 0; iteration < MaxIterations; iteration++)
        {
            double mu = level * rate;
            Sweep sweep = _riccati.Run(path, new Regularisation(mu), reduction);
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

            // The model holds only within the width of a smoothed kink or a soft limit.
            double trust = TrustedStep * path.Width;
            if (used == 0 && step.Size < trust && (step.Size < tolerance || trusted++ < MaxTrustedSteps))
            {
                step.Apply(path, length = mu > 0 ? LogBarrier.Along(path, step).Length : 1);
                here = default;
            }
            else
            {
                (length, double share) = _lineSearch.Run(path, ref here, step, mu, iteration >= IterationsBeforeCorrections);
                damping = damping.After(used, share);
                troubled |= share is > 0 and < Damping.HardCut;
                if (patience.IsOver(_budget, share > 0 ? _merit.Total(here, mu: 0) : double.PositiveInfinity))
                    return new(DescentOutcome.Abandoned, troubled);
            }

            bool stationary = used == 0 && length > 0.9 && step.Size < (level > last ? TrustedStep : tolerance);
            if (stationary && level <= last)
            {
                double cost = _merit.Measure(path).Cost;
                return double.IsFinite(cost) ? new(DescentOutcome.Minimum, troubled, cost) : new(DescentOutcome.Stuck, troubled);
            }

            if (stationary)
            {
                (level, trusted) = (Math.Max(last, level / LevelFall), 0);
                path.Smooth(path.Smoothing > 0 ? level : 0);
                here = default;
            }
            else if (damping.IsHopeless || (step.StateChange > 1 && path.Amplitude() > reach))
            {
                break;
            }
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
