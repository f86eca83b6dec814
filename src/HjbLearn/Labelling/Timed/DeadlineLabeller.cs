namespace HjbLearn.Labelling.Timed;

/// <summary>The labels of V(x, t), from those of a <see cref="TimeToGo"/>. Guides stay in the terms of that.</summary>
/// <remarks>
/// Under a hold V is known only at the samples. Its slope in the time is that of holds which all shorten alike.
/// </remarks>
internal sealed class DeadlineLabeller : ILabeller
{
    /// <summary>
    /// A rough sample lies beside its trajectory, as a disturbance leaves a plant: by up to the first number of half-widths, or
    /// by what costs as much as the second would at the start, if that is less. Near a steep end it is far less.
    /// </summary>
    private const double Disturbance = 0.1, AsDear = 0.3;

    /// <summary>The share of the rough samples that are moved so is this over the number of states.</summary>
    private const double MovedStates = 1.5;

    /// <summary>A label within this share of the job after its start would only leave a sliver in the mesh.</summary>
    private const double Earliest = 1e-4;

    /// <summary>A job of more samples is labelled with so many longer holds.</summary>
    private const int MostStages = 1024;

    private readonly TimeToGo _stretch;
    private readonly ILabeller _inner;

    public DeadlineLabeller(ControlProblem problem, SolverOptions options)
    {
        Problem = problem;
        _stretch = new(Plant, Plant.Stepping is null ? null : Stages(0));
        double[] Scattered(int index) => Start(Plant.AtStart(Plant.ScatteredState(index)));
        _inner = Plant.Stepping is null
            ? new ContinuousLabeller(new(_stretch, options))
            : new SampledLabeller(new(_stretch.Plant), options) { Scattered = Scattered };
    }

    public ControlProblem Problem { get; }

    public double Tolerance => _inner.Tolerance;

    public double Slack => _inner.Slack;

    public int ThreadsThatFit => _inner.ThreadsThatFit;

    private Plant Plant => Problem.Plant;

    public (ISolution? Solution, string? Failure) Search(
        double[] start, bool hessian, CancellationToken cancellationToken, KnownRun? run = null)
    {
        if (start[^1] >= Problem.Horizon)
            return (null, "It is not before the deadline.");
        (ISolution? found, string? failure) = _inner is SampledLabeller sampled
            ? sampled.Search(Start(start), Stages(start[^1]), isFirstFree: true, cancellationToken)
            : _inner.Search(Start(start), hessian, cancellationToken);
        return (Wrap(start, found), failure);
    }

    /// <summary>
    /// The least cost of a run whose first move is from the trim, with points of its path, each followed by its control. Null
    /// where there is none.
    /// </summary>
    public (double Cost, double[][] Path)? Least(double[] start, CancellationToken token)
    {
        const int Points = 32;
        Found? found = Wrap(start, (_inner is SampledLabeller sampled
            ? sampled.Search(Start(start), Stages(start[^1]), isFirstFree: false, token)
            : _inner.Search(Start(start), hessian: false, token)).Solution);
        return found is null ? null : (found.Label.Value,
            [.. Enumerable.Range(0, Points).Select(i => found.At(double.Lerp(start[^1], Plant.Horizon, (double)i / Points)))]);
    }

    /// <summary>A run has the job's own time, and so is no guess for the problem that is solved.</summary>
    public ISolution? Follow(double[] start, KnownRun run, double tolerance, CancellationToken cancellationToken) =>
        Search(start, hessian: false, cancellationToken).Solution;

    public ISolution? Undercut(
        double[] start, double value, Guide? own, Guide[] offered, bool hessian, CancellationToken token) =>
        Wrap(start, _inner.Undercut(Start(start), value, own, offered, hessian, token));

    public (Sample? Label, string? Failure) AtRest(double[] rest, CancellationToken cancellationToken) =>
        (null, "A problem with a deadline has no equilibrium.");

    public Turns FindTurns(CancellationToken cancellationToken) => Plant.Turns;

    public double[] Position(double[] start) => _inner.Position(Start(start));

    private int Stages(double time) => Math.Min(TimeToGo.SamplesAfter(Plant, time), MostStages);

    /// <summary>The solver's horizon, for a start at some time.</summary>
    private double Span(double time) => _stretch.Plant.SampleTime is { } length ? Stages(time) * length : Plant.Horizon;

    private double[] Start(double[] point) => _stretch.Start(point, Span(point[^1]));

