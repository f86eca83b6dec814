namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>Backtracks along a step until the merit has fallen enough, by Armijo's rule.</summary>
/// <remarks>
/// A straight step leaves a curved valley, and the defects that this makes can outweigh the cost that it saves. A second-order
/// correction, the shortest move that removes them, lets such a step be judged by its cost.
/// </remarks>
internal sealed class LineSearch(ScaledModel model, Budget budget, Merit merit)
{
    /// <summary>The share of the predicted fall that a step must achieve: the usual one, which takes nearly any fall.</summary>
    private const double SufficientFall = 1e-4;

    /// <summary>Eight trials, each this much shorter, span a factor of a thousand. Below that, damping does better.</summary>
    private const double Backtrack = 2.5, Shortest = 1e-3;

    /// <summary>A trial moves no state by more than this many times the domain's or the path's own extent.</summary>
    private const double LongestMove = 2;

    /// <summary>Beyond this move, in units of the domain, a second-order correction is itself a guess.</summary>
    private const double CorrectableMove = 0.3;

    /// <summary>So much damping that the cost hardly steers a correction.</summary>
    private const double CorrectionDamping = 30;

    /// <summary>The share of a correction that a reduced sweep may lose. The merit judges what comes of it.</summary>
    private const double CorrectionLoss = 1e-2;

    private readonly Reduction? _reduction = Reduction.For(model, CorrectionLoss);

    // The correction has a sweep and a step of its own, so that the step being searched survives it.
    private readonly RiccatiSweep _riccati = new(model, budget);
    private readonly NewtonStep _newton = new(model);
    private readonly MeshPath _origin = new(model);

    /// <summary>Moves the path, and returns the length taken, also as a share of the first tried: 0 if none served.</summary>
    /// <param name="path">The iterate.</param>
    /// <param name="here">Its measurement, if it has one; and on return that of the new iterate.</param>
    /// <param name="step">The direction.</param>
    /// <param name="mu">The barrier's weight.</param>
    /// <param name="correct">Whether to try second-order corrections, each of which costs as much as an iteration.</param>
    public (double Length, double Share) Run(MeshPath path, ref Measurement here, in Step step, double mu, bool correct)
    {
        (double first, double barrierSlope) = mu > 0 ? LogBarrier.Along(path, step) : (1, 0);
        if (step.StateChange > LongestMove)
            first = Math.Min(first, LongestMove * Math.Max(1, path.Amplitude()) / step.StateChange);
        first = Math.Min(first, WithinReach(path, step));
        if (here.Defects.IsEmpty)
            here = merit.Measure(path, mu > 0);
        double slope = merit.Reweigh(path, here, step, step.CostSlope + mu * barrierSlope);
        double before = merit.Total(here, mu), noise = MeshPath.Noise * here.AbsoluteCost;
        _origin.CopyFrom(path);
        for (double length = first; length > Shortest * first; length /= Backtrack)
        {
            step.Apply(path, length);
            here = merit.Measure(path, mu > 0);
            double bar = before + SufficientFall * length * slope + noise;
            if (merit.Total(here, mu) > bar && correct && length * step.StateChange < CorrectableMove && Correct(path, mu))
                here = merit.Measure(path, mu > 0);
            if (merit.Total(here, mu) <= bar)
                return (length, length / first);
            path.CopyFrom(_origin);
        }

        here = default;
        return (0, 0);
    }

    /// <summary>
    /// The longest share of a step that moves no control without bounds too far, as across a pole of Tan. One that is far out
    /// already may go half as far again.
    /// </summary>
    private unsafe double WithinReach(MeshPath path, in Step step)
    {
        double length = 1;
        for (int j = 0; j < model.Plant.Reach?.Length; j++)
        {
            int place = model.States + j;
            for (int index = 1; index <= path.StageCount && double.IsInfinity(model.Upper[j] - model.Lower[j]); index++)
            {
                double room = Math.Max(model.Plant.Reach[j], Math.Abs(path.Point(index)[place] - model.Plant.Trim[j]) / 2);
                length = Math.Min(length, room / Math.Abs(step.Change(index)[place]));
            }
        }

        return length;
    }

    private bool Correct(MeshPath path, double mu)
    {
        Sweep sweep = _riccati.Run(path, new Regularisation(mu, CorrectionDamping), _reduction);
        if (!sweep.IsConvex)
            return false;
        Step step = _newton.Compute(path, sweep);
        step.Apply(path, mu > 0 ? LogBarrier.Along(path, step).Length : 1, costates: false);
        return true;
    }
}
