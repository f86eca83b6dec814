namespace HjbLearn.Formats.C;

/// <summary>
/// What the C of <see cref="CPolynomial"/> computes in single precision, rounding for rounding. The two must change together;
/// the tests hold this one to the compiled code. Not thread-safe.
/// </summary>
internal sealed class FloatPolynomial(TermTree tree, TermLayout layout)
{
    private readonly float[] _factor = new float[layout.Slots], _adjoint = new float[layout.Slots];

    public float[] Gradient(float[] x)
    {
        FillFactors(x);
        SumRows();
        return ChainRule();
    }

    private void FillFactors(float[] x)
    {
        int slot = 0;
        _factor[slot++] = 1;
        foreach ((int axis, int degree) in layout.Axes.Zip(layout.Degrees))
        {
            float t = (x[axis] - (float)tree.Centres[axis]) * (float)tree.InverseHalfWidths[axis], previous = 1, current = t;
            foreach (LegendreStep step in tree.Recurrence.AsSpan(1, degree))
            {
                _factor[slot++] = current;
                (previous, current) = (current, (float)step.Ahead * t * current + (float)step.Behind * previous);
            }
        }

        foreach ((int left, int right) in layout.Products)
            _factor[slot++] = _factor[left] * _factor[right];
    }

    private void SumRows()
    {
        Array.Clear(_adjoint);
        foreach ((int head, (int Tail, double Coefficient)[] terms) in layout.Rows)
        {
            float even = 0, odd = 0;
            for (int k = 0; k < terms.Length; k++)
            {
                (k % 2 == 0 ? ref even : ref odd) += (float)terms[k].Coefficient * _factor[terms[k].Tail];
                if (layout.CreditsTails)
                    _adjoint[terms[k].Tail] += (float)terms[k].Coefficient * _factor[head];
            }

            _adjoint[head] += even + odd;
        }
    }

    private float[] ChainRule()
    {
        for (int k = layout.Products.Length - 1; k >= layout.FirstCredited; k--)
        {
            (int left, int right) = layout.Products[k];
            _adjoint[left] += _adjoint[layout.FirstProduct + k] * _factor[right];
            _adjoint[right] += _adjoint[layout.FirstProduct + k] * _factor[left];
        }

        var gradient = new float[tree.Dimension];
        for (int i = 0, slot = 1; i < layout.ReadCount; i++)
        {
            float previous = 0, slope = 1, total = 0;
            for (int k = 1; k <= layout.Degrees[i]; k++, slot++)
            {
                total += _adjoint[slot] * slope;
                (previous, slope) = (slope, previous + (2 * k + 1) * _factor[slot]);
            }

            gradient[layout.Axes[i]] = total * (float)tree.InverseHalfWidths[layout.Axes[i]];
        }

        return gradient;
    }
}
