namespace HjbLearn.Fitting.Design;

/// <summary>The derivative that a label holds: along no axis, one or two. An axis of −1 stands for none.</summary>
internal readonly record struct LabelRow(int First, int Second)
{
    public int Order => (First >= 0 ? 1 : 0) + (Second >= 0 ? 1 : 0);

    /// <summary>The rows up to an order, numbered as in <see cref="TermJets"/>.</summary>
    public static LabelRow[] UpTo(DerivativeOrder order, int n)
    {
        List<LabelRow> rows = [new(-1, -1)];
        for (int i = 0; i < n && order >= DerivativeOrder.Gradient; i++)
            rows.Add(new(i, -1));
        for (int i = 0; i < n && order == DerivativeOrder.Hessian; i++)
            rows.AddRange(Enumerable.Range(i, n - i).Select(j => new LabelRow(i, j)));
        return [.. rows];
    }

    /// <summary>How many times the row differentiates along an axis.</summary>
    public int TimesAlong(int axis) => (First == axis ? 1 : 0) + (Second == axis ? 1 : 0);

    /// <summary>The term x_First·x_Second, whose derivative in this row is constant.</summary>
    public Factor[] Monomial() => Order == 0 ? [] : Order == 1 ? [new(First, 1)] : Terms.Raise([new(First, 1)], Second);

    /// <summary>That constant, for the term with mean square 1: P₁ = t, and P₂ = (3t² − 1)/2.</summary>
    public double MonomialSlope() => Terms.Norm(Monomial()) * (Order == 2 && First == Second ? 3 : 1);
}
