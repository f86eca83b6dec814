using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The collocation equations of every interval, linearised about a path and solved for the stage states.
/// </summary>
/// <remarks>
/// On an interval of length h, with the defect rᵢ = hFᵢ - Σⱼ Dᵢⱼ (Yⱼ - y), Newton's step obeys
/// <code>Σⱼ Dᵢⱼ δYⱼ - hAᵢ δYᵢ = hBᵢ δUᵢ + (Σⱼ Dᵢⱼ) δy + rᵢ,</code>
/// so δY = Xw with w = (δU, δy, 1). Row a·s + i belongs to state a at stage i. In that order a banded A, as from a discretised
/// PDE, gives a banded system.
/// </remarks>
internal sealed unsafe class StageSystem(ScaledModel model, Budget budget)
{
    private readonly Workspace _jets = new(), _blocks = new();
    private readonly int _below = model.A.Select(slot => slot.Row - slot.Column).Append(0).Max();
    private readonly int _above = model.A.Select(slot => slot.Column - slot.Row).Append(0).Max();
    private BandLu _lu;
    private int _stages, _blockLength;

    /// <summary>The number of stage controls in an interval, which is also where δy starts in w.</summary>
    public int ControlCount { get; private set; }

    /// <summary>Whether the last of those is the interval's stretch v, which adds hFᵢv to the defect.</summary>
    public bool IsElastic { get; private set; }

    /// <summary>Where the 1 stands in w.</summary>
    public int Constant { get; private set; }

    /// <summary>The padded length of w.</summary>
    public int Width { get; private set; }

    /// <summary>The model's derivatives at a stage; see <see cref="ScaledModel.Jet"/>.</summary>
    public double* Jet(int interval, int stage) => _jets.Start + (long)(interval * _stages + stage) * model.JetLength;

    /// <summary>X.</summary>
    public double* Response(int interval) => _blocks.Start + (long)interval * _blockLength + _lu.Length;

    /// <summary>Returns a stage's running cost, and writes ∂H/∂y and then ∂H/∂u, all with the path's barrier.</summary>
    public double Rate(MeshPath path, int interval, int stage, Span<double> slope)
    {
        double* jet = Jet(interval, stage);
        ReadOnlySpan<double> costate = path.Stage(interval, stage)[model.Costate..];
        new Span<double>(jet + model.States + 1, model.Costate).CopyTo(slope);
        foreach (Slot slot in model.A)
            slope[slot.Column] += costate[slot.Row] * jet[slot.Index];
        foreach (Slot slot in model.B)
            slope[model.States + slot.Column] += costate[slot.Row] * jet[slot.Index];
        if (path.Barrier == 0)
            return jet[model.States];
        for (int j = 0; j < model.Controls; j++)
            slope[model.States + j] += LogBarrier.Derivatives(model, path.Stage(interval, stage), jet, j, path.Barrier).Slope;
        return jet[model.States] + path.Barrier * LogBarrier.Value(model, path.Stage(interval, stage));
    }

    public void SolveTransposed(int interval, double* x) => _lu.SolveTransposed(Response(interval) - _lu.Length, x);

    /// <summary>False where a system is singular. NaN from the model passes through, to be caught by the sweep.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Linearise(MeshPath path, bool elastic)
    {
        int s = _stages = path.Scheme.Stages, n = model.States, length = model.PointLength;
        (ControlCount, IsElastic) = (model.Controls * s + (elastic ? 1 : 0), elastic);
        Constant = ControlCount + n;
        Width = Rows.Pad(Constant + 1);
        _lu = new BandLu(n * s, Math.Max(s - 1, _below * s), Math.Max(s - 1, _above * s));
        _blockLength = _lu.Length + n * s * Width;
        budget.Spend(path.Intervals, _blockLength + Width * Width);
        _jets.Reserve((long)path.StageCount * model.JetLength);
        _blocks.Reserve((long)path.Intervals * _blockLength);
        fixed (double* points = path.Data)
        {
            for (int k = 0; k < path.Intervals; k++)
            {
                double* left = points + k * s * length, x = Response(k), matrix = x - _lu.Length;
                for (int i = 0; i < s; i++)
                    model.Jet(in left[(i + 1) * length], ref *Jet(k, i));
                Rows.Clear(matrix, _lu.MatrixLength);
                Rows.Clear(x, n * s * Width);
                Assemble(path.Scheme, path.Step(k), left, Jet(k, 0), matrix, x);
                if (!_lu.FactorAndSolve(matrix, x, Width))
                    return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Assemble(RadauScheme scheme, double h, double* left, double* jet, double* matrix, double* x)
    {
        nint s = _stages, n = model.States, m = model.Controls, length = model.PointLength, stride = _lu.Stride, width = Width;
        nint jetLength = model.JetLength, controls = ControlCount, constant = Constant;
        double* rises = stackalloc double[RadauScheme.MaxStages];
        fixed (double* differentiation = scheme.Differentiation, rowSums = scheme.RowSums)
        {
            for (nint a = 0; a < n; a++)
            {
                for (nint j = 0; j < s; j++)
                    rises[j] = left[(j + 1) * length + a] - left[a];
                double* d = differentiation, row = matrix + a * s * stride + a * s, right = x + a * s * width;
                for (nint i = 0; i < s; i++, d += s, row += stride, right += width)
                {
                    double defect = h * jet[i * jetLength + a];
                    for (nint j = 0; j < s; j++)
                        defect -= (row[j] = d[j]) * rises[j];
                    right[controls + a] = rowSums[i];
                    right[constant] = defect;
                    if (IsElastic)
                        right[controls - 1] = h * jet[i * jetLength + a];
                }
            }
        }

        foreach (Slot slot in model.A)
        {
            double* entry = matrix + slot.Row * s * stride + slot.Column * s, value = jet + slot.Index;
            for (nint i = 0; i < s; i++, entry += stride + 1, value += jetLength)
                *entry -= h * *value;
        }

        // A control that is held at a bound has no say.
        double* modes = left + length + model.ControlModes;
        foreach (Slot slot in model.B)
        {
            double* entry = x + slot.Row * s * width + slot.Column, value = jet + slot.Index;
            for (nint i = 0; i < s && modes[slot.Column] == 0; i++, entry += width + m, value += jetLength)
                *entry = h * *value;
        }
    }
}
