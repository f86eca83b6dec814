namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The second-order correction of a step. A straight step leaves a curved valley, and the defects that this makes can outweigh
/// the cost that it saves. The shortest move that removes them lets the step be judged by its cost. It has a sweep of its own, so
/// that the step survives for backtracking.
/// </summary>
internal sealed class SecondOrderCorrection
{
    /// <summary>So much damping that the cost hardly steers the move.</summary>
    private const double Damping = 30;

    private readonly RiccatiSweep _sweep;
    private readonly NewtonStep _step;

    public SecondOrderCorrection(ScaledModel model, Budget budget)
    {
        _sweep = new RiccatiSweep(model, budget);
        _step = new NewtonStep(model, _sweep);
    }

    /// <summary>Moves the states and controls. False if no move was found.</summary>
    public bool Apply(MeshPath path, double barrier)
    {
        var smoothing = new Regularisation(barrier, Damping, Damping * path.Model.CostRate);
        if (!_sweep.System.Linearise(path) || _sweep.Run(path, smoothing) != SweepResult.Convex)
            return false;
        _step.Compute(path, smoothing.StateDamping);
        _step.Apply(path, barrier > 0 ? Barrier.Along(path, _step).Length : 1, costates: false);
        return true;
    }
}
