using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

internal enum SweepStatus
{
    /// <summary>The model has no finite value on the path, or an interval's collocation equations are singular.</summary>
    NotFinite,

    /// <summary>The second variation is not positive.</summary>
    NotConvex,

    Convex,
}

/// <summary>What the descent adds to the problem to make a step safe. The default adds nothing.</summary>
/// <param name="Barrier">The weight of the logarithmic barrier at the control bounds.</param>
/// <param name="Damping">
/// Extra curvature: in the controls as a multiple of their own, and in the states of <see cref="ScaledModel.CostRate"/>.
/// </param>
/// <param name="Stiffness">
/// Where positive, each interval's length is an unknown too, and stretching one by the share v costs half this times the damping
/// times v².
/// </param>
/// <param name="TimePrice">The multiplier that keeps the sum of those lengths, which is taken off the running cost.</param>
internal readonly record struct Regularisation(double Barrier, double Damping = 0, double Stiffness = 0, double TimePrice = 0);

/// <summary>
/// What a <see cref="RiccatiSweep"/> found: the cost to go to second order at every node, W + πᵀδy + ½δyᵀPδy. It views that
/// sweep's memory until its next run, and is a ref struct so that no field can keep it longer.
/// </summary>
internal readonly unsafe ref struct Sweep(StageSystem system, double* nodes, double* forms, int states)
{
    public StageSystem System => system;

    public Regularisation Regularisation { get; init; }

    public SweepStatus Status { get; init; }

    public bool IsConvex => Status == SweepStatus.Convex;

    /// <summary>The interval and the stage control of the pivot that was not positive.</summary>
    public (int Interval, int Control) Failed { get; init; }

    /// <summary>When P blew up, if it did.</summary>
    public double? ConjugateTime { get; init; }

    /// <summary>Null where no control can jump.</summary>
    public ControlJumps? Jumps { get; init; }

    /// <summary>The last node in δy, which a reduced sweep has besides that in z.</summary>
    public double* Terminal { get; init; }

    /// <summary>W, π and P, one after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Node(int node) => nodes + (long)node * (1 + states + states * states);

    public double Value(int node) => *Node(node);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Gradient(int node) => Node(node) + 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Hessian(int node) => Node(node) + 1 + states;

    /// <summary>
    /// Adds to a node's π and P the derivatives of ½κ(σ + wᵀδy)², which is what a switch whose time moves adds to the cost to go.
    /// </summary>
    public void AddSwitch(int node, double kappa, double sigma, ReadOnlySpan<double> w)
    {
        Vectors.AddScaled(kappa * sigma, w, new(Gradient(node), states));
        for (int a = 0; a < states; a++)
            Vectors.AddScaled(kappa * w[a], w, new(Hessian(node) + a * states, states));
    }

    /// <summary>G after elimination. Its first rows, with inverse pivots on the diagonal, give the controls from δy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Form(int interval) => forms + (long)system.Place(interval) * system.Width * system.Width;
}
