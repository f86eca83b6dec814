namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>Newton's method near a minimum. Where it does not converge, a descent takes over from where it began.</summary>
/// <remarks>
/// A merit cannot judge a step that moves a jump, so a path with jumps gets no descent. Jumps that do not converge stand for a
/// control that chatters.
/// </remarks>
internal sealed class NewtonIteration(ScaledModel model, Budget budget, RiccatiSweep riccati)
{
    /// <summary>The error estimate compares two linearisations about one path, so it holds once steps are this small.</summary>
    private const double StepForEstimate = 1e-2;

    /// <summary>A few steps converge if any will.</summary>
    private const int MaxSteps = 12;

    /// <summary>A step that grows by this factor shows the path to be outside the region of convergence.</summary>
    private const double Divergence = 3;

    /// <summary>A step below this that no longer shrinks to a quarter is round-off.</summary>
    public const double RoundOffStep = 1e-8;

    /// <summary>
    /// A descent frees the controls of a settled path, and keeps them within their bounds by a barrier of this level.
    /// </summary>
    private const double RescueBarrier = 1e-3;

    /// <summary>
    /// What a reduction loses fades fast and costs little, so it moves the minimum by less than a fortieth of its own share.
    /// </summary>
    private const double ReductionSlack = 40;

    /// <summary>A <see cref="ReachableBasis"/> comes from squares, whose round-off hides a smaller loss than this.</summary>
    private const double FinestReduction = 1e-6;

    /// <summary>A longer step is left to the whole sweeps, which can undo it.</summary>
    private const double LongestReducedStep = 0.1;

    /// <summary>After a longer step, a control whose Hamiltonian is nearly flat may be far from its least point.</summary>
    private const double LinearStep = 1e-4;

    /// <summary>
    /// Switches that still upset Newton's method after so many meshes go round in a cycle, and a barrier does better.
    /// </summary>
    private const int RoundsOfModes = 5;

    private readonly NewtonStep _newton = new(model);
    private readonly Descent _descent = new(model, budget, riccati);
    private readonly MeshPath _origin = new(model);

    private FrontTracking Fronts => field ??= new(model, budget, riccati);

    /// <summary>Takes as much of a step as the barrier allows.</summary>
    public static unsafe void Take(MeshPath path, in Step step)
    {
        step.Apply(path, Length(path, step));
        if (path.IsSettled)
            path.Settle();
        if (path is { IsSharp: true, Model.Branches: { } branches } && step.Size > LinearStep)
        {
            for (int index = 1; index <= path.StageCount; index++)
                branches.Settle(path.Point(index), new(step.Change(index), path.Model.Costate));
        }
    }

    /// <summary>
    /// Takes reduced steps, where those are far cheaper, until the next would be of about the given size. The whole sweep that
    /// the label needs anyway then checks them. A step that does not shrink ends them, and is not taken.
    /// </summary>
    public void Anticipate(MeshPath path, double size)
    {
        Reduction? reduction = Reduction.For(model, Math.Max(FinestReduction, ReductionSlack * size));
        for (double last = Divergence * LongestReducedStep * Scale(path); reduction is not null;)
        {
            Sweep sweep = riccati.Run(path, new(path.Barrier), reduction);
            if (!sweep.IsConvex)
                return;
            Step step = _newton.Compute(path, sweep);
            if (!(step.Size < last / Divergence))
                return;
            Take(path, step);
            if ((last = step.Size) * last <= size || sweep.System.Basis is null)
                return;
        }
    }

    /// <summary>Converges as far as the error estimate needs, on another mesh if fronts have to move.</summary>
    public bool Approach(MeshPath path, int round, out Sweep sweep, out Step step)
    {
        if (Iterate(path, StepForEstimate, out sweep, out step))
            return true;
        if (path.HasJumps || (round >= RoundsOfModes && model.HasBoundsOnly && path.Barrier == 0))
            return false;
        if (!path.IsSettled && FrontTracking.Suits(path) && !Fronts.Run(path, rough: round == 0))
            path.CopyFrom(_origin);
        return Rescue(path, StepForEstimate, out sweep, out step);
    }

    /// <summary>Takes steps on the same mesh until the next is small, and gives that one untaken, with its sweep.</summary>
    public bool Converge(MeshPath path, double size, out Sweep sweep, out Step step) =>
        Iterate(path, size, out sweep, out step) || (!path.HasJumps && Rescue(path, size, out sweep, out step));

    private static double Length(MeshPath path, in Step step) => path.Barrier > 0 ? LogBarrier.Along(path, step).Length : 1;

    /// <summary>A step must be small beside the width of a smoothed kink or a soft limit.</summary>
    private static double Scale(MeshPath path) => Math.Min(1, path.Width / StepForEstimate);

    private bool Rescue(MeshPath path, double size, out Sweep sweep, out Step step)
    {
        if (path.IsSettled)
        {
            _descent.Run(path, StepForEstimate, RescueBarrier, RescueBarrier);
            path.Settle();
        }
        else
        {
            _descent.RunAsItIs(path, StepForEstimate * StepForEstimate * Scale(path));
        }

        return Iterate(path, size, out sweep, out step);
    }

    /// <summary>Leaves the path as it was if the steps do not converge.</summary>
    private bool Iterate(MeshPath path, double size, out Sweep sweep, out Step step)
    {
        step = default;
        size = Math.Max(size * Scale(path), MeshPath.Noise);
        double last = double.PositiveInfinity, roundOff = RoundOffStep * Math.Sqrt(Scale(path));
        _origin.CopyFrom(path);
        for (int iteration = 1; (sweep = riccati.Run(path, new(path.Barrier))).IsConvex; iteration++)
        {
            step = _newton.Compute(path, sweep);
            bool small = step.Size <= size || (step.Size < roundOff && step.Size > last / 4);
            if (small && Length(path, step) == 1)
                return true;
            if (iteration == MaxSteps || !(step.Size < Divergence * last) || step.StateChange > 2 + path.Amplitude())
                break;
            last = step.Size;
            Take(path, step);
        }

        path.CopyFrom(_origin);
        return false;
    }
}
