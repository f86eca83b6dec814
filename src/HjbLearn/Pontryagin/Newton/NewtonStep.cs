using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>The forward half of Newton's method: from a <see cref="Sweep"/> to the change of every point.</summary>
internal sealed unsafe class NewtonStep(ScaledModel model)
{
    private readonly Workspace _changes = new(), _work = new(), _stretches = new(), _reduced = new();
    private readonly double[] _slope = new double[model.Costate];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Step Compute(MeshPath path, scoped in Sweep sweep)
    {
        int n = model.States, s = path.Scheme.Stages, last = path.Intervals;
        StageSystem system = sweep.System;
        Step step = Begin(path, sweep, out double* w);
        double* costate = w + system.Width, loads = costate + n;
        double slope = 0, stateChange = 0, costateChange = 0, costateSize = 0;
        w[system.Constant] = 1;
        for (int k = 0; k < last; k++)
        {
            stateChange = double.MaxNative(stateChange, Advance(sweep, step, k, s, w, system.ControlCount));
            sweep.Jumps?.Cross(k + 1, new(w + system.ControlCount, n));
            if (system.IsElastic)
                stateChange = double.MaxNative(stateChange, Math.Abs(step.Stretches[k] = w[system.ControlCount - 1]));
        }

        // A reduced sweep knows a costate only along its basis, and the rest of it comes from the interval after.
        for (int done = 0; done < last; done += system.GroupSize)
        {
            int first = system.Basis is null ? done : last - 1 - done, count = Math.Min(system.GroupSize, last - done);
            double* load = loads;
            for (int k = first; k < first + count; k++, load += n * s)
            {
                slope += path.WeightAt(k + 1) * Load(path, sweep, step, k, load);
                if (system.Basis is null || k == last - 1)
                    Costate(k == last - 1 ? sweep.Terminal : sweep.Node(k + 1), n, step.Change((k + 1) * s), costate);
                else
                    CorrectCostate(sweep, k + 1, step.Change((k + 1) * s), costate);
                for (int a = 0; a < n; a++)
                    load[a * s + s - 1] += costate[a];
                if (system.IsElastic)
                    slope += LoadStretch(path, system, k, step.Stretches[k], load);
            }

            system.SolveTransposed(first, count, loads);
            (double change, double found) = ChangeCostates(path, step, first, count, loads);
            (costateChange, costateSize) = (double.MaxNative(costateChange, change), double.MaxNative(costateSize, found));
            for (int a = 0; system.Basis is not null && a < n; a++)
                costate[a] = Vectors.Dot(path.Scheme.RowSums, new(loads + a * s, s));
        }

        for (int a = 0; a < n; a++)
            slope += path.WeightAt(last) * sweep.Terminal[1 + a] * step.Change(path.StageCount)[a];

        // The start has no basis, so a reduced sweep's first Hessian is that of the next node.
        for (int a = 0, order = system.Order; a < order; a++)
            costateSize = Math.Max(costateSize, Math.Abs(sweep.Hessian(system.Basis is null ? 0 : 1)[a * order + a]));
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
        w = _work.Reserve(sweep.System.Width + model.States * (sweep.System.GroupSize * path.Scheme.Stages + 1));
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

        if (sweep.System.Basis is not null)
            AdvanceReduced(sweep.System, k, w);
        for (nint a = 0; sweep.System.Basis is null && a < n; a++)
            w[one - n + a] = change[a - unknowns];
        return largest;
    }

