namespace HjbLearn.Numerics.Small;

/// <summary>
/// Writes the procedure that minimises the quadratic model of an <see cref="SqpProblem"/>. With the Hessian LLᵀ and
/// y = Lᵀ × step, that is the projection of -L⁻¹g on the rows L⁻¹a.
/// </summary>
internal static class SqpStep
{
    /// <summary>Where the objective is flat or concave, its curvature counts as at least this.</summary>
    private const double LeastCurvature = 1e-6;

    /// <summary>
    /// From the model's outputs, and how far each unknown may go up and down, to the multipliers and the step. The step is
    /// followed by its squared length in the Hessian's metric.
    /// </summary>
    public static Procedure For(SqpProblem problem)
    {
        (int m, int all) = (problem.Size, problem.Multipliers);
        var code = new Code("quadratic_step", "The step to the least point of a quadratic model, within its linearised limits.");
        Cells model = code.Input("model", problem.Model.Tape.Outputs.Length), leeway = code.Input("leeway", 2 * m);
        Cells multipliers = code.Output("multipliers", all), step = code.Output("step", m + 1), y = step[..m];
        var factor = new CholeskyCode(code, code.Array("factor", m * m), m);
        Cells rows = code.Array("rows", all * m), sides = code.Array("sides", all);
        factor.Factor((i, j) => model[1 + m + i * m + j], _ => LeastCurvature);
        sides[..(2 * m)].Set(k => leeway[k]);
        foreach (Whole j in code.Range(m))
        {
            Cells upper = rows.Row(2 * j, m);
            upper.Set(_ => 0);
            upper[j] = 1;
            factor.Forward(upper, i => upper[i]);
            rows.Row(2 * j + 1, m).Set(i => -upper[i]);
        }

        foreach (Whole row in code.Range(problem.Rows))
        {
            sides[2 * m + row] = -model[problem.FirstRow + row];
            factor.Forward(rows.Row(2 * m + row, m), j => model[problem.FirstRow + problem.Rows + row * m + j]);
        }

        factor.Forward(y, j => -model[1 + j]);

        // To hold a row that is out of reach where it has come to would pinch the unknowns between it and a curved row that it
        // touches, and Newton's method does not converge there.
        bool yields = problem.IsCurved && m > 1;
        code.Call(ActiveSet.Projection(m, all, 2 * m + problem.HardRows, yields), rows, y, sides, multipliers);
        step[m] = code.Dot(y, y);
        factor.Backward(y, i => y[i]);
        return code.Build();
    }
}
