using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// The collocation equations of every interval, linearised about a path and solved for the stage states.
/// </summary>
/// <remarks>
/// On an interval of length h, with the defect rᵢ = hFᵢ - Σⱼ Dᵢⱼ (Yⱼ - y), Newton's step obeys
/// <code>Σⱼ Dᵢⱼ δYⱼ - hAᵢ δYᵢ = hBᵢ δUᵢ + (Σⱼ Dᵢⱼ) δy + rᵢ,</code>
/// so δY = Xw with w = (δU, δy, 1). Row a·s + i belongs to state a at stage i. Under a <see cref="Reduction"/>, z stands
/// for δy in w, and further rows of X give the next node's z.
/// </remarks>
/// <param name="model">The model.</param>
/// <param name="budget">What pays for each interval.</param>
/// <param name="keeps">Whether every interval is kept, as Newton's step needs, or only the last that was linearised.</param>
internal sealed unsafe class StageSystem(ScaledModel model, Budget budget, bool keeps)
{
    private readonly Workspace _jets = new(), _blocks = new();
    private readonly (StageMatrix Matrix, LaneStages? Lanes)?[] _solvers =
        new (StageMatrix, LaneStages?)?[RadauScheme.MaxStages + 1];
    private StageMatrix _matrix = null!;
    private LaneStages? _lanes;

    /// <summary>For each group, a bit for each interval that was solved alone.</summary>
    private int[] _alone = [];
    private long _factorsLength, _blockLength;
    private ReachableBasis? _basis;
    private int _stages;

    /// <summary>Null unless the system is reduced.</summary>
    public ReachableBasis? Basis { get; private set; }

    /// <summary>The length of δy, or of z.</summary>
    public int Order { get; private set; }

    /// <summary>The rows of X.</summary>
    public int Height { get; private set; }

    /// <summary>The number of stage controls in an interval, which is also where δy starts in w.</summary>
    public int ControlCount { get; private set; }

    /// <summary>Whether the last of those is the interval's stretch v, which adds hFᵢv to the defect.</summary>
    public bool IsElastic { get; private set; }

    /// <summary>Where the 1 stands in w.</summary>
    public int Constant { get; private set; }

    /// <summary>The padded length of w.</summary>
    public int Width { get; private set; }

    /// <summary>How many intervals are solved together. Each group begins at a multiple of this.</summary>
    public int GroupSize => _lanes is null ? 1 : LaneStages.GroupSize;

    /// <summary>The model's derivatives at a stage; see <see cref="ScaledModel.Jet"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Jet(int interval, int stage) => _jets.Start + (long)(Place(interval) * _stages + stage) * model.JetLength;

    /// <summary>X.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Response(int interval) => _blocks.Start + Place(interval) * _blockLength + _factorsLength;

    /// <summary>The rows of a reduced X that give the next node's z.</summary>
    public double* Transition(int interval) => Response(interval) + model.States * _stages * Width;

    /// <summary>Which of the intervals that are kept is the given one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Place(int interval) => keeps ? interval : 0;

    /// <summary>Returns a stage's running cost, and writes ∂H/∂y and then ∂H/∂u, all with the path's barrier.</summary>
    public double Rate(MeshPath path, int interval, int stage, Span<double> slope)
    {
        double* jet = Jet(interval, stage);
        model.Slope(path.Stage(interval, stage), new(jet, model.JetLength), slope);
        if (path.Barrier == 0)
            return jet[model.States];
        for (int j = 0; j < model.Controls; j++)
            slope[model.States + j] += LogBarrier.Derivatives(model, path.Stage(interval, stage), jet, j, path.Barrier).Slope;
        return jet[model.States] + path.Barrier * LogBarrier.Value(model, path.Stage(interval, stage));
    }

    /// <summary>Solves with the transposed matrices of a group, for right-hand sides that lie one after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveTransposed(int first, int count, double* sides)
    {
        int alone = _lanes is null ? -1 : _alone[first / LaneStages.GroupSize];
        if (alone != -1)
            _lanes!.SolveTransposed(first, alone | -1 << count, sides);
        for (int i = 0; i < count; i++)
        {
            if ((alone >> i & 1) != 0)
                _matrix.SolveTransposed(Response(first + i) - _factorsLength, sides + i * model.States * _stages);
        }
    }

