namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>A few steps of Levenberg and Marquardt's method in which the mesh moves too.</summary>
/// <remarks>
/// A thin front, as where friction lets go, may have to move far in time. On a fixed mesh a Newton step moves it by its own width
/// at most, and the nodes hold it back. Here the length of each interval is an unknown. That adds no trajectory, only other ways
/// to write a step, and the damping picks the shortest: the one that carries the front along with its nodes.
/// </remarks>
internal sealed class ElasticDescent
{
    /// <summary>
    /// Nodes also drift to where the scheme's error lowers the cost, so a mesh serves for only this many steps.
    /// </summary>
    private const int Steps = 6;

    /// <summary>An interval's stiffness, beside its share of the cost. From 3 to 10 serve alike.</summary>
    private const double Stiffness = 5;

    /// <summary>Without any damping the ways to write a step would all be equal, and rounding would choose.</summary>
    private const double LeastDamping = 1e-3;

    private readonly RiccatiSweep _riccati;
    private readonly NewtonStep _newton;
    private readonly Merit _merit;
    private readonly LineSearch _lineSearch;

    public ElasticDescent(ScaledModel model, Budget budget, RiccatiSweep riccati)
    {
        (_riccati, _newton, _merit) = (riccati, new(model), new(model));
        _lineSearch = new(model, budget, _merit);
    }

    /// <summary>Moves a path, and returns its cost and the damping to go on with. Null where it has no finite model.</summary>
    public (double Cost, double Damping)? Run(MeshPath path, double damping)
    {
        _merit.ResetWeights();
        Measurement here = _merit.Measure(path, path.Barrier > 0);
        double stiffness = Stiffness * here.AbsoluteCost / path.Intervals, costRate = here.AbsoluteCost / path.Horizon;
        for (int taken = 0; taken < Steps; taken++)
        {
            Sweep sweep = _riccati.Run(path, new(path.Barrier, damping, stiffness));
            while (sweep.Status == SweepStatus.NotConvex && (damping *= 2) < Damping.Greatest)
                sweep = _riccati.Rerun(path, sweep.Regularisation with { Damping = damping });
            if (sweep.IsConvex && path.HasFixedHorizon)
                sweep = KeepHorizon(path, sweep, costRate);
            if (!sweep.IsConvex || _newton.Compute(path, sweep) is not { Size: < double.PositiveInfinity } step)
                return null;
            double share = _lineSearch.Run(path, ref here, step, path.Barrier, correct: true).Share;
            damping = Math.Max(LeastDamping, damping * share switch { 1 => 1.0 / 3, > 0.3 => 1.5, _ => Damping.Growth });
        }

        return (_merit.Measure(path).Cost, damping);
    }

    /// <summary>The step is affine in the price of time, so two prices show the one at which the horizon stays.</summary>
    private Sweep KeepHorizon(MeshPath path, Sweep sweep, double price)
    {
        Regularisation free = sweep.Regularisation;
        double first = _newton.Compute(path, sweep).HorizonChange(path);
        double second = _newton.Compute(path, _riccati.Rerun(path, free with { TimePrice = price })).HorizonChange(path);
        return _riccati.Rerun(path, free with { TimePrice = price * first / (first - second) });
    }
}
