using static HjbLearn.Programs.Building.Real;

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
        Cells factor = Cholesky(code, model[(1 + m)..], m), rows = code.Array("rows", all * m), sides = code.Array("sides", all);
        void Whiten(Cells into, Func<Whole, Real> entry) =>
            into.Set(i => Less(code, entry(i), 0, i, k => factor[i * m + k] * into[k]) * factor[i * m + i]);

        sides[..(2 * m)].Set(k => leeway[k]);
        foreach (Whole j in code.Range(m))
        {
            Cells upper = rows.Row(2 * j, m);
            upper.Set(_ => 0);
            upper[j] = 1;
            Whiten(upper, i => upper[i]);
            rows.Row(2 * j + 1, m).Set(i => -upper[i]);
        }

        foreach (Whole row in code.Range(problem.Rows))
        {
            sides[2 * m + row] = -model[problem.FirstRow + row];
            Whiten(rows.Row(2 * m + row, m), j => model[problem.FirstRow + problem.Rows + row * m + j]);
        }

        Whiten(y, j => -model[1 + j]);

        // To hold a row that is out of reach where it has come to would pinch the unknowns between it and a curved row that it
        // touches, and Newton's method does not converge there.
        bool yields = problem.IsCurved && m > 1;
        code.Call(ActiveSet.Projection(m, all, 2 * m + problem.HardRows, yields), rows, y, sides, multipliers);
        step[m] = code.Dot(y, y);
        foreach (Whole back in code.Range(m))
        {
            Whole i = m - 1 - back;
            y[i] = Less(code, y[i], i + 1, m, k => factor[k * m + i] * y[k]) * factor[i * m + i];
        }

        return code.Build();
    }

    /// <summary>L, with its diagonal inverted.</summary>
    private static Cells Cholesky(Code code, Cells hessian, int m)
    {
        Cells factor = code.Array("factor", m * m);
        Real Left(Whole i, Whole j) => Less(code, hessian[i * m + j], 0, j, k => factor[i * m + k] * factor[j * m + k]);
        foreach (Whole i in code.Range(m))
        {
            foreach (Whole j in code.Range(i))
                factor[i * m + j] = Left(i, j) * factor[j * m + j];
            factor[i * m + i] = 1 / Sqrt(Clamp(Abs(Left(i, i)), LeastCurvature, double.PositiveInfinity));
        }

        return factor;
    }

    /// <summary>A number less some terms, which is a row of any substitution.</summary>
    private static Real Less(Code code, Real number, Whole first, Whole end, Func<Whole, Real> term) =>
        code.Fold(number, first, end, (left, k) => left - term(k));
}
