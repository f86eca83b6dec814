namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>Takes a rough minimum to full accuracy, by undamped Newton steps at high order on ever better meshes.</summary>
/// <remarks>
/// This is the usual loop of adaptive collocation (Ascher, Mattheij and Russell, Numerical Solution of Boundary Value Problems
/// for Ordinary Differential Equations, chapter 9), except that it controls the error of the label, not of the path. The first
/// mesh comes from the <see cref="MeshForesight"/>. A round:
/// <code>
/// 1. Converge, as far as the estimate needs.
/// 2. Estimate each interval's share of the label's error. Check the Resolution too, for what both orders damp away.
/// 3. If all is resolved, converge fully. Stop, unless switches or an endless horizon may still move the label: then stop once
///    two rounds agree.
/// 4. Equidistribute the error, with nodes on the switching times, and a longer horizon if the path has not arrived.
/// </code>
/// </remarks>
internal sealed class Refinement(ScaledModel model, Budget budget, RiccatiSweep riccati)
{
    /// <summary>
    /// Order 11 is the fastest. But stages cost a large model more, so it takes order 9 down to this tolerance.
    /// </summary>
    private const double TightTolerance = 1e-8;

    private const int Stages = 6;

    /// <summary>A long ringing is smooth, and takes half the steps at order 13.</summary>
    private const int RingingStages = 7;

    /// <summary>Most labels take one or two rounds. This limit only ends what does not converge.</summary>
    private const int MaxRounds = 30;

    /// <summary>The largest gap that any tolerance allows. On a coarser mesh the estimate is not asymptotic.</summary>
    private const double LoosestGap = 3e-3;

    /// <summary>
    /// An error that does not fall arises elsewhere than the estimate says, so all gaps are cut by this factor.
    /// </summary>
    private const double GapTightening = 10;

    /// <summary>
    /// Both orders step over a layer at the horizon that is much thinner than the last interval. From about this ratio on, they
    /// differ by only its inverse of what they miss.
    /// </summary>
    private const double BlindStiffness = 10;

    /// <summary>
    /// Where moving the switches still raises a value that is this share above its least, or lowers a well-resolved one by as
    /// much, they are not converging.
    /// </summary>
    private const double Wandering = 0.05;

    /// <summary>The first rounds may coarsen, to this split. Later ones may not, so the mesh cannot go back and forth.</summary>
    private const double LeastSplit = 0.6;

    private const int CoarseningRounds = 2;

    /// <summary>
    /// The share of the lower scheme's order that a coarse mesh shows, and of the error allowed that it aims at.
    /// </summary>
    private const double ObservedOrder = 0.85, Aim = 0.3;

    /// <summary>An endless horizon grows by this many of the regulator's slowest time constants a round.</summary>
    private const double ExtensionLength = 2;

    /// <summary>The gap that rounding leaves in a costate, below which dense output cannot go.</summary>
    private const double TightestGap = 1e-10;

    /// <summary>
    /// Inside a barrier the control is read from the path, and not from the costate. It errs as the state's slope does, so the
    /// limit of dense output is this much lower.
    /// </summary>
    private const double SlopeGap = 0.1;

    /// <summary>The gaps of a ringing plant cost on each of its periods, so their limit is this much lower.</summary>
    private const double RingingGap = 0.5;

    /// <summary>
    /// The estimate is for the lower order. It may pass the tolerance by this factor, since the higher is some ten times better.
    /// </summary>
    private const double MaxOverestimate = 2.5;

    /// <summary>
    /// The Hessian's relative change that a step of unit size is taken to cause: in a large model, whose sweeps are dear; in any
    /// other whose first mesh served; and where that did not, as on a relaxation oscillation. There the margin is nearly free,
    /// since the first step on a later mesh is already small.
    /// </summary>
    private const double LargeSensitivity = 4, Sensitivity = 8, HardSensitivity = 200;

    /// <summary>Whatever the sensitivity, a step this small is near enough to round-off.</summary>
    private const double SmallestStep = 1e-10;

    /// <summary>The share of the Hessian's error that is left for the untaken step, beside the mesh's.</summary>
    private const double UntakenShare = 0.25;

    private readonly NewtonIteration _newton = new(model, budget, riccati);
    private readonly ThinLayers _layers = new(model);
    private readonly Remesher _remesher = new(model);
    private readonly MeshForesight _foresight = new(new Remesher(model));
    private readonly ErrorEstimate _estimate = new(model, budget);
    private readonly UnstableModes _unstable = new(model);
    private readonly FastestRate _fastest = new(model);
    private readonly Workspace _gaps = new(), _shares = new(), _splits = new(), _layerSplits = new();

