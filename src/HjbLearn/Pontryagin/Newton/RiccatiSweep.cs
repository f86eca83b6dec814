using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The backward Riccati integrator: the cost to go to second order at every node, W + πᵀδy + ½δyᵀPδy.
/// </summary>
/// <remarks>
/// One step puts δY = Xw (see <see cref="StageSystem"/>) into the second-order model of the interval's cost plus the cost to go
/// after it, which gives ½wᵀGw, and minimises over the stage controls by symmetric elimination. This is a step of order 2s - 1
/// for
/// <code>dP/dt + AᵀP + PA + P Hpp P + Hyy = 0,</code>
/// implicit, so that stiffness does not limit it. The pivots are all positive exactly when the second variation of the cost is.
/// One that is not means that P blows up within the step: a conjugate point. The same sweep is the block elimination of Newton's
/// method.
/// </remarks>
internal sealed unsafe class RiccatiSweep(ScaledModel model, Budget budget)
{
    private readonly Workspace _nodes = new(), _forms = new(), _weighted = new();
    private readonly KinkCrossing? _crossing = model.KinkCount > 0 ? new(model) : null;
    private readonly int _nodeLength = 1 + model.States + model.States * model.States;

    public StageSystem System { get; } = new(model, budget);

    /// <summary>The interval in which the last sweep stopped, or -1 if it was completed.</summary>
    public int FailedInterval { get; private set; }

    /// <summary>The stage control whose pivot was not positive.</summary>
    public int FailedControl { get; private set; }

    public double Value(int node) => *Node(node);

    public double* Gradient(int node) => Node(node) + 1;

    public double* Hessian(int node) => Node(node) + 1 + model.States;

    /// <summary>G after elimination. Its first rows, with inverse pivots on the diagonal, give the controls from δy.</summary>
    public double* Form(int interval) => _forms.Start + (long)interval * System.Width * System.Width;

    /// <summary>Sweeps from the horizon to 0, after <see cref="StageSystem.Linearise"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SweepResult Run(MeshPath path, in Regularisation smoothing)
    {
        int n = model.States, last = path.Intervals;
        _nodes.Reserve((long)(last + 1) * _nodeLength);
        _forms.Reserve((long)last * System.Width * System.Width);
        _weighted.Reserve(n * path.Scheme.Stages * System.Width);
        path.Target.TerminalCost(model, path.End, new Span<double>(Node(last), _nodeLength));
        for (int k = last - 1; k >= 0; k--)
        {
            FailedInterval = k;
            AddStates(path, k, smoothing.StateDamping);
            AddControls(path, k, smoothing);
            if (Eliminate(k) is not SweepResult.Convex and var result)
                return result;
            if (k > 0)
                _crossing?.Apply(path, k, Gradient(k), Hessian(k));
        }

        FailedInterval = -1;
        for (int i = 0; i < _nodeLength; i++)
        {
            if (!double.IsFinite(Node(0)[i]))
                return SweepResult.NotFinite;
        }

        return SweepResult.Convex;
    }

    private double* Node(int node) => _nodes.Start + (long)node * _nodeLength;

    /// <summary>G = XᵀZ, where Zw is the gradient of the model in δY.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStates(MeshPath path, int k, double damping)
    {
        nint n = model.States, m = model.Controls, s = path.Scheme.Stages, width = System.Width, one = System.Constant;
        nint stateStride = s * width;
        double* x = System.Response(k), z = _weighted.Start, g = Form(k);
        double cost = Value(k + 1), rise = 0, h = path.Step(k);
        Rows.Clear(z, (int)(n * stateStride));
        for (nint i = 0; i < s; i++)
        {
            double* jet = System.Jet(k, (int)i), xi = x + i * width, zi = z + i * width;
            double weight = h * path.Scheme.Weights[i];
            cost += weight * jet[n];
            foreach (Slot slot in model.Hyy)
                Rows.AddMultiple(zi + slot.Row * stateStride, weight * jet[slot.Index], xi + slot.Column * stateStride, width);
            for (nint a = 0; a < n && damping > 0; a++)
                Rows.AddMultiple(zi + a * stateStride, weight * damping, xi + a * stateStride, width);
            for (nint a = 0; a < n && i == s - 1; a++)
                Rows.Combine(zi + a * stateStride, 1, 1, Hessian(k + 1) + a * n, n, xi, stateStride, width);
            foreach (Slot slot in model.Hyu)
                zi[slot.Row * stateStride + i * m + slot.Column] += weight * jet[slot.Index];
            for (nint a = 0; a < n; a++)
            {
                double slope = weight * jet[n + 1 + a] + (i == s - 1 ? Gradient(k + 1)[a] : 0);
                zi[a * stateStride + one] += slope;
                rise += slope * xi[a * stateStride + one];
            }
        }

        Rows.UpperProduct(g, x, z, n * s, width);
        g[one * width + one] += rise + 2 * cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddControls(MeshPath path, int k, in Regularisation smoothing)
    {
        int n = model.States, m = model.Controls, s = path.Scheme.Stages, width = System.Width, one = System.Constant;
        double* x = System.Response(k), g = Form(k);
        for (int i = 0; i < s; i++)
        {
            double* jet = System.Jet(k, i), rows = g + i * m * width;
            double weight = path.Step(k) * path.Scheme.Weights[i], curvature = weight * (1 + smoothing.ControlDamping);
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
            if (model.IsBounded)
                AddBounds(path.Stage(k, i), jet, g, i * m, weight, smoothing.Barrier);
        }
    }

    private void AddBounds(ReadOnlySpan<double> point, double* jet, double* g, int first, double weight, double barrier)
    {
        int width = System.Width, one = System.Constant;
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
                (double slope, double curvature) = Barrier.Derivatives(model, point, jet, j, barrier);
                g[row * width + one] += weight * slope;
                g[row * width + row] += weight * curvature;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private SweepResult Eliminate(int k)
    {
        nint n = model.States, width = System.Width, controls = System.ControlCount, one = System.Constant;
        double* g = Form(k);
        for (nint j = 0; j < controls; j++)
        {
            double* pivotRow = g + j * width, row = pivotRow;
            if (!(pivotRow[j] > 0))
            {
                FailedControl = (int)j;
                return double.IsFinite(pivotRow[j]) ? SweepResult.NotConvex : SweepResult.NotFinite;
            }

            double inverse = 1 / pivotRow[j];
            for (nint i = j + 1; i <= one; i++)
            {
                nint first = i & -Rows.Lanes;
                row += width;
                Rows.AddMultiple(row + first, -inverse * pivotRow[i], pivotRow + first, width - first);
            }

            pivotRow[j] = inverse;
        }

        double* node = Node(k), hessian = Hessian(k);
        node[0] = g[one * width + one] / 2;
        for (nint a = 0; a < n; a++)
        {
            double* row = g + (controls + a) * width + controls;
            node[1 + a] = row[n];
            for (nint b = a; b < n; b++)
                hessian[a * n + b] = hessian[b * n + a] = row[b];
        }

        return SweepResult.Convex;
    }
}

internal enum SweepResult
{
    Convex,
    NotConvex,
    NotFinite,
}

/// <summary>What the descent adds to the problem to make a step safe. The default adds nothing.</summary>
/// <param name="Barrier">The weight of the logarithmic barrier at the control bounds.</param>
/// <param name="ControlDamping">Extra curvature in the controls, as a multiple of their own.</param>
/// <param name="StateDamping">Extra curvature in every state.</param>
internal readonly record struct Regularisation(double Barrier, double ControlDamping = 0, double StateDamping = 0);
