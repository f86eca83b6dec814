using System.Collections.Concurrent;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Labelling.Sampled;

/// <summary>The least cost of a start under held controls, with its derivatives.</summary>
/// <param name="Label">Its value, gradient and Hessian.</param>
/// <param name="Solved">Its plan. A violation of more than round-off shows that no held control near it keeps the limits.</param>
internal sealed record SampledOptimum(Sample Label, SolvedPlan Solved)
{
    public double Violation => Solved.Violation;
}

/// <summary>Solves the problem whose control is held for the sample time, with a <see cref="PlanSolver"/>. Thread-safe.</summary>
/// <remarks>
/// <code>
/// 1. Solve from some guesses on a rough model, and keep the best.
/// 2. Over an infinite horizon, go on with four times the stages until the cost at their end no longer matters.
/// 3. Solve that plan again on an exact model. One more sweep gives V's gradient and Hessian.
/// </code>
/// </remarks>
internal sealed class SampledSolver
{
    /// <summary>An infinite horizon has so many stages at first, and at most.</summary>
    private const int FirstStages = 64, MostStages = 16_384, Growth = 4;

    /// <summary>
    /// The regulator's value errs by about the power 3/2 of its share of the cost, so that may be the first number. A cost that
    /// is only discounted must have fallen to the second.
    /// </summary>
    private const double TailShare = 1e-4, Discounted = 1e-7;

    /// <summary>A plan that passes a limit by more on the rough model does so on any.</summary>
    private const double PlainlyPassed = 0.01;

    public static readonly PlanAccuracy Roughly = new(1e-5, Limits.Tolerance / 4, 0), Exactly = new(1e-12, 1e-8, 0);

    private readonly Plant _posed, _plant;
    private readonly Lazy<StageModel> _rough, _exact;
    private readonly Lazy<PlanTail?> _atRest;
    private readonly Lazy<PlanTail> _tail;
    private readonly ConcurrentDictionary<(bool IsExact, int Stages), Lazy<PlanMachine>> _machines = [];

    /// <param name="posed">It has a sample time.</param>
    public SampledSolver(Plant posed)
    {
        (_posed, _plant) = (posed, posed.Rotated);
        _rough = new(() => new(_plant, PlanSchemes.For(_plant, PlanSchemes.Sound), variesParameters: true));
        _exact = new(() =>
            _plant.IsDiscrete ? _rough.Value : new(_plant, PlanSchemes.For(_plant, PlanSchemes.Exact), true, isExact: true));
        _atRest = new(() => _plant.Equilibrium is null ? null
            : PlanTail.AtRest(_plant.Parameters == 0 ? _exact.Value : new(_plant, _exact.Value.Scheme, isExact: true)));
        _tail = new(() => (IsEndless ? _atRest.Value : null) ?? PlanTail.Terminal(_plant));
    }

    /// <summary>See <see cref="PlanTail.AtRest"/>.</summary>
    public PlanTail? RegulatorTail => _atRest.Value;

    /// <summary>The samples of a finite horizon; those that the search of an infinite one begins with.</summary>
    public int Stages => StagesOf(_plant, _plant.SampleTime!.Value);

    private bool IsEndless => double.IsInfinity(_plant.Horizon);

    public static int StagesOf(Plant plant, double hold) =>
        double.IsInfinity(plant.Horizon) ? FirstStages : (int)Math.Max(1, Math.Round(plant.Horizon / hold));

    /// <summary>Step 1 for one guess.</summary>
    /// <param name="start">The state, followed by any parameters.</param>
    /// <param name="guess">The guess.</param>
    /// <param name="isFirstFree">Whether the first move is free, as it is in V. Otherwise it is from the trim.</param>
    /// <param name="token">Stops the solve.</param>
    /// <param name="stages">The plan's; null for <see cref="Stages"/>.</param>
    public SolvedPlan Try(double[] start, Guess guess, bool isFirstFree, CancellationToken token, int? stages = null)
    {
        PlanMachine machine = Machine(isExact: false, stages ?? Stages);
        return machine.Improve(PointOf(start), machine.Seed(PointOf(start), guess), isFirstFree, token);
    }

    /// <summary>
    /// Step 1 by way of fewer stages. A guess that runs wild over a long horizon ends in a poor minimum, such as a pendulum's
    /// with turns to spare; a short plan has no time for those.
    /// </summary>
    public SolvedPlan Grow(double[] start, Guess guess, int stages, bool isFirstFree, CancellationToken token) =>
        Again(start, Try(start, guess, isFirstFree, token, stages), Machine(isExact: false, Stages), token);

