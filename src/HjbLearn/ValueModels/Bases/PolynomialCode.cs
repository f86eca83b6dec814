namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// Writes the procedure for a polynomial's gradient. It walks a <see cref="TermLayout"/>, so it is as short for any number of
/// terms, and polynomials share its machine code.
/// </summary>
internal sealed class PolynomialCode
{
    private readonly Code _code = new(
        "gradient", "The gradient of a polynomial. Each term is a coefficient times two slots: its row's and its own.");

    private readonly TermLayout _layout;
    private readonly Cells _x, _gradient, _factor, _adjoint, _scale;
    private readonly Func<Whole, Whole> _axis, _degree, _firstSlot;

    private PolynomialCode(Polynomial function, TermLayout layout, bool withValue)
    {
        int n = function.IndexSet.Dimension;
        (_layout, _x, _gradient) = (layout, _code.Input("x", n), _code.Output("gradient", withValue ? n + 1 : n));
        (_axis, _degree) = (_code.Table("axis", layout.Axes), _code.Table("degree", layout.Degrees));
        _firstSlot = _code.Table("first_slot", TermLayout.Starts(1, layout.Degrees).SkipLast(1));

        // With room for the highest degree behind the last axis, no index into these needs a clamp.
        int slots = Math.Max(layout.Slots, layout.FirstProduct + layout.Degrees.DefaultIfEmpty().Max());
        (_factor, _adjoint) = (_code.Array("factor", slots), _code.Array("adjoint", slots));
        _scale = _code.Table("scale", layout.Axes.Select(axis => function.InverseHalfWidths[axis]));
    }

    /// <summary>From a point to the gradient, which is 0 in the entries that are not read.</summary>
    /// <param name="function">The polynomial.</param>
    /// <param name="layout">Its terms.</param>
    /// <param name="withValue">Whether the sum of those terms follows the gradient.</param>
    public static Procedure For(Polynomial function, TermLayout layout, bool withValue)
    {
        var writer = new PolynomialCode(function, layout, withValue);
        writer._gradient.Set(_ => 0);
        if (layout.Rows.Length > 0)
        {
            (Func<Whole, Whole> left, Func<Whole, Whole> right) = writer.FillSlots(function);
            writer.SumRows(withValue);
            writer.ChainRule(left, right);
        }

        return writer._code.Build();
    }

    /// <summary>
    /// Each axis is mapped to t, and has its Legendre polynomials Pₖ₊₁ = a t Pₖ + (1 - a)Pₖ₋₁. Then come the products.
    /// </summary>
    private (Func<Whole, Whole> Left, Func<Whole, Whole> Right) FillSlots(Polynomial function)
    {
        LegendreStep[] steps = [.. Legendre.Steps(_layout.Degrees.Max() + 1)[1..]];
        Cells centre = _code.Table("centre", _layout.Axes.Select(axis => function.Centres[axis]));
        Cells ahead = _code.Table("ahead", steps.Select(step => step.Ahead));
        (_factor[0], _adjoint[0]) = (1, 0);
        foreach (Whole i in _code.Range(_code.Size(_layout.Axes.Length)))
        {
            (Real t, Whole first) = ((_x[_axis(i)] - centre[i]) * _scale[i], _firstSlot(i));
            Variable previous = _code.Variable("previous", 1), current = _code.Variable("current", t);
            foreach (Whole k in _code.Range(_degree(i)))
            {
                (Real now, Real a, Whole slot) = (current.Value, ahead[k], first + k);
                (_factor[slot], _adjoint[slot]) = (now, 0);
                (previous.Value, current.Value) = (now, a * t * now + (1 - a) * previous.Value);
            }
        }

        Func<Whole, Whole> left = _code.Table("product_left", _layout.Products.Select(product => product.Left));
        Func<Whole, Whole> right = _code.Table("product_right", _layout.Products.Select(product => product.Right));
        Whole products = _code.Size(_layout.FirstProduct), count = _code.Size(_layout.Products.Length);
        foreach (Whole k in _code.Range(count))
            _factor[products + k] = _factor[left(k)] * _factor[right(k)];
        foreach (Whole k in _code.Range(_code.Size(_layout.FirstCredited), count))
            _adjoint[products + k] = 0;
        return (left, right);
    }

    /// <summary>
    /// Gives each slot's adjoint, the derivative in that slot. A row has two sums, since each waits on its last.
    /// </summary>
    private void SumRows(bool withValue)
    {
        (int Tail, double Coefficient)[] terms = [.. _layout.Rows.SelectMany(row => row.Terms)];
        Func<Whole, Whole> heads = _code.Table("row_slot", _layout.Rows.Select(row => row.Head));
        Func<Whole, Whole> starts = _code.Table("row_start", TermLayout.Starts(0, _layout.Rows.Select(row => row.Terms.Length)));
        Func<Whole, Whole> tails = _code.Table("term_slot", terms.Select(term => term.Tail));
        Cells coefficients = _code.Table("term_coefficient", terms.Select(term => term.Coefficient));
        foreach (Whole row in _code.Range(_code.Size(_layout.Rows.Length)))
        {
            (Whole slot, Whole first, Whole last) = (heads(row), starts(row), (starts(row + 1) - 1).AtLeast(0));
            (Real head, Variable even, Variable odd) = (_factor[slot], _code.Variable("even", 0), _code.Variable("odd", 0));
            void Add(Variable sum, Whole k)
            {
                (Real coefficient, Whole tail) = (coefficients[k], tails(k));
                sum.Value += coefficient * _factor[tail];
                if (_layout.CreditsTails)
                    _adjoint[tail] += coefficient * head;
            }

            foreach (Whole k in _code.Loop(first, last, stride: 2))
            {
                Add(even, k);
                Add(odd, k + 1);
            }

            using (_code.If((last - first) / 2 * 2 + 1 > last - first))
                Add(even, last);
            Real sum = even.Value + odd.Value;
            _adjoint[slot] += sum;
            if (withValue)
                _gradient[_x.Length] += head * sum;
        }
    }

    /// <summary>Back through the products, and then along each axis that is read, with Pₖ₊₁′ = Pₖ₋₁′ + (2k + 1)Pₖ.</summary>
    private void ChainRule(Func<Whole, Whole> left, Func<Whole, Whole> right)
    {
        Whole products = _code.Size(_layout.FirstProduct), last = _code.Size(_layout.Products.Length - 1);
        foreach (Whole back in _code.Range(_code.Size(_layout.Products.Length - _layout.FirstCredited)))
        {
            Whole k = last - back, a = left(k), b = right(k);
            Real share = _adjoint[products + k];
            _adjoint[a] += share * _factor[b];
            _adjoint[b] += share * _factor[a];
        }

        foreach (Whole i in _code.Range(_code.Size(_layout.ReadCount)))
        {
            Variable previous = _code.Variable("previous", 0), slope = _code.Variable("slope", 1);
            Variable odd = _code.Variable("odd", 3), total = _code.Variable("total", 0);
            Whole first = _firstSlot(i);
            foreach (Whole slot in _code.Range(_degree(i)).Select(k => first + k))
            {
                total.Value += _adjoint[slot] * slope.Value;
                (previous.Value, slope.Value, odd.Value) =
                    (slope.Value, previous.Value + odd.Value * _factor[slot], odd.Value + 2);
            }

            _gradient[_axis(i)] = total.Value * _scale[i];
        }
    }
}
