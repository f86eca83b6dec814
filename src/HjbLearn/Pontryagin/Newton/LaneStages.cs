using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lane = System.Runtime.Intrinsics.Vector256<double>;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>
/// Solves the equations of a <see cref="StageSystem"/> for a group of intervals at once, one in each SIMD lane. A block holds the
/// stages of one state, so the matrix has the pattern of A.
/// </summary>
internal sealed unsafe class LaneStages
{
    /// <summary>With more blocks than this a group outgrows the cache, and one interval's rows fill the vectors anyway.</summary>
    private const int MaxBlocks = 200;

    /// <summary>Multipliers up to a hundred cost two digits at worst. An interval with larger ones needs its rows exchanged.</summary>
    private const double MaxGrowth = 1e4;

    private readonly ScaledModel _model;
    private readonly RadauScheme _scheme;
    private readonly LaneLu _lu;
    private readonly Workspace _factors = new(), _work = new();
    private readonly Lane[] _differentiation;

    /// <summary>For each entry of w, where its column starts in a panel. Columns go in the order in which they begin.</summary>
    private readonly int[] _columns;
    private readonly int[] _begun, _diagonal;

    /// <summary>Where the block of each entry of A starts among the factors.</summary>
    private readonly (int Place, int Index)[] _slopes;
    private readonly int _length, _panel;

    private LaneStages(ScaledModel model, RadauScheme scheme, BlockPattern pattern, LaneLu lu)
    {
        (_model, _scheme, _lu) = (model, scheme, lu);
        (int n, int m, int s) = (model.States, model.Controls, scheme.Stages);
        int FirstDriven(int j) => model.B.Where(slot => slot.Column == j).Select(slot => slot.Row).Append(n - 1).Min();
        int[] firstRows = [.. Enumerable.Range(0, m * s).Select(c => FirstDriven(c % m)), .. Enumerable.Range(0, n), 0];
        int[] order = [.. Enumerable.Range(0, firstRows.Length).OrderBy(c => firstRows[c])];
        _columns = [.. firstRows.Select((_, c) => s * Array.IndexOf(order, c))];
        _begun = [.. Enumerable.Range(0, n).Select(a => firstRows.Count(row => row <= a))];
        _diagonal = [.. pattern.Pivots.Select(pivot => pivot.Place * s * s)];
        _slopes = [.. model.A.Select(slot => (pattern.Place(slot.Row, slot.Column) * s * s, slot.Index))];
        _differentiation = [.. Enumerable.Range(0, s * s).Select(e => Vector256.Create(scheme.Differentiation[e % s * s + e / s]))];
        (_length, _panel) = (pattern.Count * s * s, firstRows.Length * s);
    }

    public static int GroupSize => Lane.Count;

    /// <summary>The doubles that the factors take for each interval.</summary>
    public int Length => _length;

    /// <summary>Null where the intervals are better solved one by one.</summary>
    public static LaneStages? For(ScaledModel model, RadauScheme scheme) =>
        !model.IsLarge && new BlockPattern(model.States, model.A.Select(slot => (slot.Row, slot.Column))) is var pattern
            && pattern.Count <= MaxBlocks && LaneLu.For(pattern, scheme.Stages) is { } lu
            ? new(model, scheme, pattern, lu)
            : null;

    public void Reserve(int intervals)
    {
        _factors.Reserve((long)(intervals + GroupSize) * _length);
        _work.Reserve(GroupSize * _model.States * (_panel + _scheme.Stages));
    }

    /// <summary>Writes X for a group whose jets are known. Returns a bit for each interval that needs its rows exchanged.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Solve(MeshPath path, StageSystem system, int first, int count)
    {
        nint n = _model.States, s = _scheme.Stages, panel = _panel;
        Lane* blocks = Factors(first), right = (Lane*)_work.Start, rises = right + n * panel;
        Rows.Clear((double*)blocks, GroupSize * _length);
        Rows.Clear((double*)right, (int)(GroupSize * n * (panel + s)));
        fixed (double* points = path.Data, times = path.Times)
        {
            var nodes = new Quartet(times + first, 1, count);
            Scatter(nodes[1] - nodes[0], points + first * s * _model.PointLength, system.Jet(first, 0), count, blocks, right);
        }

        fixed (Lane* d = _differentiation)
        fixed (double* rowSums = _scheme.RowSums)
        {
            for (int a = 0; a < n; a++)
            {
                Lane* block = blocks + _diagonal[a], shift = right + a * panel + _columns[^(int)(n + 1 - a)];
                for (nint entry = 0; entry < s * s; entry++)
                    block[entry] += d[entry];
                for (nint i = 0; i < s; i++)
                    shift[i] = Vector256.Create(rowSums[i]);
                _lu.SubtractProduct(right + a * panel + _columns[^1], d, rises + a * s);
            }
        }

        Lane growth = _lu.FactorAndSolve(blocks, right, _begun);
        int unstable = 0;
        for (int lane = 0; lane < count; lane++)
            unstable |= growth[lane] <= MaxGrowth ? 0 : 1 << lane;
        Gather(right, system.Response(first), (nint)(system.Response(first + 1) - system.Response(first)), count, system.Width);
        return unstable;
    }

