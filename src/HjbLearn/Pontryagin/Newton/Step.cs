using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// A change of every point of a path. It views the memory of its <see cref="NewtonStep"/>, until that runs again.
/// </summary>
internal readonly unsafe ref struct Step(double* changes, int unknowns)
{
    /// <summary>The largest change of a state, in units of the domain.</summary>
    public double StateChange { get; init; }

    /// <summary>The larger of <see cref="StateChange"/> and the largest change of a costate beside the costates' size.</summary>
    public double Size { get; init; }

    /// <summary>The derivative of the cost along the step.</summary>
    public double CostSlope { get; init; }

    /// <summary>The logarithm of the factor by which each interval grows. Empty on a fixed mesh.</summary>
    public Span<double> Stretches { get; init; }

    /// <summary>The change of a point's state, control and costate.</summary>
    public double* Change(int point) => changes + (long)point * unknowns;

    /// <summary>Moves a path a share of the way, with its costates or without.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(MeshPath path, double length = 1, bool costates = true)
    {
        int moved = costates ? unknowns : path.Model.Costate, pointLength = path.Model.PointLength;
        if (!Stretches.IsEmpty)
            Stretch(path, length);
        fixed (double* points = path.Data)
        {
            for (int point = 1; point <= path.StageCount; point++)
            {
                double* values = points + point * pointLength, change = Change(point);
                for (int a = 0; a < moved; a++)
                    values[a] += length * change[a];
            }
        }
    }

    /// <summary>The rate at which the step lengthens the horizon.</summary>
    public double HorizonChange(MeshPath path)
    {
        double change = 0;
        for (int k = 0; k < Stretches.Length; k++)
            change += path.Step(k) * Stretches[k];
        return change;
    }

    private void Stretch(MeshPath path, double length)
    {
        double before = 0, horizon = path.Horizon;
        for (int k = 0; k < Stretches.Length; k++)
        {
            double stretched = (path.Times[k + 1] - before) * Math.Exp(length * Stretches[k]);
            (before, path.Times[k + 1]) = (path.Times[k + 1], path.Times[k] + stretched);
        }

        for (int k = 1; k <= path.Intervals && path.HasFixedHorizon; k++)
            path.Times[k] = path.Times[k] / path.Horizon * horizon;
    }
}
