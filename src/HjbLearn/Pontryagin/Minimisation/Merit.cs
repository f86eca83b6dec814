using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>The parts of the merit at one path. The defects view the memory of their <see cref="Merit"/>.</summary>
internal readonly ref struct Measurement(double cost, double absoluteCost, double barrier, ReadOnlySpan<double> defects)
{
    public double Cost { get; } = cost;

    /// <summary>The cost with every contribution counted as positive: its natural scale.</summary>
    public double AbsoluteCost { get; } = absoluteCost;

    /// <summary>The integral of the barrier, for μ = 1.</summary>
    public double Barrier { get; } = barrier;

    /// <summary>The sum of each state's collocation defects; empty where nothing was measured.</summary>
    public ReadOnlySpan<double> Defects { get; } = defects;
}

/// <summary>
/// What the descent lowers: the cost and the barrier, plus an ℓ₁ penalty on each state's collocation defects. With weights above
/// the costates the penalty is exact: a minimum of the merit obeys the dynamics, so the descent may start from a guess that does
/// not.
/// </summary>
internal sealed unsafe class Merit(ScaledModel model)
{
    private readonly double[] _weights = new double[model.States], _defects = new double[model.States];
    private readonly double[] _values = new double[1 + model.States + model.States * model.States];

    public double Penalty(in Measurement at) => Vectors.Dot(_weights, at.Defects);

    public double Total(in Measurement at, double mu) => at.Cost + Penalty(at) + mu * at.Barrier;

    public void ResetWeights() => Array.Clear(_weights);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Measurement Measure(MeshPath path, bool withBarrier = false)
    {
        int n = model.States, s = path.Scheme.Stages, length = model.PointLength;
        path.Target.TerminalCost(model, path.End, _values);
        double cost = path.WeightAt(path.Intervals) * _values[0], absolute = Math.Abs(cost), barrier = 0;
        Array.Clear(_defects);
        fixed (double* points = path.Data, values = _values, defects = _defects, differentiation = path.Scheme.Differentiation)
        {
            for (int k = 0; k < path.Intervals; k++)
            {
                double* left = points + k * s * length;
                double h = path.Step(k);
                for (int i = 0; i < s; i++)
                {
                    double weight = path.Scheme.Weights[i] * model.Plant.WeightAfter(path.StageTime(k, i));
                    model.Values(in left[(i + 1) * length], ref *values);
                    cost += h * weight * values[n];
                    absolute += h * weight * Math.Abs(values[n]);
                    barrier += withBarrier ? h * weight * LogBarrier.Value(model, path.Stage(k, i)) : 0;
                    for (int a = 0; a < n; a++)
                    {
                        double defect = h * values[a];
                        for (int j = 0; j < s; j++)
                            defect -= differentiation[i * s + j] * (left[(j + 1) * length + a] - left[a]);
                        defects[a] += weight * Math.Abs(defect);
                    }
                }
            }
        }

        return new(cost, absolute, barrier, _defects);
    }

    /// <summary>
    /// Weighs the defects for a step along which the rest of the merit has the given slope, and returns the merit's own slope,
    /// which is negative if the step's model is convex. A weight falls half way to its costate (Powell's rule), so a wild iterate
    /// does not cramp later ones.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Reweigh(MeshPath path, in Measurement here, in Step step, double slope)
    {
        for (int a = 0; a < model.States; a++)
        {
            double costate = 0;
            for (int point = 1, place = model.Costate + a; point <= path.StageCount; point++)
                costate = double.MaxNative(costate, Math.Abs(path.Point(point)[place] + step.Change(point)[place]));
            _weights[a] = Math.Max(costate, (_weights[a] + costate) / 2);
        }

        return slope - Penalty(here);
    }
}
