using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// What the descent lowers: the cost, plus each state's collocation defects at a price above that state's costate. With such
/// prices a minimum of the merit obeys the dynamics exactly, so the descent may start from a guess that does not.
/// </summary>
internal sealed unsafe class Merit(ScaledModel model)
{
    private readonly double[] _prices = new double[model.States], _defects = new double[model.States];
    private readonly double[] _values = new double[1 + model.States + model.States * model.States];

    public double Cost { get; private set; }

    /// <summary>The cost with every contribution counted as positive: its natural scale.</summary>
    public double Turnover { get; private set; }

    /// <summary>The integral of the barrier, for μ = 1.</summary>
    public double BarrierCost { get; private set; }

    public double Penalty
    {
        get
        {
            double sum = 0;
            for (int a = 0; a < _prices.Length; a++)
                sum += _prices[a] * _defects[a];
            return sum;
        }
    }

    public double Total(double mu) => Cost + Penalty + mu * BarrierCost;

    public void ResetPrices() => Array.Clear(_prices);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Measure(MeshPath path, bool withBarrier)
    {
        int n = model.States, s = path.Scheme.Stages, length = model.PointLength;
        path.Target.TerminalCost(model, path.End, _values);
        double cost = _values[0], turnover = Math.Abs(cost), barrier = 0;
        Array.Clear(_defects);
        fixed (double* points = path.Data, values = _values, defects = _defects, differentiation = path.Scheme.Differentiation)
        {
            for (int k = 0; k < path.Intervals; k++)
            {
                double* left = points + k * s * length;
                double h = path.Step(k);
                for (int i = 0; i < s; i++)
                {
                    double weight = path.Scheme.Weights[i];
                    model.Values(in left[(i + 1) * length], ref *values);
                    cost += h * weight * values[n];
                    turnover += h * weight * Math.Abs(values[n]);
                    barrier += withBarrier ? h * weight * Barrier.Value(model, path.Stage(k, i)) : 0;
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

        (Cost, Turnover, BarrierCost) = (cost, turnover, barrier);
    }

    /// <summary>
    /// Prices the defects for a step along which the rest of the merit has the given slope, and returns the merit's own slope,
    /// which is negative. Prices fall by at most half a step (after Powell), so one wild iterate does not cramp all later ones.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Reprice(MeshPath path, NewtonStep step, double slope)
    {
        for (int a = 0; a < model.States; a++)
        {
            double costate = 0;
            for (int point = 1, place = model.Costate + a; point <= path.StageCount; point++)
                costate = double.MaxNative(costate, Math.Abs(path.Point(point)[place] + step.Change(point)[place]));
            _prices[a] = Math.Max(costate, (_prices[a] + costate) / 2);
        }

        double raise = 1.5 * slope / Penalty;
        for (int a = 0; a < model.States && raise > 1 && double.IsFinite(raise); a++)
            _prices[a] *= raise;
        return slope - Penalty;
    }
}
