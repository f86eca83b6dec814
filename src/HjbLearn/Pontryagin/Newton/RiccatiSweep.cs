using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>The backward Riccati integrator, which gives a <see cref="Sweep"/>.</summary>
/// <remarks>
/// One step puts δY = Xw (see <see cref="StageSystem"/>) into the second-order model of the interval's cost plus the cost to go
/// after it, which gives ½wᵀGw, and minimises over the stage controls by symmetric elimination. This is a step of order 2s - 1
/// for
/// <code>dP/dt + AᵀP + PA + P Hpp P + Hyy = 0,</code>
/// implicit, so that stiffness does not limit it. The pivots are all positive exactly when the second variation of the cost is.
/// One that is not means that P blows up within the step: a conjugate point. The same sweep is the block elimination of Newton's
/// method.
/// </remarks>
/// <param name="model">The model.</param>
/// <param name="budget">What pays for each interval.</param>
/// <param name="nodesOnly">Whether only the nodes are wanted, and no step or rerun. They take a tenth of the memory.</param>
internal sealed unsafe class RiccatiSweep(ScaledModel model, Budget budget, bool nodesOnly = false)
{
    private readonly Workspace _nodes = new(), _forms = new(), _weighted = new(), _terminal = new(), _multipliers = new();
    private readonly KinkCrossing? _crossing = model.KinkCount > 0 ? new(model) : null;
    private readonly ControlJumps? _jumps = model.Plant.JumpingControls is [] ? null : new(model);
    private readonly StageSystem _system = new(model, budget, keeps: !nodesOnly);
    private readonly double[] _slope = new double[model.Costate];

    /// <summary>Linearises about a path, and sweeps from the horizon to 0. A reduced sweep gives a step, but no label.</summary>
    public Sweep Run(MeshPath path, Regularisation regularisation = default, Reduction? reduction = null)
    {
        _system.Prepare(path, regularisation.Stiffness > 0, reduction);
        return nodesOnly || _system.Linearise(path, 0, path.Intervals) ? Rerun(path, regularisation)
            : reduction is not null ? Run(path, regularisation)
            : default;
    }

    /// <summary>Sweeps about the path of the last run again, with another regularisation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Sweep Rerun(MeshPath path, Regularisation regularisation)
    {
        int n = _system.Order, last = path.Intervals, nodeLength = 1 + n + n * n;
        int wholeLength = 1 + model.States + model.States * model.States;
        _weighted.Reserve(_system.Height * _system.Width);
        _multipliers.Reserve(_system.ControlCount * (_system.Width + 1));
        double* nodes = _nodes.Reserve((long)(last + 1) * nodeLength);
        var sweep = new Sweep(_system, nodes, _forms.Reserve((nodesOnly ? 1L : last) * _system.Width * _system.Width), n)
        {
            Regularisation = regularisation,
            Jumps = _jumps,
            Terminal = _system.Basis is null ? nodes + (long)last * nodeLength : _terminal.Reserve(wholeLength),
        };
        _jumps?.Clear();
        path.Target.TerminalCost(model, path.End, new Span<double>(sweep.Terminal, wholeLength));
        _system.Basis?.Project(last, sweep.Terminal, sweep.Node(last));
        for (int k = last - 1; k >= 0; k--)
        {
            if (nodesOnly && !_system.Linearise(path, k, k + 1))
                return default;
            AddStates(path, sweep, k, regularisation.Damping * model.CostRate);
            if (_system.IsElastic)
                AddStretch(path, sweep.Form(k), k, regularisation);
            AddControls(path, sweep.Form(k), k, regularisation);
            if (Eliminate(sweep.Form(k), sweep.Node(k)) is >= 0 and int control)
            {
                return double.IsFinite(sweep.Form(k)[control * (_system.Width + 1)])
                    ? sweep with { Status = SweepStatus.NotConvex, Failed = (k, control), ConjugateTime = path.Times[k] }
                    : default;
            }

            for (int entry = 0; model.Plant.Discount > 0 && entry < nodeLength; entry++)
                sweep.Node(k)[entry] *= model.Plant.WeightAfter(path.Step(k));
            if (k > 0)
                _crossing?.Apply(path, k, sweep);
            if (k > 0 && _jumps?.Eliminate(path, k, sweep) == false)
                return sweep with { Status = SweepStatus.NotConvex, Failed = (k, 0), ConjugateTime = path.Times[k] };
        }

        bool finite = double.IsFinite(Vectors.Norm(new Span<double>(nodes, nodeLength)));
        return finite ? sweep with { Status = SweepStatus.Convex } : default;
    }

