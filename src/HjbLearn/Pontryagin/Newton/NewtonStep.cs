using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The forward half of Newton's method: from a finished <see cref="RiccatiSweep"/> to the change of every point.
/// </summary>
internal sealed unsafe class NewtonStep(ScaledModel model, RiccatiSweep sweep)
{
    private readonly Workspace _changes = new(), _work = new();

    /// <summary>The largest change of a state, in units of the domain.</summary>
    public double StateChange { get; private set; }

    /// <summary>The larger of <see cref="StateChange"/> and the largest change of a costate beside the costates' size.</summary>
    public double Size { get; private set; }

    /// <summary>The derivative of the cost along the step.</summary>
    public double CostSlope { get; private set; }

    /// <summary>The change of a point's state, control and costate.</summary>
    public double* Change(int point) => _changes.Start + (long)point * model.KinkModes;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Compute(MeshPath path, double stateDamping = 0)
    {
        int n = model.States, s = path.Scheme.Stages;
        StageSystem system = sweep.System;
        double* w = Begin(path), load = w + system.Width;
        double slope = 0, costateChange = 0, costateSize = 0;
        w[system.Constant] = 1;
        for (int k = 0; k < path.Intervals; k++)
        {
            Advance(k, s, w, system.ControlCount);
            slope += Load(path, k, stateDamping, load);

            // The multiplier of a collocation equation is the costate at its stage times the quadrature weight.
            system.SolveTransposed(k, load);
            for (int i = 0; i < s; i++)
            {
                ReadOnlySpan<double> old = path.Stage(k, i)[model.Costate..];
                double* change = Change(k * s + i + 1) + model.Costate;
                double inverseWeight = 1 / path.Scheme.Weights[i];
                for (int a = 0; a < n; a++)
                {
                    double costate = load[a * s + i] * inverseWeight;
                    costateChange = double.MaxNative(costateChange, Math.Abs(change[a] = costate - old[a]));
                    costateSize = double.MaxNative(costateSize, Math.Abs(costate));
                }
            }
        }

        for (int a = 0; a < n; a++)
        {
            slope += sweep.Gradient(path.Intervals)[a] * Change(path.StageCount)[a];
            costateSize = Math.Max(costateSize, Math.Abs(sweep.Hessian(0)[a * n + a]));
        }

        CostSlope = slope;
        Size = double.IsFinite(slope) ? Math.Max(StateChange, costateChange / Math.Max(costateSize, double.Epsilon)) : double.NaN;
    }

    /// <summary>
    /// After a sweep that was not convex, a feasible direction of negative curvature: nothing up to the failed pivot, a unit
    /// change of that control, and the optimal response from there on.
    /// </summary>
    public void ComputeDownhillCurve(MeshPath path)
    {
        double* w = Begin(path);
        Rows.Clear(Change(0), (path.StageCount + 1) * model.KinkModes);
        w[sweep.FailedControl] = 1;
        for (int k = sweep.FailedInterval; k < path.Intervals; k++)
            Advance(k, path.Scheme.Stages, w, k == sweep.FailedInterval ? sweep.FailedControl : sweep.System.ControlCount);
    }

    /// <summary>Moves a path along the step, with its costates or without.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(MeshPath path, double length, bool costates = true)
    {
        int unknowns = costates ? model.KinkModes : model.Costate, pointLength = model.PointLength;
        fixed (double* points = path.Data)
        {
            for (int point = 1; point <= path.StageCount; point++)
            {
                double* values = points + point * pointLength, change = Change(point);
                for (int a = 0; a < unknowns; a++)
                    values[a] += length * change[a];
            }
        }
    }

    private double* Begin(MeshPath path)
    {
        _changes.Reserve((long)(path.StageCount + 1) * model.KinkModes);
        double* w = _work.Reserve(sweep.System.Width + model.States * path.Scheme.Stages);
        Rows.Clear(w, sweep.System.Width);
        StateChange = 0;
        return w;
    }

    /// <summary>
    /// Finds the first <paramref name="free"/> controls of w, then δY = Xw, and leaves the next interval's δy in w.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Advance(int k, int s, double* w, int free)
    {
        nint n = model.States, m = model.Controls, width = sweep.System.Width, one = sweep.System.Constant,
            unknowns = model.KinkModes;
        for (nint j = free - 1; j >= 0; j--)
        {
            double* row = sweep.Form(k) + j * width;
            double sum = 0;
            for (nint l = one; l > j; l--)
                sum += row[l] * w[l];
            w[j] = -sum * row[j];
        }

        double* x = sweep.System.Response(k), change = Change(k * s + 1);
        double largest = StateChange;
        for (nint i = 0; i < s; i++, change += unknowns)
        {
            for (nint a = 0; a < n; a++)
                largest = double.MaxNative(largest, Math.Abs(change[a] = Rows.Dot(x + (a * s + i) * width, w, width)));
            for (nint j = 0; j < m; j++)
                change[n + j] = w[i * m + j];
        }

        for (nint a = 0; a < n; a++)
            w[one - n + a] = change[a - unknowns];
        StateChange = largest;
    }

    /// <summary>
    /// Writes the gradient of the quadratic model in the stage states, and returns the interval's share of the cost's slope.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Load(MeshPath path, int k, double damping, double* load)
    {
        int n = model.States, s = path.Scheme.Stages;
        double slope = 0;
        for (int i = 0; i < s; i++)
        {
            double* jet = sweep.System.Jet(k, i), change = Change(k * s + i + 1);
            double weight = path.Step(k) * path.Scheme.Weights[i];
            for (int a = 0; a < n + model.Controls; a++)
                slope += weight * jet[n + 1 + a] * change[a];
            for (int a = 0; a < n; a++)
                load[a * s + i] = weight * (jet[n + 1 + a] + damping * change[a]);
            foreach (Slot slot in model.Hyy)
                load[slot.Row * s + i] += weight * jet[slot.Index] * change[slot.Column];
            foreach (Slot slot in model.Hyu)
                load[slot.Row * s + i] += weight * jet[slot.Index] * change[n + slot.Column];
        }

        double* end = Change((k + 1) * s), hessian = sweep.Hessian(k + 1);
        for (int a = 0; a < n; a++, hessian += n)
        {
            double costate = sweep.Gradient(k + 1)[a];
            for (int b = 0; b < n; b++)
                costate += hessian[b] * end[b];
            load[a * s + s - 1] += costate;
        }

        return slope;
    }
}
