using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Fitting.Design;

/// <summary>
/// The columns of a design matrix: where each is not zero, and how its entries are made. A derivative along axes m and l
/// annihilates every term that lacks either, so the rows of one label form a block with few columns: 5% of them, on average, for
/// the hyperbolic cross in 19 states. An entry is a product of a few slots of a table (see <see cref="DesignBatch"/>). Immutable.
/// </summary>
/// <remarks>
/// A column is a term with mean square 1, times a scale; under an anchor, less its Taylor polynomial (see
/// <see cref="Anchoring"/>). That leaves nothing of a term up to degree 2. Such a term is instead a slack variable, which enters
/// only its own equation of <see cref="Anchoring.LowCoefficients"/>.
/// </remarks>
internal sealed class DesignColumns
{
    /// <summary>A column's factors are listed in groups of this size, filled up with ones.</summary>
    public const int GroupSize = 4;

    /// <summary>The slot of ones, and the slot that is 1 where <see cref="ScaledSample.IsMean"/> and 0 elsewhere.</summary>
    public const int Ones = 0, MeanIndicator = 1;

    /// <summary>An axis that no row differentiates along.</summary>
    private const int Constant = -2;

    private readonly int[] _firstSlots;
    private readonly int[][] _surviving;
    private readonly (int Factors, int Slow, int Taylor)[] _starts;
    private readonly List<(int Axis, int Slot)> _factors = [], _slowFactors = [];
    private readonly List<(LabelRow Power, double Derivative)> _taylor = [];

    /// <param name="terms">The term of each column.</param>
    /// <param name="scales">The scale of each column.</param>
    /// <param name="dimension">The number of states.</param>
    /// <param name="rows">The kinds of label: all those up to some order.</param>
    /// <param name="anchor">The anchor, if any.</param>
    /// <param name="rule">The polynomials, unless they are Legendre's.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public DesignColumns(
        Factor[][] terms, double[] scales, int dimension, LabelRow[] rows, Anchoring? anchor, JetRule? rule = null)
    {
        Jets = rule ?? Legendre.Jets;
        (Rows, Anchor, MaxDegrees) = (rows, anchor, Terms.MaxDegrees(terms, dimension));
        _firstSlots = [MeanIndicator + 1, .. new int[dimension]];
        for (int axis = 0; axis < dimension; axis++)
            _firstSlots[axis + 1] = _firstSlots[axis] + 2 + 3 * MaxDegrees[axis];

        var jets = new TermJets(MaxDegrees, anchor?.Point ?? new double[dimension], Jets);
        var surviving = new List<int>?[rows.Length];
        (Scales, Magnitudes) = (new double[terms.Length], new double[terms.Length]);
        _starts = new (int, int, int)[terms.Length + 1];
        for (int column = 0; column < terms.Length; column++)
        {
            Factor[] term = terms[column];
            ReadOnlySpan<(int Row, double Value)> derivatives =
                jets.Of(term, anchor is null ? (DerivativeOrder)rows[^1].Order : DerivativeOrder.Hessian);
            if (anchor is not null && !anchor.IsFree(term))
            {
                int own = derivatives.ToArray().Max(derivative => derivative.Row);
                (surviving[own] ??= []).Add(column);
                _factors.Add((Constant, MeanIndicator));
                Scales[column] = scales[column] * rows[own].MonomialSlope();
            }
            else
            {
                (Factor[] fast, Factor[] slow) = anchor?.Split(term) ?? (term, []);
                foreach ((int axis, int degree) in term)
                    (anchor?.IsSlow(axis) == true ? _slowFactors : _factors).Add((axis, OffsetSlot(axis) + 2 + 3 * (degree - 1)));
                Magnitudes[column] = Scales[column] = scales[column] * Terms.Norm(term);
                foreach ((int row, _) in derivatives)
                {
                    if (row < rows.Length)
                        (surviving[row] ??= []).Add(column);
                }

                derivatives = slow.Length == 0 ? derivatives : jets.Of(fast, DerivativeOrder.Hessian);
                foreach ((int row, double value) in anchor is null ? [] : derivatives)
                {
                    if (value == 0 || anchor!.Rows[row].Order >= anchor.FreeDegree)
                        continue;
                    _taylor.Add((anchor.Rows[row], value));
                    Magnitudes[column] += Scales[column] * Math.Abs(value);
                }
            }

            while (_factors.Count % GroupSize != 0 || _factors.Count == _starts[column].Factors)
                _factors.Add((Constant, Ones));
            while (_slowFactors.Count % GroupSize != 0)
                _slowFactors.Add((Constant, Ones));
            _starts[column + 1] = (_factors.Count, _slowFactors.Count, _taylor.Count);
        }

        _surviving = Array.ConvertAll(surviving, columns => columns?.ToArray() ?? []);
    }

    public int Count => Scales.Length;

    public LabelRow[] Rows { get; }

    public Anchoring? Anchor { get; }

    public JetRule Jets { get; }

    public int[] MaxDegrees { get; }

    /// <summary>What each product of classical Legendre polynomials is multiplied by.</summary>
    public double[] Scales { get; }

    /// <summary>
    /// The size that the rounding errors of each column's entries are relative to. Where all samples sit on a root of a factor,
    /// or on the anchor, a column holds nothing else, and must not pass for a small true one.
    /// </summary>
    public double[] Magnitudes { get; }

    public int SlotCount => _firstSlots[^1];

    /// <summary>
    /// The first slot of an axis, which holds the offset d from the anchor. Then come ½d², and Pₖ, Pₖ′ and Pₖ″ for each k from 1.
    /// </summary>
    public int OffsetSlot(int axis) => _firstSlots[axis];

    /// <summary>The columns that a row does not annihilate, in rising order.</summary>
    public int[] Surviving(int row) => _surviving[row];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<(int Axis, int Slot)> Factors(int column) =>
        CollectionsMarshal.AsSpan(_factors)[_starts[column].Factors.._starts[column + 1].Factors];

    /// <summary>The factors along a family of anchors. They multiply what the Taylor polynomial leaves of the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<(int Axis, int Slot)> SlowFactors(int column) =>
        CollectionsMarshal.AsSpan(_slowFactors)[_starts[column].Slow.._starts[column + 1].Slow];

    /// <summary>The derivatives of a column's product at the anchor that are not zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<(LabelRow Power, double Derivative)> Taylor(int column) =>
        CollectionsMarshal.AsSpan(_taylor)[_starts[column].Taylor.._starts[column + 1].Taylor];
}
