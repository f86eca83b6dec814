using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>The forward half of Newton's method: from a <see cref="Sweep"/> to the change of every point.</summary>
internal sealed unsafe class NewtonStep(ScaledModel model)
{
    private readonly Workspace _changes = new(), _work = new(), _stretches = new();
    private readonly double[] _slope = new double[model.Costate];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Step Compute(MeshPath path, scoped in Sweep sweep)
    {
        int n = model.States, s = path.Scheme.Stages;
        StageSystem system = sweep.System;
        Step step = Begin(path, sweep, out double* w);
        double* load = w + system.Width;
        double slope = 0, stateChange = 0, costateChange = 0, costateSize = 0;
        w[system.Constant] = 1;
        for (int k = 0; k < path.Intervals; k++)
        {
            stateChange = double.MaxNative(stateChange, Advance(sweep, step, k, s, w, system.ControlCount));
            slope += Load(path, sweep, step, k, load);
            if (system.IsElastic)
            {
                double stretch = step.Stretches[k] = w[system.ControlCount - 1];
                stateChange = double.MaxNative(stateChange, Math.Abs(stretch));
                slope += LoadStretch(path, system, k, stretch, load);
            }

            // The multiplier of a collocation equation is the costate at its stage times the quadrature weight.
            system.SolveTransposed(k, load);
            for (int i = 0; i < s; i++)
            {
                ReadOnlySpan<double> old = path.Stage(k, i)[model.Costate..];
                double* change = step.Change(k * s + i + 1) + model.Costate;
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
            slope += sweep.Gradient(path.Intervals)[a] * step.Change(path.StageCount)[a];
            costateSize = Math.Max(costateSize, Math.Abs(sweep.Hessian(0)[a * n + a]));
        }

        double size = Math.Max(stateChange, costateChange / Math.Max(costateSize, double.Epsilon));
        return step with { StateChange = stateChange, CostSlope = slope, Size = double.IsFinite(slope) ? size : double.NaN };
    }

    /// <summary>
    /// After a sweep that was not convex, a feasible direction of negative curvature: nothing up to the failed pivot, a unit
    /// change of that control, and the optimal response from there on.
    /// </summary>
    public Step NegativeCurvature(MeshPath path, scoped in Sweep sweep)
    {
        Step step = Begin(path, sweep, out double* w);
        Rows.Clear(step.Change(0), (path.StageCount + 1) * model.Unknowns);
        (int first, int control) = sweep.Failed;
        w[control] = 1;
        double largest = 0;
        for (int k = first, s = path.Scheme.Stages; k < path.Intervals; k++)
            largest = Math.Max(largest, Advance(sweep, step, k, s, w, k == first ? control : sweep.System.ControlCount));
        return step with { StateChange = largest };
    }

    private Step Begin(MeshPath path, scoped in Sweep sweep, out double* w)
    {
        w = _work.Reserve(sweep.System.Width + model.States * path.Scheme.Stages);
        Rows.Clear(w, sweep.System.Width);
        return new Step(_changes.Reserve((long)(path.StageCount + 1) * model.Unknowns), model.Unknowns)
        {
            Stretches = sweep.System.IsElastic ? _stretches.Take(path.Intervals) : [],
        };
    }

    /// <summary>
    /// Finds the first <paramref name="free"/> controls of w, then δY = Xw, and leaves the next interval's δy in w. Returns
    /// the largest change of a state.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Advance(in Sweep sweep, in Step step, int k, int s, double* w, int free)
    {
        nint n = model.States, m = model.Controls, width = sweep.System.Width, one = sweep.System.Constant,
            unknowns = model.Unknowns;
        for (nint j = free - 1; j >= 0; j--)
        {
            double* row = sweep.Form(k) + j * width;
            double sum = 0;
            for (nint l = one; l > j; l--)
                sum += row[l] * w[l];
            w[j] = -sum * row[j];
        }

        double* x = sweep.System.Response(k), change = step.Change(k * s + 1);
        double largest = 0;
        for (nint i = 0; i < s; i++, change += unknowns)
        {
            for (nint a = 0; a < n; a++)
                largest = double.MaxNative(largest, Math.Abs(change[a] = Rows.Dot(x + (a * s + i) * width, w, width)));
            for (nint j = 0; j < m; j++)
                change[n + j] = w[i * m + j];
        }

        for (nint a = 0; a < n; a++)
            w[one - n + a] = change[a - unknowns];
        return largest;
    }

    /// <summary>
    /// Writes the gradient of the quadratic model in the stage states, and returns the interval's share of the cost's slope.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Load(MeshPath path, in Sweep sweep, in Step step, int k, double* load)
    {
        int n = model.States, s = path.Scheme.Stages;
        double slope = 0, damping = sweep.Regularisation.Damping * model.CostRate;
        for (int i = 0; i < s; i++)
        {
            double* jet = sweep.System.Jet(k, i), change = step.Change(k * s + i + 1);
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

        double* end = step.Change((k + 1) * s), hessian = sweep.Hessian(k + 1);
        for (int a = 0; a < n; a++, hessian += n)
        {
            double costate = sweep.Gradient(k + 1)[a];
            for (int b = 0; b < n; b++)
                costate += hessian[b] * end[b];
            load[a * s + s - 1] += costate;
        }

        return slope;
    }

    /// <summary>Adds what an interval's stretch does to the load, and returns what it does to the cost.</summary>
    private double LoadStretch(MeshPath path, StageSystem system, int k, double stretch, double* load)
    {
        double slope = 0;
        for (int i = 0, s = path.Scheme.Stages; i < s; i++)
        {
            double weight = stretch * path.Step(k) * path.Scheme.Weights[i];
            slope += weight * system.Rate(path, k, i, _slope);
            for (int a = 0; a < model.States; a++)
                load[a * s + i] += weight * _slope[a];
        }

        return slope;
    }
}
