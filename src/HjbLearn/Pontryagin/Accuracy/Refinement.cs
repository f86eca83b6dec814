namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Takes a rough minimum to full accuracy: Newton's method at high order, on meshes designed from the error estimate, with nodes
/// on the switching times and, where the horizon is infinite, a horizon that grows until the label stops changing.
/// </summary>
internal sealed class Refinement(ScaledModel model, Budget budget, RiccatiSweep sweep, NewtonStep step, Remesher remesher)
{
    /// <summary>Order 9 was the fastest at the default tolerance; below 1e-8, and for dense output, order 11 is.</summary>
    private const int Stages = 5;

    /// <summary>
    /// The estimate compares two linearisations about one path, so it holds once Newton's steps are this small.
    /// </summary>
    private const double StepForEstimate = 1e-2;

    private const int MaxRounds = 30;
    private const int MaxNewtonSteps = 12;

    private readonly ErrorEstimate _estimate = new(model, budget);
    private readonly UnstableModes _growth = new(model);
    private Label _previous = new(model.States);

    /// <summary>The result of the last successful run.</summary>
    public Label Label { get; private set; } = new(model.States);

    /// <summary>When the Riccati solution blew up, if that is what ended the last run.</summary>
    public double? ConjugateTime { get; private set; }

    public bool Run(MeshPath path, Tolerances accuracy)
    {
        RadauScheme scheme = RadauScheme.With(accuracy.Tolerance < 1e-8 ? Stages + 1 : Stages);
        ConjugateTime = null;
        remesher.Splits(path).Fill(1);
        remesher.Apply(path, scheme, 0, followSwitches: true);
        for (int round = 0; round < MaxRounds; round++)
        {
            (_previous, Label) = (Label, _previous);
            if (!Converge(path, StepForEstimate, accuracy))
                return false;
            Span<double> splits = remesher.Splits(path), shares = remesher.Shares(path);
            double error = _estimate.Run(path, sweep, Label, shares);
            step.Apply(path, 1);

            // The estimate is blind to an oscillation that both orders damp away. Its cost is quadratic in the gap that it
            // leaves.
            Resolution.OfStates(path, Math.Min(3e-3, Math.Sqrt(accuracy.Tolerance) / 2), splits);
            double gap = _growth.Magnify(path, sweep.System, splits);

            // Both orders step over a layer at the horizon that is much thinner than the last interval, and differ by only about
            // s² / stiffness of what they miss.
            double blindness = model.IsInfinite ? 0 : remesher.EndStiffness(path) / 10;
            bool layer = blindness > 1 && blindness * shares[^1] > 1;
            bool arrived = path.HasArrived(accuracy.Tolerance), resolved = error <= 1 && gap <= 1 && !layer;

            // Where moving the switches changes a well-resolved value grossly, they are not converging.
            bool wandering = model.HasSwitches && round > 2
                && Math.Abs(Label.Value - _previous.Value) > Label.ValueError + 0.05 * Math.Abs(Label.Value);
            if (!double.IsFinite(error) || (resolved && wandering))
                return false;
            if (resolved)
            {
                // The value and gradient are in error by the square of the last step, the Hessian by the step itself.
                double enough = Math.Min(accuracy.HessianTolerance / 4, Math.Sqrt(accuracy.Tolerance) / 30);
                if (step.Size > enough && !Finish(path, enough, accuracy))
                    return false;
                if ((arrived && !model.HasSwitches) || (round > 0 && Label.Distance(_previous) <= 1))
                    return true;
            }

            // Only the early rounds may coarsen, so that the mesh cannot go back and forth. A coarse mesh shows a little less
            // than the full order, and each round that misses the target aims lower.
            Remesher.SplitForGaps(path, splits, round < 2 && !resolved ? 0.6 : 1, round);
            if (!resolved)
                Remesher.SplitForShares(splits, shares, 0.85 * (scheme.Order - 2), 0.3 / (1 + round * round / 4.0));
            remesher.Apply(path, scheme, arrived ? 0 : 2 / path.Target.Regulator!.SlowestDecay, followSwitches: true, layer);
        }

        return false;
    }

    /// <summary>Refines a solved path until it is accurate at every time, not only in its label.</summary>
    public bool RunDense(MeshPath path, double tolerance)
    {
        RadauScheme scheme = RadauScheme.With(Stages + 1);
        var accuracy = Tolerances.For(tolerance, keepHessian: true);
        double limit = Math.Max(3 * tolerance, 1e-10);
        remesher.Splits(path).Fill(1);
        for (int round = 0; round < 2 * MaxRounds; round++)
        {
            double extension = path.HasArrived(tolerance) ? 0 : 4 / path.Target.Regulator!.SlowestDecay;
            remesher.Apply(path, scheme, extension, followSwitches: true, !model.IsInfinite);
            if (!Finish(path, Math.Sqrt(tolerance) / 30, accuracy))
                return false;
            Span<double> gaps = remesher.Splits(path);
            Resolution.OfStates(path, limit, gaps);
            double floor = 1e-13 * Label.Norm(Label.Hessian) * (1 + Label.Norm(path.Start[..model.States]));
            if (Resolution.OfCostates(path, limit, floor, gaps) <= 1 && path.HasArrived(tolerance)
                && (round > 1 || !model.HasSwitches))
            {
                return true;
            }

            Remesher.SplitForGaps(path, gaps, 1, round);
        }

        return false;
    }

    private bool Finish(MeshPath path, double size, Tolerances accuracy)
    {
        if (!Converge(path, size, accuracy))
            return false;
        step.Apply(path, 1);
        return true;
    }

    /// <summary>
    /// Takes Newton steps until the next, which is left computed but not taken, is small. The label is read before it.
    /// </summary>
    private bool Converge(MeshPath path, double size, Tolerances accuracy)
    {
        double last = double.PositiveInfinity;
        for (int iteration = 0; iteration < MaxNewtonSteps && sweep.System.Linearise(path); iteration++)
        {
            SweepResult result = sweep.Run(path, default);
            if (result == SweepResult.NotConvex)
                ConjugateTime = path.Times[sweep.FailedInterval];
            if (result != SweepResult.Convex)
                return false;
            step.Compute(path);

            // A step that is tiny and no longer shrinks is round-off.
            if (step.Size <= size || (step.Size < 1e-8 && step.Size > last / 4))
            {
                Label.Read(path, sweep, accuracy);
                return true;
            }

            if (!(step.Size < 3 * last) || step.StateChange > 2 + path.Amplitude())
                return false;
            last = step.Size;
            step.Apply(path, 1);
        }

        return false;
    }
}