    /// <summary>Solves with the transposed matrices of a group, but for the intervals whose bits are set.</summary>
    /// <param name="first">The group's first interval.</param>
    /// <param name="skipped">A bit for each lane that is to be left alone.</param>
    /// <param name="sides">A right-hand side for each interval, one after another.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveTransposed(int first, int skipped, double* sides)
    {
        nint height = _model.States * _scheme.Stages;
        double* x = _work.Start;
        for (nint lane = 0; lane < GroupSize; lane++)
        {
            bool used = (skipped >> (int)lane & 1) == 0;
            for (nint row = 0; row < height; row++)
                x[row * GroupSize + lane] = used ? sides[lane * height + row] : 0;
        }

        _lu.SolveTransposed(Factors(first), (Lane*)x);
        for (nint lane = 0; lane < GroupSize; lane++)
        {
            if ((skipped >> (int)lane & 1) != 0)
                continue;
            for (nint row = 0; row < height; row++)
                sides[lane * height + row] = x[row * GroupSize + lane];
        }
    }

    private Lane* Factors(int first) => (Lane*)(_factors.Start + (long)first * _length);

    /// <summary>Writes -hA, hB and hF, and after the right-hand sides Yⱼ - y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Scatter(Lane h, double* firstPoint, double* firstJet, int count, Lane* blocks, Lane* right)
    {
        nint n = _model.States, m = _model.Controls, s = _scheme.Stages, length = _model.PointLength, panel = _panel;
        nint jetLength = _model.JetLength;
        Quartet jets = new(firstJet, s * jetLength, count), points = new(firstPoint, s * length, count);
        foreach ((int place, int index) in _slopes)
        {
            Lane* entry = blocks + place;
            for (nint at = index; at < s * jetLength; at += jetLength, entry += s + 1)
                *entry = -h * jets[at];
        }

        foreach (Slot slot in _model.B)
        {
            // A control that is held at a bound has no say.
            Lane say = h & Vector256.Equals(points[length + _model.ControlModes + slot.Column], Lane.Zero);
            for (nint i = 0; i < s; i++)
                right[slot.Row * panel + _columns[i * m + slot.Column] + i] = say * jets[i * jetLength + slot.Index];
        }

        Lane* defects = right + _columns[^1], rises = right + n * panel;
        for (nint a = 0; a < n; a++, defects += panel, rises += s)
        {
            Lane left = points[a];
            for (nint i = 0; i < s; i++)
                (defects[i], rises[i]) = (h * jets[i * jetLength + a], points[(i + 1) * length + a] - left);
        }
    }

    /// <summary>Copies the solution into each interval's padded rows, four columns at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Gather(Lane* solution, double* firstResponse, nint stride, int count, nint width)
    {
        nint n = _model.States, s = _scheme.Stages, panel = _panel, columns = _columns.Length, whole = columns & -4;
        var x = new Quartet(firstResponse, stride, count);
        fixed (int* starts = _columns)
        {
            for (nint at = 0; n > 0; n--, solution += panel)
            {
                for (Lane* row = solution; row < solution + s; row++)
                {
                    int* c = starts;
                    for (; c < starts + whole; c += 4, at += 4)
                        x.Store(at, row[c[0]], row[c[1]], row[c[2]], row[c[3]]);
                    for (nint left = columns - whole; left > columns - width; left -= 4, at += 4)
                    {
                        x.Store(
                            at, left > 0 ? row[c[0]] : default, left > 1 ? row[c[1]] : default, left > 2 ? row[c[2]] : default,
                            default);
                    }
                }
            }
        }
    }
}
