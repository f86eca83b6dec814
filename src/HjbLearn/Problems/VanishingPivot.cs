namespace HjbLearn.Problems;

/// <summary>Searches the domain for a point where the matrix of a linear solve is singular.</summary>
/// <remarks>
/// There a pivot is 0. That of a mass matrix as a rule only touches 0, as r² does in polar coordinates, and keeps its sign. So
/// the least pivot, each against its usual size, is minimised by a compass search from the worst of some probes.
/// </remarks>
internal static class VanishingPivot
{
    private const int Probes = 128, Starts = 8;

    /// <summary>A search halves its stride some forty times, with a few sweeps of the axes between.</summary>
    private const int MaxSweeps = 200;

    /// <summary>A pivot at this share of its median has vanished. A search can get so near even to a simple root.</summary>
    private const double Vanished = 1e-10;

    /// <summary>The first and the last stride, in half-widths.</summary>
    private const double LongestStride = 0.25, ShortestStride = 1e-14;

    /// <summary>The state and the control at such a point; null if none is found.</summary>
    public static double[]? Find(Plant plant)
    {
        Tape written = plant.Written;
        int[] marked = [.. written.Nodes.Where(node => node.Op == Op.Pivot).Select(node => node.A)];
        if (marked.Length == 0)
            return null;
        var g = new ExprGraph();
        int[] pivots = g.Inline(written with { Outputs = [.. marked] }, g.Inputs(0, written.InputCount));
        int[] axes = [.. g.InputsOf(pivots).Where(axis => axis < plant.States)];
        Kernel kernel = g.Compile(written.InputCount, pivots);
        double[] Sizes(double[] point)
        {
            var values = new double[pivots.Length];
            kernel(in point[0], ref values[0]);
            return Array.ConvertAll(values, Math.Abs);
        }

        double[][] probes = [.. Enumerable.Range(0, Probes).Select(plant.Probe)], sizes = [.. probes.Select(Sizes)];
        double[] usual = [.. pivots.Select((_, k) => sizes.Select(at => at[k]).Order().ElementAt(Probes / 2))];
        double Least(double[] point) =>
            Sizes(point).Zip(usual, (size, median) => size == 0 ? 0 : size / median).Aggregate(1.0, double.MinNumber);
        return probes.OrderBy(Least).Take(Starts).Select(start => Descend(Least, start, axes, plant.Domain))
            .FirstOrDefault(point => Least(point) <= Vanished);
    }

    private static double[] Descend(Func<double[], double> function, double[] point, int[] axes, Box domain)
    {
        (double least, double stride) = (function(point), LongestStride);
        for (int sweep = 0; sweep < MaxSweeps && stride > ShortestStride && least > 0; sweep++)
        {
            double before = least;
            foreach ((int axis, int side) in axes.SelectMany(axis => new[] { (axis, -1), (axis, 1) }))
            {
                double[] next = [.. point];
                double moved = point[axis] + side * stride * domain.HalfWidth(axis);
                next[axis] = Math.Clamp(moved, domain.Lower[axis], domain.Upper[axis]);
                if (function(next) is var value && value < least)
                    (point, least) = (next, value);
            }

            stride /= least < before ? 1 : 2;
        }

        return point;
    }
}
