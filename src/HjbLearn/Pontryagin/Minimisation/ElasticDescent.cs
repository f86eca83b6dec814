namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>A few steps of Levenberg and Marquardt's method in which the mesh moves too.</summary>
/// <remarks>
/// A thin front, as where friction lets go, may have to move far in time. On a fixed mesh a Newton step moves it by its own width
/// at most, and the nodes hold it back. Here the length of each interval is an unknown. That adds no trajectory, only other ways
/// to write a step, and the damping picks the shortest: the one that carries the front along with its nodes. A finite horizon is
/// kept by its multiplier, the Hamiltonian, and restored at the end.
/// </remarks>
internal sealed class ElasticDescent
{
    /// <summary>Nodes also drift to where the scheme's error lowers the cost, so a mesh serves for only this many steps.</summary>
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
        path.TimePrice = path.Model.IsInfinite ? 0 : MeanHamiltonian(path);
        _merit.ResetWeights();
        Measurement here = _merit.Measure(path);
        double stiffness = Stiffness * here.AbsoluteCost / path.Intervals;
        int taken = 0;
        for (; taken < Steps; taken++)
        {
            Sweep sweep = _riccati.Run(path, new(0, damping, stiffness));
            while (sweep.Status == SweepStatus.NotConvex && (damping *= 2) < Damping.Greatest)
                sweep = _riccati.Rerun(path, new(0, damping, stiffness));
            if (!sweep.IsConvex || _newton.Compute(path, sweep) is not { Size: < double.PositiveInfinity } step)
                break;
            double share = _lineSearch.Run(path, ref here, step, mu: 0, correct: true).Share;
            damping = Math.Max(LeastDamping, damping * share switch { 1 => 1.0 / 3, > 0.3 => 1.5, _ => Damping.Growth });
        }

        double cost = _merit.Measure(path).Cost + (path.Model.IsInfinite ? 0 : path.TimePrice * path.Model.Plant.Horizon);
        path.TimePrice = 0;
        for (int k = 1; k <= path.Intervals && !path.Model.IsInfinite; k++)
            path.Times[k] = path.Times[k] / path.Horizon * path.Model.Plant.Horizon;
        return taken == Steps ? (cost, damping) : null;
    }

    private static double MeanHamiltonian(MeshPath path)
    {
        int n = path.Model.States;
        var values = new double[n + 1];
        double sum = 0;
        for (int point = 0; point < path.StageCount; point++)
        {
            (int k, int i) = Math.DivRem(point, path.Scheme.Stages);
            path.Model.Values(in path.Stage(k, i)[0], ref values[0]);
            double hamiltonian = values[n] + Vectors.Dot(path.Stage(k, i).Slice(path.Model.Costate, n), values.AsSpan(0, n));
            sum += path.Step(k) * path.Scheme.Weights[i] * hamiltonian;
        }

        return sum / path.Horizon;
    }
}
