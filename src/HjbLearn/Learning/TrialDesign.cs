namespace HjbLearn.Learning;

/// <summary>Chooses the states that laws are measured at and tried from. None is among the supplied samples by chance.</summary>
internal sealed class TrialDesign
{
    /// <summary>A state this many half-widths from the centre counts as on a face, as the starts put there do.</summary>
    public const double Edge = 1 - 10 * Inset;

    /// <summary>Sets the trial's points apart from the training starts of the same seed.</summary>
    private const int SeedMask = 0x5BD1E995;

    /// <summary>How far inside a face its starts lie, in half-widths. A model is often singular on the face itself.</summary>
    private const double Inset = 1e-4;

    /// <summary>One in so many of the outer starts is a corner, and as many lie on faces.</summary>
    private const int BoundaryStride = 6;

    /// <summary>Drawn by their importance, so many starts fix the held-out error to some tens of percent.</summary>
    private const int MaxChecks = 64;

    /// <summary>They are drawn from so many states, which hold a few from any thousandth of the domain.</summary>
    private const int Candidates = 4096;

    private readonly Box _domain;
    private readonly NewPoints _points;
    private readonly int _count;

    public TrialDesign(ControlProblem problem, int seed, Dataset? supplied)
    {
        (_domain, _points) = (problem.Plant.Domain, new NewPoints(problem.Plant.Domain, seed ^ SeedMask, supplied));

        // A solve and a run both cost the cube of the number of states, or the length of a very long model.
        double work = Math.Pow(problem.Plant.States, 3) + 10.0 * problem.Plant.Model.Nodes.Length;
        _count = work switch { < 1e4 => 96, < 1e5 => 24, _ => 6 };
    }

    /// <summary>New starts to guide the repairs: half of them spread evenly, and half pushed outwards.</summary>
    /// <param name="divisor">The usual number is divided by this.</param>
    public double[][] Guides(int divisor = 1) => [.. Even(_count / divisor), .. Outer(_count / divisor)];

    /// <summary>New starts to check a finished law, most of them where it is likely to be worst.</summary>
    public WeightedState[] Checks(FeedbackLaw law) => ImportanceSampler.Draw(law, Even(Candidates), Math.Min(_count, MaxChecks));

    private double[][] Even(int count) => [.. _points.Take(count).Select(point => point.State)];

    /// <summary>
    /// States pushed outwards, where trajectories leave the domain farthest and a fit has the least support: some to
    /// distinct corners, some on to their nearest face, and the rest towards the corners.
    /// </summary>
    private double[][] Outer(int count)
    {
        HashSet<string> corners = [];
        return [.. Even(count).Select((state, i) =>
        {
            double[] offsets = [.. state.Select((x, axis) => (x - _domain.Centre(axis)) / _domain.HalfWidth(axis))];
            double farthest = offsets.Max(Math.Abs);
            bool toCorner = corners.Count < count / BoundaryStride && corners.Add(string.Concat(offsets.Select(Math.Sign)));
            bool toFace = state.Length > 1 && i >= count - count / BoundaryStride;
            return offsets
                .Select(offset => toCorner || (toFace && Math.Abs(offset) == farthest) ? double.CopySign(1 - Inset, offset)
                    : toFace ? offset
                    : double.RootN(offset, 3))
                .Select((offset, axis) => _domain.Centre(axis) + _domain.HalfWidth(axis) * offset).ToArray();
        })];
    }
}
