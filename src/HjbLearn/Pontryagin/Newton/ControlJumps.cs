namespace HjbLearn.Pontryagin.Newton;

/// <summary>The times at which a control jumps, as unknowns of a sweep.</summary>
/// <remarks>
/// Let Δ stand for the value under the control before the jump, less that under the one after. Putting the jump off by ε moves
/// the state by εΔF, and adds to the cost to go
/// <code>ε(σ + wᵀδy) + ½Dε²,   σ = ΔL + πᵀΔF,   w = PΔF + ΔHy,   D = dσ/dt + wᵀΔF.</code>
/// So ε is eliminated as a control is, with the pivot D. The mesh stays as it is, and the next one has its node at the new time.
/// </remarks>
internal sealed unsafe class ControlJumps(ScaledModel model)
{
    /// <summary>The last sweep's jumps, the latest first. Each has ε = -(σ + wᵀδy)/D.</summary>
    private readonly List<(int Node, double Sigma, double[] W, double D, double[] DeltaF)> _jumps = [];
    private readonly double[] _point = new double[model.PointLength], _jet = new double[model.JetLength];

    public void Clear() => _jumps.Clear();

    /// <summary>Minimises a node's cost to go over the times of its jumps. False where a pivot is not positive.</summary>
    public bool Eliminate(MeshPath path, int node, in Sweep sweep)
    {
        int n = model.States;
        foreach (int j in path.IsSharp ? model.Plant.JumpingControls : [])
        {
            if (Ends(path, node, j) is not var (from, to))
                continue;
            (double[] before, double[] slopeBefore) = Under(path, node, j, from);
            (double[] after, double[] slopeAfter) = Under(path, node, j, to);
            double[] deltaF = [.. before.Zip(after, (a, b) => a - b).Take(n)];
            double[] w = [.. slopeBefore.Zip(slopeAfter, (a, b) => a - b)];
            Span<double> gradient = new(sweep.Gradient(node), n), hessian = new(sweep.Hessian(node), n * n);
            double sigma = before[n] - after[n] + Vectors.Dot(gradient, deltaF);
            double rise = Vectors.Dot(w, after.AsSpan(0, n)) - Vectors.Dot(deltaF, slopeAfter)
                + model.Plant.Discount * Vectors.Dot(gradient, deltaF);
            for (int a = 0; a < n; a++)
                w[a] += Vectors.Dot(hessian.Slice(a * n, n), deltaF);
            double pivot = rise + Vectors.Dot(w, deltaF);
            if (!(pivot > 0))
                return false;

            _jumps.Add((node, sigma, w, pivot, deltaF));
            *sweep.Node(node) -= sigma * sigma / (2 * pivot);
            sweep.AddSwitch(node, -1 / pivot, sigma, w);
        }

        return true;
    }

    /// <summary>Takes the change of a node's state across its jumps.</summary>
    public void Cross(int node, Span<double> change)
    {
        for (int i = _jumps.Count - 1; i >= 0; i--)
        {
            if (_jumps[i] is var (at, sigma, w, pivot, deltaF) && at == node)
                Vectors.AddScaled(-(sigma + Vectors.Dot(w, change)) / pivot, deltaF, change);
        }
    }

    /// <summary>The values that a control jumps between at a node; null if it does not.</summary>
    private (double From, double To)? Ends(MeshPath path, int node, int j)
    {
        int place = model.States + j, mode = model.ControlModes + j;
        (double from, double to) = (path.Stage(node, -1)[place], path.Stage(node, 0)[place]);
        foreach (ControlGap gap in model.Gaps)
        {
            if (gap.Control == j && from > gap.Middle != to > gap.Middle)
                return from > gap.Middle ? (gap.To, gap.From) : (gap.From, gap.To);
        }

        if (path.Stage(node, -1)[mode] == path.Stage(node, 0)[mode] || !model.Branches!.Unknown.Contains(j))
            return null;
        (from, to) = (model.Clamp(from, j), model.Clamp(path.AtLeftNode(node, place), j));
        return model.Branches.Separates(path.Stage(node, -1), j, from, to) ? (from, to) : null;
    }

    /// <summary>F and L, and Hy, at a node with one control changed.</summary>
    private (double[] Rates, double[] Slope) Under(MeshPath path, int node, int control, double value)
    {
        int n = model.States;
        path.Stage(node, -1).CopyTo(_point);
        (_point[n + control], _point[model.ControlModes + control]) = (value, 1);
        model.Jet(in _point[0], ref _jet[0]);
        var slope = new double[model.Costate];
        model.Slope(_point, _jet, slope);
        return (_jet[..(n + 1)], slope[..n]);
    }
}