    /// <summary>Refines a path, in place, until its label is accurate. Null if that fails.</summary>
    /// <param name="path">The minimum.</param>
    /// <param name="tolerances">The relative errors allowed.</param>
    /// <param name="isRough">Whether its mesh is that of a first descent, and so holds nothing that was learnt at a cost.</param>
    public Label? Run(MeshPath path, Tolerances tolerances, bool isRough = false)
    {
        double tolerance = tolerances.Tolerance;
        int stages = path.Target.RingsForLong ? RingingStages
            : model.IsLarge && tolerance >= TightTolerance ? Stages - 1
            : Stages;
        var change = new MeshChange(RadauScheme.With(stages), FollowSwitches: true);
        path.Settle();
        double gapLimit = Math.Min(LoosestGap, Math.Sqrt(tolerance) / 2), lastError = double.PositiveInfinity;
        gapLimit *= !model.IsLarge && !path.Target.RingsForLong && FirstMesh.Rings(path.Target) ? RingingGap : 1;
        if (isRough && model.IsLarge)
            _foresight.LayForLarge(path, change, tolerances, gapLimit);
        else if (isRough && !path.Target.RingsForLong)
            _foresight.Lay(path, change, tolerance);
        else
            _remesher.Apply(path, 1, change);
        (Label? previous, double least) = (null, double.PositiveInfinity);
        for (int round = 0; round < MaxRounds; round++)
        {
            _newton.Anticipate(path, LastStep(tolerances));
            if (!_newton.Approach(path, round, out Sweep sweep, out Step step))
                return null;
            var label = new Label(path, sweep, tolerances);
            Span<double> shares = _shares.Take(path.Intervals), gaps = _gaps.Take(path.Intervals);
            (double error, double amplification) = _estimate.Run(path, sweep, label, shares);
            error /= Overestimate(tolerance);
            NewtonIteration.Take(path, step);

            // The cost of an oscillation that both orders damp away is quadratic in the gap that it leaves.
            Resolution.OfStates(path, gapLimit, gaps);
            double gap = _unstable.Magnify(path, sweep.System, gaps);
            if (round >= CoarseningRounds && gap <= 1 && error > Math.Max(1, lastError / 2))
                gapLimit = Math.Max(gapLimit / GapTightening, tolerance / GapTightening);
            lastError = error;
            double blindness = model.IsInfinite ? 0 : path.Step(path.Intervals - 1) * _fastest.At(path.End) / BlindStiffness;
            bool layer = blindness > 1 && blindness * shares[^1] > 1;
            Span<double> layerSplits = _layerSplits.Take(path.Intervals);
            LayerFinding hidden = _layers.Find(path, label, layerSplits);
            bool arrived = path.HasArrived(Arrival(path, tolerance));
            bool resolved = error <= 1 && gap <= 1 && !layer && hidden == LayerFinding.None;
            double rise = label.Value - (previous ?? label).Value, far = label.ValueError + Wandering * Math.Abs(label.Value);
            bool wandering = HasModes(path) && round >= CoarseningRounds
                && ((rise > 0 && label.Value > least + far) || (resolved && round > CoarseningRounds && -rise > far));
            if (!double.IsFinite(error) || wandering || hidden == LayerFinding.Singular)
                return null;
            if (resolved)
            {
                double sensitivity =
                    model.IsLarge ? LargeSensitivity : round == 0 ? Sensitivity * amplification : HardSensitivity;
                if (Polish(path, label, step.Size, tolerances, sensitivity) is not { } polished)
                    return null;
                label = polished;
            }

            if (resolved && ((arrived && (!HasModes(path) || SwitchPlan.IsFree(path))) || label.Matches(previous)))
                return label;
            (previous, least) = (label, Math.Min(least, label.Value));

            // Each round that misses the target aims lower: at half of it by the third.
            Span<double> splits = _splits.Take(path.Intervals);
            Splits.ForGaps(path, gaps, round < CoarseningRounds && !resolved ? LeastSplit : 1, round, splits);
            if (!resolved)
                Splits.RaiseForShares(shares, ObservedOrder * (change.Scheme.Order - 2), Aim / (1 + round * round / 4.0), splits);
            for (int k = 0; k < splits.Length; k++)
                splits[k] = Math.Max(splits[k], layerSplits[k]);
            double extension = arrived ? 0 : Extension(path);
            _remesher.Apply(path, splits, change with { Extension = extension, GradeEnd = layer });
        }

        return null;
    }

