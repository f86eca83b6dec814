namespace HjbLearn.Formats.C;

/// <summary>The function that firmware calls: a law's program, with the checks that <c>Control</c> makes in C#.</summary>
internal static class EntryPoint
{
    /// <summary>
    /// From the state and any parameters to the control, which may overlap them. Where there is none, all are NaN.
    /// </summary>
    public static Procedure For(Routine program, Plant plant, CPrecision precision)
    {
        (int n, int m) = (plant.DynamicStates, plant.Controls);
        var code = new Code("control", "The control, or NaN where an argument is out of range or the law overflows.");
        (Cells x, Cells? p, Cells u) =
            (code.Input("x", n), plant.Parameters > 0 ? code.Input("p", plant.Parameters) : null, code.Output("u", m));
        Cells point = p is null ? x : code.Array("point", plant.States);
        if (p is not null)
        {
            point[..n].Set(a => x[a]);
            point[n..].Set(k => p[k]);
        }

        Cells found = code.Result("found", program, point);
        Truth isSound = code.All(n, a => x[a].IsFinite) & code.All(m, j => found[j].IsFinite);
        for (int axis = n; axis < plant.States; axis++)
        {
            double slack = plant.ParameterSlack(axis);
            isSound &= point[axis] >= plant.Domain.Lower[axis] - slack & point[axis] <= plant.Domain.Upper[axis] + slack;
        }

        // The program has kept the bounds as a float rounds them, which may be outwards.
        bool isSingle = precision == CPrecision.SinglePrecision;
        for (int j = 0; j < m; j++)
        {
            Real control =
                isSingle && double.IsFinite(plant.Lower[j]) ? Real.Greater(found[j], -Below(-plant.Lower[j])) : found[j];
            control = isSingle && double.IsFinite(plant.Upper[j]) ? Real.Lesser(control, Below(plant.Upper[j])) : control;
            u[j] = Real.Choose(isSound, control, double.NaN);
        }

        return code.Build();
    }

    /// <summary>The greatest float that is at most a bound.</summary>
    private static double Below(double bound) => (float)bound is var near && near > bound ? float.BitDecrement(near) : near;
}