    /// <summary>
    /// The multiplier of a collocation equation is the costate at its stage times the quadrature weight. Returns the largest
    /// change of a costate in some intervals, and the largest costate.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Change, double Size) ChangeCostates(MeshPath path, in Step step, int first, int count, double* multipliers)
    {
        nint n = model.States, s = path.Scheme.Stages, length = model.PointLength, unknowns = model.Unknowns;
        double largest = 0, size = 0;
        fixed (double* points = path.Data)
        {
            for (nint i = 0; i < s; i++)
            {
                double* old = points + (first * s + i + 1) * length + model.Costate, multiplier = multipliers + i;
                double* change = step.Change((int)(first * s + i + 1)) + model.Costate;
                double inverseWeight = 1 / path.Scheme.Weights[i];
                for (int k = 0; k < count; k++, old += s * length, change += s * unknowns)
                {
                    if (model.Plant.Discount > 0)
                        inverseWeight = 1 / path.Weights(first + k)[i];
                    for (nint a = 0; a < n; a++, multiplier += s)
                    {
                        double found = *multiplier * inverseWeight;
                        largest = double.MaxNative(largest, Math.Abs(change[a] = found - old[a]));
                        size = double.MaxNative(size, Math.Abs(found));
                    }
                }
            }
        }

        return (largest, size);
    }

    /// <summary>Leaves the next interval's z in w.</summary>
    private void AdvanceReduced(StageSystem system, int k, double* w)
    {
        Span<double> next = _reduced.Take(system.Order);
        for (int j = 0; j < next.Length; j++)
            next[j] = Rows.Dot(system.Transition(k) + j * system.Width, w, system.Width);
        next.CopyTo(new Span<double>(w + system.ControlCount, next.Length));
    }

    /// <summary>Writes π + P δy, for a node of the given order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Costate(double* node, int order, double* change, double* costate)
    {
        double* hessian = node + 1 + order;
        for (int a = 0; a < order; a++, hessian += order)
        {
            double sum = node[1 + a];
            for (int b = 0; b < order; b++)
                sum += hessian[b] * change[b];
            costate[a] = sum;
        }
    }

    /// <summary>
    /// λ += VC(π + Pz - Vᵀλ). Carried backwards alone, a costate's error would grow with each unstable mode of the plant. C has
    /// the directions' squared weights: such a mode has the greatest, and the sweep does not know the future of a faint one.
    /// </summary>
    private void CorrectCostate(in Sweep sweep, int node, double* change, double* costate)
    {
        (MatrixView basis, int n, int order) = (sweep.System.Basis!.At(node), model.States, sweep.System.Order);
        double* z = _reduced.Reserve(2 * order), miss = z + order;
        Rows.Clear(z, order);
        MatrixProduct.Add(1, basis.Transposed, new ReadOnlySpan<double>(change, n), new Span<double>(z, order));
        Costate(sweep.Node(node), order, z, miss);
        MatrixProduct.Add(-1, basis.Transposed, new ReadOnlySpan<double>(costate, n), new Span<double>(miss, order));
        Vectors.Multiply(sweep.System.Basis.Carried(node), new(miss, order));
        MatrixProduct.Add(1, basis, new ReadOnlySpan<double>(miss, order), new Span<double>(costate, n));
    }

    /// <summary>
    /// Writes the gradient of the interval's quadratic model in the stage states, and returns its share of the cost's slope.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Load(MeshPath path, in Sweep sweep, in Step step, int k, double* load)
    {
        nint n = model.States, costate = model.Costate, s = path.Scheme.Stages, unknowns = model.Unknowns;
        double slope = 0, damping = sweep.Regularisation.Damping * model.CostRate, h = path.Step(k);
        double* jet = sweep.System.Jet(k, 0), change = step.Change(k * (int)s + 1);
        fixed (Slot* curvatures = model.Hyy)
        fixed (int* counts = model.HyyCounts)
        {
            foreach (double share in path.Weights(k).AsSpan(0, (int)s))
            {
                double weight = h * share, rise = 0;
                double* slopes = jet + n + 1;
                Slot* entry = curvatures;
                for (nint a = 0; a < n; a++)
                {
                    double sum = slopes[a] + damping * change[a];
                    for (Slot* end = entry + counts[a]; entry < end; entry++)
                        sum += jet[entry->Index] * change[entry->Column];
                    load[a * s] = weight * sum;
                }

                for (nint a = 0; a < costate; a++)
                    rise += slopes[a] * change[a];
                foreach (Slot slot in model.Hyu)
                    load[slot.Row * s] += weight * jet[slot.Index] * change[n + slot.Column];
                slope += weight * rise;
                jet += model.JetLength;
                change += unknowns;
                load++;
            }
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
