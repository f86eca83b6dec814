using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Fitting.Design;

/// <summary>
/// Where the design matrix of a basis is not zero, and how each such entry is made. A derivative along axes m and l annihilates
/// every term that lacks either, so the rows of one label form a block with few columns: 5% of them, on average, for the
/// hyperbolic cross in 19 states. Labels are numbered as in a sample: the value, the gradient, the Hessian's upper triangle.
/// Immutable, and shared between the fits on one basis.
/// </summary>
internal sealed class DesignPattern
{
    /// <summary>
    /// An entry is a product of table columns, listed in groups of this size and filled up with the column of ones.
    /// </summary>
    public const int GroupSize = 4;

    private static readonly ConditionalWeakTable<IndexSet, DesignPattern> Known = [];

    private readonly int[] _firstSlots;
    private readonly long[] _keys;
    private readonly Lazy<(int[] Terms, BlockPattern[] Blocks)> _lists;

    private DesignPattern(IndexSet basis)
    {
        Basis = basis;
        int n = basis.Dimension;
        _firstSlots = new int[n + 1];
        _firstSlots[0] = 1;
        for (int axis = 0; axis < n; axis++)
            _firstSlots[axis + 1] = _firstSlots[axis] + 3 * basis.MaxDegrees[axis];

        // Only counted here: a fit that is too large is refused before the lists are made.
        var widths = new Dictionary<long, int>();
        var labels = new List<(int, int)>();
        for (int term = 0; term < basis.Count; term++)
        {
            ListLabels(basis.Factors(term), labels);
            foreach ((int first, int second) in labels)
                CollectionsMarshal.GetValueRefOrAddDefault(widths, Key(first, second), out _)++;
            Bytes += sizeof(int) * labels.Count * (2.0 + Padded(basis.Factors(term).Length));
        }

        _keys = [.. widths.Keys];
        Array.Sort(_keys);
        Labels = Array.ConvertAll(_keys, key => new DesignLabel((int)(key / (n + 1)) - 1, (int)(key % (n + 1)) - 1, widths[key]));
        _lists = new Lazy<(int[], BlockPattern[])>(MakeLists);
    }

    public IndexSet Basis { get; }

    /// <summary>The labels that some term survives: the value, then gradient entries, then Hessian entries.</summary>
    public DesignLabel[] Labels { get; }

    /// <summary>The size of the lists.</summary>
    public double Bytes { get; }

    /// <summary>The columns of a table of univariate factors.</summary>
    public int SlotCount => _firstSlots[^1];

    /// <summary>The term of each column. Terms in the same axes are neighbours, so that a block's columns come in runs.</summary>
    public int[] Terms => _lists.Value.Terms;

    /// <summary>One for each of <see cref="Labels"/>.</summary>
    public BlockPattern[] Blocks => _lists.Value.Blocks;

    public static DesignPattern Of(IndexSet basis) => Known.GetValue(basis, static key => new DesignPattern(key));

    /// <summary>The table column of a factor of degree 1 or more; its two derivatives follow it. Column 0 holds ones.</summary>
    public int Slot(int axis, int degree) => _firstSlots[axis] + 3 * (degree - 1);

    private static int Padded(int factors) => Packing.RoundUp(Math.Max(factors, 1), GroupSize);

    private static void ListLabels(ReadOnlySpan<Factor> term, List<(int, int)> labels)
    {
        labels.Clear();
        labels.Add((DesignLabel.NoAxis, DesignLabel.NoAxis));
        for (int i = 0; i < term.Length; i++)
        {
            labels.Add((DesignLabel.NoAxis, term[i].Axis));
            for (int j = term[i].Degree > 1 ? i : i + 1; j < term.Length; j++)
                labels.Add((term[i].Axis, term[j].Axis));
        }
    }

    // Increases in the order of the labels.
    private long Key(int first, int second) => (first + 1L) * (Basis.Dimension + 1) + second + 1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[], BlockPattern[]) MakeLists()
    {
        int[] terms = [.. Enumerable.Range(0, Basis.Count)];
        Array.Sort(terms, CompareAxes);
        var lists = new Dictionary<long, (List<int> Columns, List<int> Starts, List<int> Slots)>();
        for (int index = 0; index < Labels.Length; index++)
        {
            int width = Labels[index].Width;
            lists[_keys[index]] = (new List<int>(width), new List<int>(width + 1) { 0 }, new List<int>(GroupSize * width));
        }

        var labels = new List<(int, int)>();
        for (int column = 0; column < terms.Length; column++)
        {
            ReadOnlySpan<Factor> term = Basis.Factors(terms[column]);
            ListLabels(term, labels);
            foreach ((int first, int second) in labels)
            {
                (List<int> columns, List<int> starts, List<int> slots) = lists[Key(first, second)];
                foreach ((int axis, int degree) in term)
                    slots.Add(Slot(axis, degree) + (axis == first ? 1 : 0) + (axis == second ? 1 : 0));
                for (int i = term.Length; i < Padded(term.Length); i++)
                    slots.Add(0);
                columns.Add(column);
                starts.Add(slots.Count);
            }
        }

        return (terms, [.. _keys.Select(key => lists[key])
            .Select(list => new BlockPattern([.. list.Columns], [.. list.Starts], [.. list.Slots]))]);
    }

    private int CompareAxes(int left, int right)
    {
        ReadOnlySpan<Factor> a = Basis.Factors(left), b = Basis.Factors(right);
        for (int i = 0; i < Math.Min(a.Length, b.Length); i++)
        {
            if (a[i].Axis != b[i].Axis)
                return a[i].Axis - b[i].Axis;
        }

        return a.Length != b.Length ? a.Length - b.Length : left - right;
    }
}

/// <summary>
/// The derivative along two axes, of which the first or both may be <see cref="NoAxis"/>, and how many terms survive it.
/// </summary>
internal readonly record struct DesignLabel(int First, int Second, int Width)
{
    public const int NoAxis = -1;

    public DerivativeOrder Order =>
        Second == NoAxis ? DerivativeOrder.Value : First == NoAxis ? DerivativeOrder.Gradient : DerivativeOrder.Hessian;

    /// <summary>This label of a sample that has it.</summary>
    public double Of(Sample sample) => Order switch
    {
        DerivativeOrder.Value => sample.Value,
        DerivativeOrder.Gradient => sample.Gradient[Second],
        _ => sample.PackedHessian[PackedSymmetric.Index(First, Second, sample.State.Length)],
    };
}

/// <summary>
/// The columns of a block, in increasing order; entry e multiplies the table columns Slots[Starts[e]..Starts[e + 1]].
/// </summary>
internal sealed record BlockPattern(int[] Columns, int[] Starts, int[] Slots);