    private Found? Wrap(double[] start, ISolution? found) =>
        found is null ? null : new(this, found, Restated(start, found.Label, Span(start[^1])));

    private Sample Restated(double[] point, Sample label, double span)
    {
        (double value, double[] gradient, double[] hessian) =
            _stretch.Label(label.Value, label.Gradient.AsSpan(), label.PackedHessian.AsSpan(), span);
        return new([.. point], value, [.. gradient], packedHessian: [.. hessian]);
    }

    private sealed record Found(DeadlineLabeller Labeller, ISolution Inner, Sample Label) : ISolution
    {
        public Guide Guide => field ??= Inner.Guide;

        public bool HasRivals => Inner.HasRivals;

        public IEnumerable<Sample> Along(int count, bool hessians, CancellationToken cancellationToken) =>
            Along(count, tolerance: null, hessians, cancellationToken);

        /// <summary>
        /// Some are moved beside the trajectory. Each takes a solve of its own, so they are few where that is dear.
        /// </summary>
        public IEnumerable<Sample> RoughlyAlong(int most, double spacing, double tolerance, CancellationToken token)
        {
            (Plant plant, int key) = (Labeller.Plant, PositionHash.Key([.. Label.State]));
            foreach ((int i, Sample on) in Along(most, tolerance, hessians: true, token).Index())
            {
                double Moved(double x, int a) => a >= plant.DynamicStates ? x : x + plant.Domain.HalfWidth(a)
                    * double.MinNumber(Disturbance, AsDear * Math.Sqrt(Math.Abs(Curvature(Label, a) / Curvature(on, a))))
                    * (2 * PositionHash.Uniform(i * plant.States + a, key) - 1);
                ISolution? beside = PositionHash.Uniform(-2 - i, key) * plant.DynamicStates < MovedStates
                    ? Labeller.Search(plant.Turns.Wrap([.. on.State.Select(Moved)]), hessian: true, token).Solution
                    : null;
                yield return beside?.Label.From(on.Origin) ?? on;
            }
        }

        /// <summary>About the point of its trajectory at a time, and then the control.</summary>
        public double[] At(double time)
        {
            (TimeToGo stretch, double start) = (Labeller._stretch, Label.State[^1]);
            double[] own = Guide.At(Labeller.Span(start) * (time - start) / (stretch.Timed.Horizon - start));
            int n = stretch.Timed.DynamicStates;
            return [.. own[..n], .. Label.State[n..^1], time, .. own[stretch.Plant.States..]];
        }

        /// <summary>
        /// The times are Chebyshev's points, with a shift for each trajectory: in the <see cref="TimeScale"/>, or for half of
        /// them in the time itself. Under a hold they are the same few samples for all, since each number of stages has a solver
        /// of its own.
        /// </summary>
        private IEnumerable<Sample> Along(int count, double? tolerance, bool hessians, CancellationToken token)
        {
            (Plant plant, double start) = (Labeller.Plant, Label.State[^1]);
            (var scale, int key) = (new TimeScale(plant), PositionHash.Key([.. Label.State]));
            double shift = plant.SampleTime is null ? PositionHash.Uniform(-1, key) : 1, pace = 1 - start / plant.Horizon;
            double[] times = [.. Enumerable.Range(0, count).Select(i => (1 - Math.Cos(Math.PI * (i + shift) / count)) / 2)
                .Select(share => plant.SampleTime is { } h ? h * Math.Floor(scale.TimeAt(start, share) / h)
                    : key % 2 == 0 ? double.Lerp(start, scale.TimeAt(start, 1), share)
                    : scale.TimeAt(start, share))
                .Where(time => time > start + Earliest * plant.Horizon).Distinct()];
            Sample Restated(Sample own) => Labeller.Restated(
                [.. Labeller._stretch.Without(own.State.ToArray()), start + pace * own.Time], own, plant.Horizon - own.Time);
            IEnumerable<Sample?> labels = Labeller._inner is ContinuousLabeller continuous
                ? continuous.At(Inner, [.. times.Select(t => (t - start) / pace)], tolerance, hessians, token).Select(Restated)
                : times.Select(time => Labeller.Search(At(time)[..plant.States], hessians, token).Solution?.Label);
            return labels.OfType<Sample>().Select(label => label.OnTrajectory(Label.Trajectory, label.State[^1] - start));
        }

        private static double Curvature(Sample label, int axis) =>
            label.PackedHessian[PackedSymmetric.Index(axis, axis, label.State.Length)];
    }
}
