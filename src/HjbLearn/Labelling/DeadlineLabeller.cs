namespace HjbLearn.Labelling;

/// <summary>The labels of V(x, t), from those of a <see cref="TimeToGo"/>. Guides stay in the terms of that.</summary>
internal sealed class DeadlineLabeller : ILabeller
{
    /// <summary>A rough sample lies up to so many half-widths beside its trajectory, as a modest disturbance leaves a plant.</summary>
    private const double Disturbance = 0.1;

    private readonly TimeToGo _stretch;
    private readonly ContinuousLabeller _inner;

    public DeadlineLabeller(ControlProblem problem, SolverOptions options)
    {
        (Problem, _stretch) = (problem, new(problem.Plant));
        _inner = new(new(new(_stretch.Plant), options));
    }

    public ControlProblem Problem { get; }

    public double Tolerance => _inner.Tolerance;

    public double Slack => _inner.Slack;

    public int ThreadsThatFit => _inner.ThreadsThatFit;

    public (ISolution? Solution, string? Failure) Search(
        double[] start, bool hessian, CancellationToken cancellationToken, KnownRun? run = null)
    {
        if (start[^1] >= Problem.Horizon)
            return (null, "It is not before the deadline.");
        (ISolution? found, string? failure) = _inner.Search(_stretch.Start(start), hessian, cancellationToken, run);
        return (Wrap(start, found), failure);
    }

    public ISolution? Follow(double[] start, KnownRun run, double tolerance, CancellationToken cancellationToken) =>
        Wrap(start, _inner.Follow(_stretch.Start(start), run, tolerance, cancellationToken));

    public ISolution? Undercut(double[] start, double value, Guide? own, Guide[] offered, bool hessian, CancellationToken token) =>
        Wrap(start, _inner.Undercut(_stretch.Start(start), value, own, offered, hessian, token));

    public (Sample? Label, string? Failure) AtRest(double[] rest, CancellationToken cancellationToken) =>
        (null, "A problem with a deadline has no equilibrium.");

    public Turns FindTurns(CancellationToken cancellationToken) => Problem.Plant.Turns;

    public double[] Position(double[] start) => _inner.Position(_stretch.Start(start));

    private Found? Wrap(double[] start, ISolution? found) => found is not { Label: var label } ? null : new(
        this, found,
        new([.. start], label.Value, [.. _stretch.Without(label.Gradient.ToArray())],
            packedHessian: [.. _stretch.WithoutInHessian(label.PackedHessian.AsSpan())]));

    private sealed record Found(DeadlineLabeller Labeller, ISolution Inner, Sample Label) : ISolution
    {
        public Guide Guide => Inner.Guide;

        public bool HasRivals => Inner.HasRivals;

        public IEnumerable<Sample> Along(int count, bool hessians, CancellationToken cancellationToken) =>
            Beside(count, distance: 0, hessians, cancellationToken);

        public IEnumerable<Sample> RoughlyAlong(int most, double spacing, double tolerance, CancellationToken token) =>
            Beside(most - 1, Disturbance, hessians: true, token);

        /// <summary>
        /// The times are spread over the <see cref="TimeScale"/> as Chebyshev's points are, with a shift for each trajectory.
        /// </summary>
        private IEnumerable<Sample> Beside(int count, double distance, bool hessians, CancellationToken token)
        {
            (Plant plant, double[] start) = (Labeller.Problem.Plant, [.. Label.State]);
            (var scale, int key) = (new TimeScale(plant), PositionHash.Key(start));
            for (int i = 0; i < count; i++)
            {
                double time = scale.TimeAt(start[^1], (1 - Math.Cos(Math.PI * (i + PositionHash.Uniform(-1, key)) / count)) / 2);
                double[] point = Labeller._stretch.Without(Guide.At(Labeller._stretch.Stretched(time, start)))[..plant.States];
                for (int a = 0; a < plant.DynamicStates; a++)
                    point[a] += distance * plant.Domain.HalfWidth(a) * (2 * PositionHash.Uniform(i * plant.States + a, key) - 1);
                start.AsSpan(plant.DynamicStates).CopyTo(point.AsSpan(plant.DynamicStates));
                point[^1] = time;
                if (time > start[^1] && Labeller.Search(point, hessians, token).Solution is { } found)
                    yield return found.Label.OnTrajectory(Label.Trajectory, time - start[^1]);
            }
        }
    }
}
