namespace HjbLearn.Formats.C;

/// <summary>The function that firmware calls: a law's program, with the checks that <c>Control</c> makes in C#.</summary>
internal static class EntryPoint
{
    /// <summary>
    /// From the state and any parameters to the control, which may overlap them. Where there is none, all are NaN. A step has its
    /// memory before the control, and arguments that are refused leave that as it was.
    /// </summary>
    /// <param name="program">The program.</param>
    /// <param name="plant">Its plant.</param>
    /// <param name="precision">That of the C.</param>
    /// <param name="readings">How many it takes in place of the state, which may be NaN; null for the state.</param>
    public static Procedure For(Routine program, Plant plant, CPrecision precision, int? readings = null)
    {
        (int n, int m, int given) = (readings ?? plant.DynamicStates, plant.Controls, program.Parameters[0].Length);
        var code = new Code("control", "The control, or NaN where an argument is out of range or the law overflows.");
        (Cells x, Cells? p) = (code.Input("x", n), plant.Parameters > 0 ? code.Input("p", given - n) : null);
        Cells? memory = program.Parameters is [_, var kept, _] ? code.Output("memory", kept.Length) : null;
        Cells u = code.Output("u", m), found = code.Array("found", m);
        Cells point = p is null ? x : code.Array("point", given);
        if (p is not null)
        {
            point[..n].Set(a => x[a]);
            point[n..].Set(k => p[k]);
        }

        Truth isSound = readings is null ? code.All(n, a => x[a].IsFinite) : code.Variable("sound", 1).Value > 0;
        for (int axis = plant.DynamicStates; axis < plant.States; axis++)
        {
            double slack = plant.ParameterSlack(axis);
            (double lower, double upper) = (plant.Domain.Lower[axis] - slack, plant.Domain.Upper[axis] + slack);
            int first = n + axis - plant.DynamicStates;
            bool isTime = plant.HasClock && axis == plant.States - 1;
            Truth IsWithin(Real value) => isTime ? value >= 0 & value.IsFinite : value >= lower & value <= upper;
            isSound &= code.All((given - n) / plant.Parameters, k => IsWithin(point[first + k * plant.Parameters]));
        }

        if (memory is null)
        {
            code.Call(program, point, found);
        }
        else
        {
            found.Set(_ => 0);
            using (code.If(isSound))
                code.Call(program, point, memory, found);
        }

        isSound &= code.All(m, j => found[j].IsFinite);

        // The program has kept the bounds as a float rounds them, which may be outwards.
        bool isSingle = precision == CPrecision.SinglePrecision;
        for (int j = 0; j < m; j++)
        {
            Real control =
                isSingle && double.IsFinite(plant.Lower[j]) ? Real.Greater(found[j], -code.RoundedDown(-plant.Lower[j]))
                    : found[j];
            control =
                isSingle && double.IsFinite(plant.Upper[j]) ? Real.Lesser(control, code.RoundedDown(plant.Upper[j])) : control;
            u[j] = Real.Choose(isSound, control, double.NaN);
        }

        return code.Build();
    }
}