    /// <summary>G = XᵀZ, where Zw is the gradient of the model in δY.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStates(MeshPath path, in Sweep sweep, int k, double damping)
    {
        nint n = model.States, m = model.Controls, s = path.Scheme.Stages, width = _system.Width, one = _system.Constant;
        nint stateStride = s * width, jetLength = model.JetLength;
        double* x = _system.Response(k), z = _weighted.Start, g = sweep.Form(k), jet = _system.Jet(k, 0);
        double cost = sweep.Value(k + 1), rise = 0, h = path.Step(k);
        double[] weights = path.Weights(k);
        for (nint i = 0; i < s; i++, jet += jetLength)
        {
            double* xi = x + i * width, zi = z + i * width;
            double weight = h * weights[i];
            cost += weight * jet[n];
            Curve(zi, xi, stateStride, jet, weight, damping);
            foreach (Slot slot in model.Hyu)
                zi[slot.Row * stateStride + i * m + slot.Column] += weight * jet[slot.Index];
            for (nint a = 0, place = one; a < n; a++, place += stateStride)
            {
                double slope = weight * jet[n + 1 + a];
                zi[place] += slope;
                rise += slope * xi[place];
            }
        }

        if (_system.Basis is null)
        {
            rise += AddEnd(sweep, k, z + stateStride - width, x + stateStride - width, stateStride);
        }
        else
        {
            Rows.Clear(z + n * stateStride, _system.Order * (int)width);
            rise += AddEnd(sweep, k, z + n * stateStride, _system.Transition(k), width);
        }

        RowProduct.Upper(g, x, z, _system.Height, _system.Width);
        g[one * width + one] += rise + 2 * cost;
    }

