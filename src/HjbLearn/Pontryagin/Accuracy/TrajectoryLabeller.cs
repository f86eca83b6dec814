namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>The label of a state that an optimal trajectory passes through, in the user's units.</summary>
internal sealed record TimedLabel(double Time, double[] State, double Value, double[] Gradient, double[] PackedHessian);

/// <summary>How closely a trajectory is to be labelled.</summary>
/// <param name="Spacing">The way from one label to the next, in half-widths. It shrinks towards the equilibrium.</param>
/// <param name="Most">About the most labels. A trajectory that goes far beyond its domain has them further apart.</param>
internal readonly record struct LabelDensity(double Spacing, int Most)
{
    /// <summary>The times to label in place of that, each with V for what is left of a finite horizon; or null.</summary>
    public double[]? Times { get; init; }
}

/// <summary>Labels states along an optimal trajectory, at the cost of a few more sweeps.</summary>
/// <remarks>
/// The rest of an optimal trajectory is optimal (Bellman's principle), and over an infinite horizon it is as long as the whole.
/// So the sweep's W, π and P at a node are V, ∇V and ∇²V there. But the solve controlled their error at the start alone, so:
/// <code>
/// 1. Split the mesh until it has a node wherever a label is wanted, and converge.
/// 2. Sweep again with one stage fewer. The difference at a node bounds the error of its label.
/// 3. While that is too large at a wanted node, split the intervals after it. A node that still fails gives no label.
/// </code>
/// A large model's sweeps are too dear for that to take many rounds. Its labels' times are fixed from the outset, and the first
/// mesh has the <see cref="HessianGrading"/> after each.
/// </remarks>
internal sealed unsafe class TrajectoryLabeller(ScaledModel model, Budget budget, RiccatiSweep riccati)
{
    /// <summary>One round places the nodes, and each further one takes several digits off the error.</summary>
    private const int MaxRounds = 5;

    /// <summary>No label is taken this near the equilibrium, in half-widths, where the regulator gives it anyway.</summary>
    private const double Arrived = 0.01;

    /// <summary>A node serves if it lies this share of the spacing beyond the last one.</summary>
    private const double NearlySpaced = 0.7;

    /// <summary>A round splits by this much more than the error's order asks for, so that it seldom needs another.</summary>
    private const double Oversplit = 1.3;

    /// <summary>A path under soft limits lacks about this many times the penalty that it has yet to pay.</summary>
    private const double PenaltyShortfall = 2;

    private readonly NewtonIteration _newton = new(model, budget, riccati);
    private readonly Remesher _remesher = new(model);
    private readonly RiccatiSweep _lower = new(model, budget, nodesOnly: model.IsLarge);
    private readonly MeshPath _lowerPath = new(model);

    /// <summary>The labels after the start, in the order of their times. There are none if the path cannot be refined.</summary>
    /// <param name="path">A solved path, which is used up.</param>
    /// <param name="density">How many labels are wanted.</param>
    /// <param name="tolerances">The relative errors allowed.</param>
    public List<TimedLabel> Run(MeshPath path, LabelDensity density, Tolerances tolerances)
    {
        double spacing = Math.Max(density.Spacing, Lengths(path, 1).Sum() / density.Most);
        List<TimedLabel> best = [];
        double[] splits = [.. Lengths(path, spacing).Select(length => Math.Max(1, length))];
        double[]? times = density.Times ?? (model.IsLarge ? [.. SpacedTimes(path, Lengths(path, spacing))] : null);
        if (times is [])
            return best;
        HessianGrading? grading = times is null ? null : HessianGrading.For(path, path.Scheme, tolerances.HessianTolerance);

        // The value and the gradient shrink towards the equilibrium, and the Hessian does not. A small model's sweeps are cheap.
        double lastStep = Arrived * Refinement.LastStep(
            model.IsLarge ? tolerances with { HessianTolerance = tolerances.HessianTolerance / Arrived } : tolerances);
        for (int round = 0; round < MaxRounds; round++)
        {
            bool arrived = path.HasArrived(Refinement.Arrival(path, tolerances.Tolerance));
            _remesher.Apply(path, splits, new(path.Scheme, FollowSwitches: true, arrived ? 0 : 2 * Refinement.Extension(path))
            {
                LabelTimes = times,
                Grading = round == 0 ? grading : null,
            });
            _newton.Anticipate(path, lastStep);
            if (!_newton.Converge(path, lastStep, out Sweep sweep, out Step step))
                return best;

            double[] lengths = Lengths(path, spacing), errors = Errors(path, sweep, tolerances);
            int[] wanted = [.. times?.Select(path.IntervalAt) ?? Spaced(path, lengths)];
            bool isSettled = arrived && (round > 0 || !Refinement.HasModes(path));
            if (isSettled)
                best = Labels(path, sweep, wanted.Where(node => errors[node] <= 1), tolerances, density.Times is not null);
            NewtonIteration.Take(path, step);

            int first = wanted.FirstOrDefault(node => !(errors[node] <= 1), path.Intervals);
            if (isSettled && first == path.Intervals && (times is not null || lengths.Max() <= 1 / NearlySpaced))
                break;
            double worst = wanted.Select(node => errors[node]).Append(1).Max();
            double split = double.MinNumber(2, Oversplit * Math.Pow(worst, 1.0 / (path.Scheme.Order - 2)));
            splits = [.. lengths.Select((length, k) => Math.Max(length, k >= first ? split : 1))];
        }

        return best;
    }

