namespace HjbLearn.Formats.C;

/// <summary>
/// What the C of <see cref="CPolynomial"/> computes in single precision, rounding for rounding. The two must change together;
/// the tests hold this one to the compiled code. Not thread-safe.
/// </summary>
internal sealed class FloatPolynomial(TermTree tree, IReadOnlyList<(int Depth, int Slot, double Coefficient)> terms)
{
    private readonly (int Depth, int Slot, float Coefficient)[] _terms =
        [.. terms.Select(term => (term.Depth, term.Slot, (float)term.Coefficient)), (1, 0, 0)];

    private readonly float[] _factor = new float[tree.AxisSlots[^1]], _adjoint = new float[tree.AxisSlots[^1]];

    public float[] Gradient(float[] x)
    {
        FillFactors(x);
        Walk();
        return [.. x.Select((_, axis) => ChainRule(axis))];
    }

    private void FillFactors(float[] x)
    {
        for (int axis = 0; axis < x.Length; axis++)
        {
            float t = (x[axis] - (float)tree.Centres[axis]) * (float)tree.InverseHalfWidths[axis], previous = 0, current = 1;
            for (int slot = tree.AxisSlots[axis], k = 0; slot < tree.AxisSlots[axis + 1]; slot++, k++)
            {
                (_factor[slot], _adjoint[slot]) = (current, 0);
                LegendreStep step = tree.Recurrence[k];
                (previous, current) = (current, (float)step.Ahead * t * current + (float)step.Behind * previous);
            }
        }
    }

    private void Walk()
    {
        var levels = new (int Slot, float Product, float Sum)[tree.Depth + 2];
        levels[0].Product = 1;
        int top = 0;
        foreach ((int depth, int slot, float coefficient) in _terms)
        {
            for (; top >= depth; top--)
            {
                _adjoint[levels[top].Slot] += levels[top - 1].Product * levels[top].Sum;
                levels[top - 1].Sum += _factor[levels[top].Slot] * levels[top].Sum;
            }

            top = depth;
            levels[top] = (slot, levels[top - 1].Product * _factor[slot], coefficient);
        }
    }

    private float ChainRule(int axis)
    {
        float previous = 0, slope = 0, total = 0;
        for (int slot = tree.AxisSlots[axis], k = 0; slot < tree.AxisSlots[axis + 1]; slot++, k++)
        {
            total += _adjoint[slot] * slope;
            (previous, slope) = (slope, previous + (2 * k + 1) * _factor[slot]);
        }

        return total * (float)tree.InverseHalfWidths[axis];
    }
}