    /// <summary>Z = weight · (Hyy + damping) X, in the rows of one stage. Three vectors of a row are summed at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Curve(double* z, double* x, nint stride, double* jet, double weight, double damping)
    {
        nint left = _system.Width, lanes = Rows.Lanes;
        for (; left >= 3 * lanes; left -= 3 * lanes, z += 3 * lanes, x += 3 * lanes)
            CurvePart<Three>(z, x, stride, jet, weight, damping);
        if (left > lanes)
            CurvePart<Two>(z, x, stride, jet, weight, damping);
        else if (left > 0)
            CurvePart<One>(z, x, stride, jet, weight, damping);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CurvePart<TVectors>(double* z, double* x, nint stride, double* jet, double weight, double damping)
        where TVectors : struct, IBlockSize
    {
        fixed (Slot* slots = model.Hyy)
        {
            Slot* slot = slots;
            double* own = x;
            foreach (int count in model.HyyCounts)
            {
                RowPart<TVectors> sum = default;
                sum.Add(new(own), damping);
                for (Slot* end = slot + count; slot < end; slot++)
                    sum.Add(new(x + slot->Column * stride), jet[slot->Index]);
                sum.Blend(z, 0, weight);
                own += stride;
                z += stride;
            }
        }
    }

    /// <summary>
    /// Adds the cost to go to Z, in the rows whose X gives the next node. Returns what its slope adds to the constant.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AddEnd(in Sweep sweep, int k, double* z, double* x, nint stride)
    {
        int order = _system.Order, one = _system.Constant;
        double* gradient = sweep.Gradient(k + 1);
        double rise = 0;
        RowProduct.Add(z, stride, gradient + order, order, order, order, x, stride, _system.Width);
        for (nint j = 0; j < order; j++)
        {
            z[j * stride + one] += gradient[j];
            rise += gradient[j] * x[j * stride + one];
        }

        return rise;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddControls(MeshPath path, double* g, int k, in Regularisation regularisation)
    {
        int n = model.States, m = model.Controls, s = path.Scheme.Stages, width = _system.Width, one = _system.Constant;
        double* x = _system.Response(k), jet = _system.Jet(k, 0), rows = g;
        (double h, double[] weights, int jetLength) = (path.Step(k), path.Weights(k), model.JetLength);
        for (int i = 0; i < s; i++, jet += jetLength, rows += m * width)
        {
            double weight = h * weights[i], curvature = weight * (1 + regularisation.Damping);
            foreach (Slot slot in model.Hyu)
            {
                int first = (i * m + slot.Column) & -Rows.Lanes;
                Rows.AddMultiple(rows + slot.Column * width + first, weight * jet[slot.Index],
                    x + (slot.Row * s + i) * width + first, width - first);
            }

            for (int j = 0; j < m; j++)
                rows[j * width + one] += weight * jet[2 * n + 1 + j];
            foreach (Slot slot in model.Huu)
                rows[slot.Row * width + i * m + slot.Column] += curvature * jet[slot.Index];
            if (regularisation.Damping > 0 && !model.Plant.Shape.IsQuadratic)
                AddLeastDamping(rows + i * m, jet, weight * regularisation.Damping);
            if (model.IsBounded)
                AddBounds(path.Stage(k, i), jet, g, i * m, weight, regularisation.Barrier);
        }
    }

    /// <summary>
    /// Where H is flat or concave in a control, a multiple of its own curvature damps nothing; so the cost's serves.
    /// </summary>
    private void AddLeastDamping(double* block, double* jet, double damping)
    {
        foreach ((int row, int column, int index) in model.Huu)
        {
            if (row == column && Math.Max(Math.Abs(jet[index]), 2 * model.Plant.ControlWeight(row)) is var least)
                block[row * _system.Width + row] += damping * (least - jet[index]);
        }
    }

    /// <summary>A stretch v multiplies the interval's share of the Lagrangian by 1 + v.</summary>
    private void AddStretch(MeshPath path, double* g, int k, Regularisation regularisation)
    {
        int n = model.States, m = model.Controls, s = path.Scheme.Stages, width = _system.Width, v = _system.ControlCount - 1;
        double* row = g + v * width;
        row[v] += regularisation.Damping * regularisation.Stiffness;
        for (int i = 0; i < s; i++)
        {
            double weight = path.Step(k) * path.Scheme.Weights[i];
            row[_system.Constant] += weight * (_system.Rate(path, k, i, _slope) - regularisation.TimePrice);
            for (int j = 0; j < m; j++)
                g[(i * m + j) * width + v] += weight * _slope[n + j];
            for (int a = 0; a < n; a++)
            {
                double* response = _system.Response(k) + (a * s + i) * width;
                for (int other = 0; other <= v; other++)
                    g[other * width + v] += weight * _slope[a] * response[other];
                for (int other = v; other <= _system.Constant; other++)
                    row[other] += weight * _slope[a] * response[other];
            }
        }
    }

    private void AddBounds(ReadOnlySpan<double> point, double* jet, double* g, int first, double weight, double barrier)
    {
        int width = _system.Width, one = _system.Constant;
        for (int j = 0, row = first; j < model.Controls; j++, row++)
        {
            if (point[model.ControlModes + j] != 0)
            {
                // Held at a bound: cut it off from everything else, so that its step is 0.
                for (int other = 0; other <= one; other++)
                    g[Math.Min(row, other) * width + Math.Max(row, other)] = other == row ? 1 : 0;
            }
            else if (barrier > 0)
            {
                (double slope, double curvature) = LogBarrier.Derivatives(model, point, jet, j, barrier);
                g[row * width + one] += weight * slope;
                g[row * width + row] += weight * curvature;
            }
        }
    }

    /// <summary>
    /// Minimises over the stage controls, and writes the node. Returns the first whose pivot is not positive, or -1. Each row
    /// takes all its updates at once, from the rows above it, which are also kept divided by their pivots.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Eliminate(double* g, double* node)
    {
        nint n = _system.Order, width = _system.Width, controls = _system.ControlCount, one = _system.Constant;
        double* multipliers = _multipliers.Start, inverses = multipliers + controls * width;
        nint done = 0;
        for (; done < controls; done++)
        {
            double* row = g + done * width;
            nint first = done & -Rows.Lanes;
            Rows.Combine(row + first, 1, -1, multipliers + done, done, g + first, width, width - first, width);
            if (!(row[done] > 0))
                break;
            Rows.Scale(multipliers + done * width + first, inverses[done] = 1 / row[done], row + first, width - first);
        }

        for (nint i = controls; i <= one && done == controls; i++)
        {
            nint first = i & -Rows.Lanes;
            Rows.Combine(g + i * width + first, 1, -1, multipliers + i, controls, g + first, width, width - first, width);
        }

        for (nint j = 0; j < done; j++)
            g[j * width + j] = inverses[j];
        if (done < controls)
            return (int)done;

        double* hessian = node + 1 + n;
        node[0] = g[one * width + one] / 2;
        for (nint a = 0; a < n; a++)
        {
            double* row = g + (controls + a) * width + controls;
            node[1 + a] = row[n];
            for (nint b = a; b < n; b++)
                hessian[a * n + b] = hessian[b * n + a] = row[b];
        }

        return -1;
    }
}