    /// <summary>Each interval's length, in spacings.</summary>
    private double[] Lengths(MeshPath path, double spacing)
    {
        var lengths = new double[path.Intervals];
        for (int point = 0; point < path.StageCount; point++)
        {
            double left = Distance(path.Point(point), path.End);
            lengths[point / path.Scheme.Stages] +=
                Distance(path.Point(point), path.Point(point + 1)) / (spacing * Math.Sqrt(Math.Clamp(left, Arrived, 1)));
        }

        return lengths;
    }

    private IEnumerable<int> Spaced(MeshPath path, double[] lengths)
    {
        double way = 0;
        for (int node = 1; node < path.Intervals; node++)
        {
            if ((way += lengths[node - 1]) < NearlySpaced || Distance(path.Stage(node, -1), path.End) < Arrived)
                continue;
            way = 0;
            yield return node;
        }
    }

    /// <summary>The times a spacing apart.</summary>
    private IEnumerable<double> SpacedTimes(MeshPath path, double[] lengths)
    {
        var point = new double[model.PointLength];
        double way = 0;
        for (int k = 0, next = 1; k < lengths.Length; way += lengths[k++])
        {
            for (; next < way + lengths[k]; next++)
            {
                double time = path.Times[k] + path.Step(k) * (next - way) / lengths[k];
                path.Interpolate(time, point);
                if (Distance(point, path.End) >= Arrived)
                    yield return time;
            }
        }
    }

    /// <summary>Each node's error, as a multiple of what is allowed.</summary>
    private double[] Errors(MeshPath path, in Sweep sweep, Tolerances tolerances)
    {
        int n = model.States;
        Sweep lower = ErrorEstimate.SweepAtLowerOrder(path, sweep, _lowerPath, _lower);
        var errors = new double[path.Intervals];
        for (int k = 0; k < errors.Length; k++)
        {
            double Miss(double* fine, double* coarse, int length) =>
                Vectors.Distance(new(fine, length), new(coarse, length)) / Vectors.Norm(new(fine, length));
            errors[k] = !lower.IsConvex ? double.PositiveInfinity : Math.Max(
                Math.Max(Miss(sweep.Node(k), lower.Node(k), 1), Miss(sweep.Gradient(k), lower.Gradient(k), n))
                    / tolerances.Tolerance,
                Miss(sweep.Hessian(k), lower.Hessian(k), n * n) / tolerances.HessianTolerance);
        }

        return errors;
    }

    private List<TimedLabel> Labels(MeshPath path, in Sweep sweep, IEnumerable<int> nodes, Tolerances tolerances, bool isTimed)
    {
        (Plant plant, int n) = (model.Plant, model.States);
        List<TimedLabel> labels = [];
        foreach (int k in nodes)
        {
            double[] state = plant.Unscale(path.Stage(k, -1));
            bool feelsEnd =
                !model.IsInfinite && !isTimed && plant.WeightAfter(path.Horizon - path.Times[k]) > tolerances.Tolerance;
            if (plant.IsOnLimit(state) || feelsEnd
                || PenaltyShortfall * model.Penalty?.Paid(path, k) > tolerances.Tolerance * sweep.Value(k))
            {
                continue;
            }

            labels.Add(new(
                path.Times[k], state, sweep.Value(k), plant.Scale(new(sweep.Gradient(k), n)),
                plant.UnscalePacked(new(sweep.Hessian(k), n * n))));
        }

        return labels;
    }

    /// <summary>In half-widths.</summary>
    private double Distance(ReadOnlySpan<double> from, ReadOnlySpan<double> to)
    {
        double square = 0;
        for (int a = 0; a < model.States; a++)
        {
            double step = (to[a] - from[a]) * model.Plant.Units[a] / model.Plant.Domain.HalfWidth(a);
            square += step * step;
        }

        return Math.Sqrt(square);
    }
}