    /// <summary>Makes room for a path's intervals, and pays for them.</summary>
    public void Prepare(MeshPath path, bool elastic, Reduction? reduction)
    {
        int s = _stages = path.Scheme.Stages, n = model.States, kept = Place(path.Intervals - 1) + 1;
        (ControlCount, IsElastic) = (model.Controls * s + (elastic ? 1 : 0), elastic);
        (Order, Height) = (reduction?.Order ?? n, n * s + (reduction?.Order ?? 0));
        Constant = ControlCount + Order;
        Width = Rows.Pad(Constant + 1);
        (_matrix, _lanes) = _solvers[s] ??= (StageMatrix.For(path.Scheme, n, model.A), LaneStages.For(model, path.Scheme));
        _lanes = keeps && !elastic && reduction is null ? _lanes : null;
        (_factorsLength, _blockLength) = (_matrix.Length, _matrix.Length + Height * Width);
        budget.Spend(path.Intervals, _blockLength + Width * Width + (_lanes?.Length ?? 0));
        _lanes?.Reserve(kept);
        if (_alone.Length < kept)
            _alone = new int[2 * kept];
        _jets.Reserve((long)kept * s * model.JetLength);
        _blocks.Reserve(kept * _blockLength);
        Basis = reduction is null ? null : _basis ??= new(n);
        Basis?.Begin(reduction!, path.Intervals);
    }

    /// <summary>
    /// False where a system is singular, or loses too much by its reduction. NaN from the model passes through, to be caught by
    /// the sweep.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Linearise(MeshPath path, int first, int end)
    {
        int s = _stages, length = model.PointLength;
        fixed (double* points = path.Data)
        {
            for (int group = first; group < end; group += GroupSize)
            {
                budget.ThrowIfCancelled();
                int count = Math.Min(GroupSize, end - group), alone = -1;
                double* jet = Jet(group, 0), point = points + (group * s + 1) * length;
                for (int i = count * s; i > 0; i--, jet += model.JetLength, point += length)
                    model.Jet(in *point, ref *jet);

                // A group takes longer than one interval does alone.
                if (_lanes is not null)
                    _alone[group / LaneStages.GroupSize] = alone = count > 1 ? _lanes.Solve(path, this, group, count) : -1;
                for (int k = group; k < group + count; k++)
                {
                    if ((alone >> (k - group) & 1) != 0 && !SolveAlone(path, k, points + k * s * length))
                        return false;
                }
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool SolveAlone(MeshPath path, int k, double* left)
    {
        double* x = Response(k), jets = Jet(k, 0);
        Rows.Clear(x, model.States * _stages * Width);
        Assemble(path.Scheme, path.Step(k), left, jets, x);
        if (Basis is not null)
            AssembleBasis(path.Scheme, k);
        return _matrix.FactorAndSolve(x - _factorsLength, path.Step(k), jets, model.JetLength, x, Width)
            && (Basis is null || AdvanceBasis(k));
    }

    /// <summary>Writes the right-hand sides of z.</summary>
    private void AssembleBasis(RadauScheme scheme, int interval)
    {
        double* right = Response(interval) + ControlCount, basis = Basis!.At(interval).Origin;
        for (int a = 0; a < model.States; a++, basis += Order)
        {
            for (int i = 0; i < _stages; i++, right += Width)
                Rows.AddMultiple(right, scheme.RowSums[i], basis, Order);
        }
    }

    private bool AdvanceBasis(int interval)
    {
        var ends = new MatrixView(Response(interval) + (_stages - 1) * Width, model.States, Width, _stages * Width, 1);
        return Basis!.Advance(interval + 1, ends, ControlCount, Transition(interval));
    }

    /// <summary>Writes the right-hand sides, but for those of z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Assemble(RadauScheme scheme, double h, double* left, double* jet, double* x)
    {
        nint s = _stages, n = model.States, m = model.Controls, length = model.PointLength, width = Width;
        nint jetLength = model.JetLength, controls = ControlCount, constant = Constant;
        bool isWhole = Basis is null;
        double* rises = stackalloc double[RadauScheme.MaxStages];
        fixed (double* differentiation = scheme.Differentiation, rowSums = scheme.RowSums)
        {
            for (nint a = 0; a < n; a++)
            {
                for (nint j = 0; j < s; j++)
                    rises[j] = left[(j + 1) * length + a] - left[a];
                double* d = differentiation, right = x + a * s * width;
                for (nint i = 0; i < s; i++, d += s, right += width)
                {
                    double defect = h * jet[i * jetLength + a];
                    for (nint j = 0; j < s; j++)
                        defect -= d[j] * rises[j];
                    if (isWhole)
                        right[controls + a] = rowSums[i];
                    right[constant] = defect;
                    if (IsElastic)
                        right[controls - 1] = h * jet[i * jetLength + a];
                }
            }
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
