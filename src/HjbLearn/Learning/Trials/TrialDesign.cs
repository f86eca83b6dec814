namespace HjbLearn.Learning.Trials;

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

    /// <summary>
    /// With many states, evenly spread starts are all alike, and a few do. A user's own differ, and a check needs the second.
    /// </summary>
    private const int LeastOwnStarts = 12, LeastOwnChecks = 24;

    /// <summary>A call with at least so many samples gets all the even starts.</summary>
    private const double FullSamples = 192;

    private readonly StartSource _source;
    private readonly NewPoints _points;
    private readonly int _count, _checks;
    private readonly double _even;

    /// <summary>The starts that a list has kept back; null for any other source.</summary>
    private readonly double[][]? _listed;

    public TrialDesign(LearningPlan plan)
    {
        (Plant plant, _source) = (plan.Problem.Plant, plan.TrialStarts);
        _points = new NewPoints(_source, plan.Sampling.Seed ^ SeedMask, plan.Data);

        // A solve and a run both cost the cube of the number of states, or the length of a very long model.
        double work = Math.Pow(plant.States, 3) + 10.0 * plant.Model.Nodes.Length;
        _count = work switch { < 1e4 => 96, < 1e5 => 24, _ => _source.FillsDomain ? 6 : LeastOwnStarts };
        _checks = Math.Clamp(_count, _source.FillsDomain ? 0 : LeastOwnChecks, MaxChecks);
        _even = _count * (plant.Limits is null ? 2 : 8) * Math.Clamp(plan.Samples / FullSamples ?? 1, 0.125, 1);
        _listed = _source.Listed is null ? null : [.. _points.Take(2 * _count + _checks).Select(point => point.State)];
    }

    /// <summary>Whether there are starts to guide and to check by.</summary>
    public bool CanDraw => _listed is null ? Box.Dimension <= DirectionNumbers.MaxDimension : _listed.Length > 1;

    private Box Box => _source.Box;

    /// <summary>How many of the guides, the first, are drawn as any start is. A list gives half of its own.</summary>
    public int EvenGuides => _listed is null ? _count : Math.Min(2 * _count, _listed.Length / 2);

    /// <summary>New starts to guide the learning: half of them spread evenly, and half pushed outwards.</summary>
    public double[][] Guides() => _listed?[..EvenGuides]
        ?? [.. _points.Take(_count).Select(point => point.State), .. Outer(_count).Select(_source.State)];

    /// <summary>The same with the two kinds in turn, so that the first few have both.</summary>
    public double[][] MixedGuides() =>
        [.. Guides().Index().OrderBy(each => each.Index % Math.Max(1, EvenGuides)).Select(each => each.Item)];

    /// <summary>New starts to check a finished law, most of them where it is likely to be worst.</summary>
    /// <remarks>
    /// Most of a polynomial's error lies in a thousandth of the domain, which an even sample of affordable size misses. Two
    /// things point there without a solve, and count alike: the squared HJB residual, and the square of the Chebyshev density,
    /// Π 1/(1 - y²), which grows outwards as a polynomial's freedom does.
    /// </remarks>
    public WeightedState[] Checks(FeedbackLaw law)
    {
        if (_listed is not null)
            return [.. _listed[EvenGuides..].Select(state => new WeightedState(state))];
        DrawnStart[] starts = _points.Take(Candidates);
        var control = new double[law.Problem.ControlCount];
        double[] residuals = Shares(starts.Select(start => start.State).Select(x => law.TryControl(x, control)
            ? 2 * Math.Log(Math.Abs(law.Problem.Plant.Hamiltonian([.. x, .. control], law.Fitted.Gradient(x))
                - (law.Problem.Discount > 0 ? law.Problem.Discount * law.Fitted.Evaluate(x) : 0)))
            : double.NaN));
        double[] edges = Shares(starts.Select(start => -Offsets(start.Coefficients).Sum(y => Math.Log(1 - y * y))));
        return PrioritySampling.Draw(
            [.. starts.Select(start => new WeightedState(start.State))], [.. residuals.Zip(edges, (a, b) => a + b)], _checks);
    }

    /// <summary>
    /// New starts that are spread evenly, to bound the share that fails. A limit is passed from few, so with limits they are
    /// many. Whoever counts out few samples gets fewer. A list has none left.
    /// </summary>
    /// <param name="share">How much of the usual number can be afforded.</param>
    public DrawnStart[] Even(double share) => _listed is null ? _points.Take((int)(share * _even)) : [];

    /// <summary>So many new starts that are spread evenly; of a list, all that guide nothing.</summary>
    public double[][] Fresh(int count) => _listed?[EvenGuides..] ?? [.. _points.Take(count).Select(point => point.State)];

    /// <summary>Each number's share of their sum, from their logarithms. One that is not finite has none.</summary>
    private static double[] Shares(IEnumerable<double> logarithms)
    {
        double[] known = [.. logarithms.Select(each => double.IsFinite(each) ? each : double.MinValue)];
        double largest = known.Max(), total = known.Sum(each => Math.Exp(each - largest));
        return [.. known.Select(each => Math.Exp(each - largest) / total)];
    }

    private double[] Offsets(double[] point) => [.. point.Select((x, axis) => (x - Box.Centre(axis)) / Box.HalfWidth(axis))];

    /// <summary>
    /// Points of the box pushed outwards, where trajectories leave the domain farthest and a fit has the least support: some to
    /// distinct corners, some on to their nearest face, and the rest towards the corners.
    /// </summary>
    private double[][] Outer(int count)
    {
        HashSet<string> corners = [];
        return [.. _points.Take(count).Select(point => point.Coefficients).Select((state, i) =>
        {
            double[] offsets = Offsets(state);
            double farthest = offsets.Max(Math.Abs);
            bool toCorner = corners.Count < count / BoundaryStride && corners.Add(string.Concat(offsets.Select(Math.Sign)));
            bool toFace = state.Length > 1 && i >= count - count / BoundaryStride;
            return offsets
                .Select(offset => toCorner || (toFace && Math.Abs(offset) == farthest) ? double.CopySign(1 - Inset, offset)
                    : toFace ? offset
                    : double.RootN(offset, 3))
                .Select((offset, axis) => Box.Centre(axis) + Box.HalfWidth(axis) * offset).ToArray();
        })];
    }
}
