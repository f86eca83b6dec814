namespace HjbLearn.ValueModels.Bases;

/// <summary>A family of polynomials in one variable: <see cref="Legendre.Jets"/>, or another in its place.</summary>
internal delegate void JetRule(double t, Span<double> into);

/// <summary>
/// The non-zero derivatives of products of classical Legendre polynomials at one point of [−1, 1]ⁿ. Derivatives are numbered as a
/// sample's labels are: the value, then the gradient, then the Hessian's upper triangle by rows. Not thread-safe.
/// </summary>
internal sealed class TermJets
{
    private readonly int[] _start;
    private readonly double[] _jets;
    private (int Row, double Value)[] _entries = [];
    private double[] _after = [];

    public TermJets(ReadOnlySpan<int> maxDegrees, ReadOnlySpan<double> point, JetRule? rule = null)
    {
        _start = new int[maxDegrees.Length + 1];
        for (int axis = 0; axis < maxDegrees.Length; axis++)
            _start[axis + 1] = _start[axis] + 3 * (maxDegrees[axis] + 1);
        _jets = new double[_start[^1]];
        for (int axis = 0; axis < point.Length; axis++)
            (rule ?? Legendre.Jets)(point[axis], _jets.AsSpan(_start[axis].._start[axis + 1]));
    }

    /// <summary>
    /// The derivatives of a term up to an order, valid until the next call. Which rows appear depends on the term alone.
    /// </summary>
    public ReadOnlySpan<(int Row, double Value)> Of(ReadOnlySpan<Factor> term, DerivativeOrder order)
    {
        int n = _start.Length - 1, count = 0;
        if (_after.Length <= term.Length)
        {
            _after = new double[term.Length + 1];
            _entries = new (int, double)[PackedSymmetric.Length(term.Length + 1)];
        }

        // Products of the factors before and after a position leave out one or two factors without dividing.
        _after[term.Length] = 1;
        for (int i = term.Length - 1; i >= 0; i--)
            _after[i] = _after[i + 1] * _jets[Slot(term[i])];
        _entries[count++] = (0, _after[0]);

        double before = 1;
        for (int i = 0; i < term.Length && order != DerivativeOrder.Value; i++)
        {
            int slot = Slot(term[i]), axis = term[i].Axis;
            double partial = before * _jets[slot + 1];
            _entries[count++] = (1 + axis, partial * _after[i + 1]);
            if (order == DerivativeOrder.Hessian)
            {
                int diagonal = 1 + n + PackedSymmetric.Index(axis, axis, n);
                if (term[i].Degree > 1)
                    _entries[count++] = (diagonal, before * _jets[slot + 2] * _after[i + 1]);
                for (int j = i + 1; j < term.Length; j++)
                {
                    _entries[count++] = (diagonal + term[j].Axis - axis, partial * _jets[Slot(term[j]) + 1] * _after[j + 1]);
                    partial *= _jets[Slot(term[j])];
                }
            }

            before *= _jets[slot];
        }

        return _entries.AsSpan(0, count);
    }

    private int Slot(Factor factor) => _start[factor.Axis] + 3 * factor.Degree;
}
