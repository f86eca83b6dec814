using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Meshes;

/// <summary>
/// How well a mesh resolves a path, judged by the last term of each interval's polynomial: the gap between the stages,
/// extrapolated, and the node that they should meet. A mode that the scheme damps away because it is too fast for the step shows
/// as a large gap.
/// </summary>
internal static class Resolution
{
    /// <summary>A costate is resolved relative to its own size, or to this share of the largest one's if that is more.</summary>
    private const double LeastCostateShare = 0.01;

    /// <summary>Writes each interval's gap in the state as a multiple of the limit, and returns the largest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double OfStates(MeshPath path, double limit, Span<double> gaps)
    {
        int n = path.Model.States;
        Span<double> amplitudes = n <= 256 ? stackalloc double[n] : new double[n];
        double common = 0, worst = 0;
        for (int a = 0; a < n; a++)
            common = Math.Max(common, Math.Min(1, amplitudes[a] = path.Amplitude(a)));
        gaps.Clear();
        for (int a = 0; a < n; a++)
        {
            double inverse = 1 / (limit * Math.Max(common, amplitudes[a]) + MeshPath.Noise * (1 + Math.Abs(path.End[a])));
            for (int k = 0; k < path.Intervals; k++)
            {
                gaps[k] = double.MaxNative(gaps[k], Math.Abs(path.AtLeftNode(k, a) - path.Stage(k, -1)[a]) * inverse);
                worst = double.MaxNative(worst, gaps[k]);
            }
        }

        return worst;
    }

    /// <summary>Raises each interval's gap to that of its costate, and returns the largest.</summary>
    public static double OfCostates(MeshPath path, double limit, double floor, Span<double> gaps)
    {
        ScaledModel model = path.Model;
        int n = model.States;
        var terminal = new double[1 + n + n * n];
        path.Target.TerminalCost(model, path.End, terminal);
        double[] sizes = [.. Enumerable.Range(model.Costate, n).Select(component => path.Extent(component))];
        double common = LeastCostateShare * sizes.Max(), worst = 0;
        for (int k = 0; k < path.Intervals; k++)
        {
            for (int a = 0; a < n; a++)
            {
                double next = k + 1 < path.Intervals ? path.AtLeftNode(k + 1, model.Costate + a) : terminal[1 + a];
                double gap = Math.Abs(next - path.Stage(k + 1, -1)[model.Costate + a]);
                gaps[k] = Math.Max(gaps[k], gap / (limit * Math.Max(common, sizes[a]) + floor + double.Epsilon));
            }

            worst = Math.Max(worst, gaps[k]);
        }

        return worst;
    }
}