    /// <summary>Step 2, and step 3 if it is wanted. A plan that fails is returned as it is.</summary>
    public SolvedPlan Finish(double[] start, SolvedPlan solved, bool isExact, CancellationToken token)
    {
        bool IsHopeful() => double.IsFinite(solved.Cost) && solved.Violation < PlainlyPassed;
        while (IsHopeful() && !HasEnded(solved.Point(solved.Stages), solved.Stages, solved.Cost))
        {
            if (solved.Stages >= MostStages)
                return solved with { HasConverged = false };
            solved = Again(start, solved, Machine(isExact: false, Growth * solved.Stages), token);
        }

        return isExact && IsHopeful() && solved.HasConverged
            ? Again(start, solved, Machine(isExact: true, solved.Stages), token)
            : solved;
    }

    /// <summary>
    /// The minimum that a law's own run leads to. Null where that does not come home, or leads to no strict one.
    /// </summary>
    public SampledOptimum? Solve(double[] start, FeedbackLaw law, CancellationToken token)
    {
        (StageModel model, List<double[]> run, double paid) = (_exact.Value, [], 0);
        (double[] point, var flow, int all) = (PointOf(start), new double[model.Flow.Tape.Outputs.Length], start.Length);
        for (int stages = Stages; run.Count < stages; stages *= run.Count < stages || HasEnded(point, stages, paid) ? 1 : Growth)
        {
            if (stages > Math.Max(Stages, MostStages / Growth) || !law.TryControl(point.AsSpan(0, all), point.AsSpan(all)))
                return null;
            run.Add([.. point]);
            for (int s = 0; s < model.Segments; s++)
            {
                model.Flow.Kernel(in point[0], ref flow[0]);
                (point, paid) = (flow[^point.Length..], paid + flow[0]);
            }
        }

        PlanMachine machine = Machine(isExact: true, run.Count);
        double[] plan = machine.Seed(PointOf(start), new(IsAtRest: false, HasGains: false));
        foreach ((int k, double[] visited) in run.Index())
            visited.AsSpan(all).CopyTo(plan.AsSpan(machine.Layout.ControlAt(k)));
        SolvedPlan solved = machine.Improve(PointOf(start), plan, isFirstFree: true, token);
        return solved.Violation > PlainlyPassed ? new(new(start, solved.Cost), solved) : Label(start, solved);
    }

    /// <summary>The label of an equilibrium, from the regulator's guess alone; null where it has none.</summary>
    public Sample? AtRest(double[] rest, CancellationToken token) =>
        Label(rest,
            Finish(rest, Try(rest, new(IsAtRest: true, HasGains: true), isFirstFree: true, token), isExact: true, token))?.Label;

    /// <summary>
    /// Null unless the plan has converged to a minimum. A label of a rotated cost is given as that of the posed one.
    /// </summary>
    public SampledOptimum? Label(double[] start, SolvedPlan solved)
    {
        if (!solved.HasConverged || solved.Machine.Derivatives(solved) is not { } jets)
            return null;
        (int all, int size) = (start.Length, solved.Machine.Layout.Model.Size);
        var label = new Sample(
            start, solved.Cost, jets.AsSpan(0, all), Matrix<double>.Build.Dense(all, all, (i, j) => jets[size * (1 + i) + j]));
        return new(
            _posed.Storage?.Restore(
                start, label.Value, [.. label.Gradient], [.. label.PackedHessian]) is var (value, slopes, packed)
                ? new([.. start], value, [.. slopes], packedHessian: [.. packed])
                : label,
            solved);
    }

    /// <summary>
    /// Beyond the stages that a plan has, gains hold the plant at the nearest equilibrium, or else where it is.
    /// </summary>
    private SolvedPlan Again(double[] start, SolvedPlan solved, PlanMachine machine, CancellationToken token)
    {
        var beyond = new Guess(IsAtRest: _plant.Equilibrium is not null, HasGains: machine.Layout.Stages > solved.Stages);
        double[] plan = machine.Overwrite(machine.Seed(solved.Point(solved.Stages), beyond), solved);
        return machine.Improve(PointOf(start), plan, isFirstFree: solved.Plan[(int)Dial.IsFirstFree] > 0, token);
    }

    private double[] PointOf(double[] start) => [.. start, .. _plant.Clip(_plant.TrimAt(start))];

    private bool HasEnded(double[] end, int stages, double cost)
    {
        const double Negligible = 1e-12;
        double weight = Math.Pow(_rough.Value.Decay, stages);
        return !IsEndless || weight < Discounted || (RegulatorTail is { } tail && (_plant.Discount == 0 || stages == MostStages)
            && weight * Math.Abs(tail.Value.Tape.Evaluate(end)[0])
                <= TailShare * Math.Abs(cost) + Negligible * _rough.Value.CostUnit);
    }

    private PlanMachine Machine(bool isExact, int stages) => _machines.GetOrAdd(
        (isExact, stages),
        _ => new(() => new(new((isExact ? _exact : _rough).Value, stages), _tail.Value, isExact ? Exactly : Roughly))).Value;
}