    /// <summary>Refines a solved path, in place, until it is accurate at every time and not only in its label.</summary>
    public bool RunDense(MeshPath path, double tolerance)
    {
        // A gap is of a lower order than the error between the nodes, so it may be a few times the tolerance.
        double limit = Math.Max(3 * tolerance * (path.Barrier > 0 && model.Plant.Limits is null ? SlopeGap : 1), TightestGap);
        double arrival = Arrival(path, tolerance), lastStep = LastStep(Tolerances.For(tolerance, keepHessian: false));
        var scheme = RadauScheme.With(Math.Max(Stages, path.Scheme.Stages));
        var change = new MeshChange(scheme, FollowSwitches: true, GradeEnd: !model.IsInfinite);
        Span<double> splits = _splits.Take(path.Intervals);
        splits.Fill(1);
        for (int round = 0; round < 2 * MaxRounds; round++)
        {
            // A smoothed path may never come nearer than its arrival allows, but most do, so it gets one try.
            double extension = !path.HasArrived(arrival) ? 2 * Extension(path)
                : round == 0 && !path.HasArrived(tolerance) ? 4 * Extension(path)
                : 0;
            _remesher.Apply(path, splits, change with { Extension = extension });
            if (!_newton.Converge(path, lastStep, out Sweep sweep, out Step step))
                return false;
            double[] hessian = new Label(path, sweep, default).Hessian;
            NewtonIteration.Take(path, step);

            Span<double> gaps = _gaps.Take(path.Intervals);
            Resolution.OfStates(path, limit, gaps);
            double floor = MeshPath.Noise * Vectors.Norm(hessian) * (1 + Vectors.Norm(path.Start[..model.States]));
            bool switchesSettled = round > 1 || !HasModes(path);
            if (Resolution.OfCostates(path, limit, floor, gaps) <= 1 && path.HasArrived(arrival) && switchesSettled)
                return true;
            Splits.ForGaps(path, gaps, 1, round, splits = _splits.Take(path.Intervals));
        }

        return false;
    }

    /// <summary>A smoothing or a barrier moves the equilibrium itself, by up to about its root.</summary>
    public static double Arrival(MeshPath path, double tolerance) =>
        Math.Max(tolerance, 3 * Math.Sqrt(Math.Max(path.Smoothing, path.Barrier / path.Model.CostRate)));

    /// <summary>Whether the path has switching times, which settle only from one mesh to the next.</summary>
    public static bool HasModes(MeshPath path) =>
        (path.Model.IsBounded && path.Barrier == 0) || path.IsSettled || path.HasSharpKinks;

    /// <summary>The time that a round adds to a path that has not arrived.</summary>
    public static double Extension(MeshPath path) => ExtensionLength * (1 / path.Target.Regulator!.SlowestDecay);

    /// <summary>
    /// The step that may be left untaken. It puts the value and gradient in error by its square, and the Hessian by itself.
    /// </summary>
    public static double LastStep(Tolerances tolerances, double sensitivity = LargeSensitivity) =>
        Math.Min(tolerances.HessianTolerance / sensitivity, Math.Sqrt(tolerances.Tolerance) / 30);

    /// <summary>
    /// One stage more multiplies a relative error e by the order of e^(1/s), so a loose tolerance leaves no such margin.
    /// </summary>
    private double Overestimate(double tolerance) =>
        model.IsLarge ? 1 : Math.Clamp(Math.Pow(tolerance, -1.0 / Stages) / 4, 1, MaxOverestimate);

    /// <summary>
    /// Converges fully, given the label before the last step and that step's size. Near a thin layer the Hessian may feel a step
    /// many thousands of times over, so the last change of the one foretells the next from the other.
    /// </summary>
    private Label? Polish(MeshPath path, Label label, double taken, Tolerances tolerances, double sensitivity)
    {
        double size = Math.Max(LastStep(tolerances, sensitivity), Math.Min(LastStep(tolerances), SmallestStep));

        // A step that has not been seen to leave the Hessian alone must be smaller still.
        for (double bar = model.IsLarge ? size : UntakenShare * size; taken > bar; size = bar)
        {
            if (!_newton.Converge(path, size, out Sweep sweep, out Step step))
                return null;
            var next = new Label(path, sweep, tolerances);
            NewtonIteration.Take(path, step);
            double allowed = taken * next.HessianError / Vectors.Distance(next.Hessian, label.Hessian);
            (label, taken) = (next, step.Size);
            bar = double.MaxNumber(model.IsLarge ? allowed : UntakenShare * allowed, NewtonIteration.RoundOffStep);
        }

        return label;
    }
}
