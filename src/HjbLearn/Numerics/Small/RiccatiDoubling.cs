namespace HjbLearn.Numerics.Small;

/// <summary>
/// Writes the procedure that solves an algebraic Riccati equation, for a law whose regulator no table can follow.
/// </summary>
/// <remarks>
/// <code>
/// 1. Take one step of the implicit midpoint rule. Whatever its length, the discrete problem has the continuous one's P.
/// 2. For a hold, make that step very short, and double it with the control held.
/// 3. Double the horizon until P no longer changes (Chu, Fan, Lin and Wang, International Journal of Control 77, 2004).
/// </code>
/// A step y⁺ = y + Ey + Γv keeps E apart from the identity, so that slow modes lose no digits.
/// </remarks>
internal static class RiccatiDoubling
{
    /// <summary>Enough for time scales that are twelve orders of magnitude apart.</summary>
    private const int MostDoublings = 48;

    /// <summary>The first step of a hold is so short beside the plant's rates. Its error is the square of that.</summary>
    private const double Short = 1e-3;

    /// <summary>A doubling squares the error, so one that changes P by this share is the last.</summary>
    private const double Converged = 1e-6;

    /// <summary>
    /// From the rates [A B; 0 0] and then the cost [Q N; Nᵀ R], by rows, to P and then K. V is yᵀPy, and v is -Ky. All sizes
    /// should be of order 1.
    /// </summary>
    public static Procedure For(int n, int m, double? hold)
    {
        (var code, int z) = (new Code("riccati", "The regulator of a linear-quadratic problem, by doubling its horizon."), n + m);
        (Cells problem, Cells solution) = (code.Input("problem", 2 * z * z), code.Output("solution", z * n));
        (CodeMatrix rates, CodeMatrix weights) =
            (CodeMatrix.Of(code, problem[..(z * z)], z), CodeMatrix.Of(code, problem[(z * z)..], z));
        Real reach = (rates.Block(0, n, n, m) * weights.Block(n, m, n, m).Solve(rates.Block(0, n, n, m).T)).Size();
        Real pace = rates.Block(0, n, 0, n).Size() + Real.Sqrt(reach * weights.Block(0, n, 0, n).Size());
        Variable step = code.Variable("step", hold is { } h ? h : 1 / pace);
        foreach (Whole _ in code.Loop(0, hold is null ? 0 : MostDoublings))
        {
            code.BreakIf(step.Value * pace < Short);
            step.Value *= 0.5;
        }

        (Cells riseCells, Cells costCells, Real first) = (code.Array("rise", z * z), code.Array("cost", z * z), step.Value);
        (CodeMatrix rise, CodeMatrix cost) = (CodeMatrix.Of(code, riseCells, z), CodeMatrix.Of(code, costCells, z));
        (-0.5 * first * rates).PlusIdentity().Solve(first * rates).CopyTo(riseCells);
        CodeMatrix middle = (0.5 * rise).PlusIdentity();
        (first * (middle.T * (weights * middle))).CopyTo(costCells);
        foreach (Whole _ in code.Loop(0, hold is null ? 0 : MostDoublings))
        {
            code.BreakIf(step.Value > 0.75 * hold!.Value);
            step.Value *= 2;
            (cost + rise.PlusIdentity().T * (cost * rise.PlusIdentity())).CopyTo(costCells);
            (2 * rise + rise * rise).CopyTo(riseCells);
        }

        (CodeMatrix e, CodeMatrix input) = (rise.Block(0, n, 0, n), rise.Block(0, n, n, m));
        (CodeMatrix effort, CodeMatrix cross) = (cost.Block(n, m, n, m), cost.Block(n, m, 0, n));
        CodeMatrix square = effort.Solve(cross);
        CodeMatrix p = Double(
            code, e - input * square, input * effort.Solve(input.T), cost.Block(0, n, 0, n) - cross.T * square,
                solution[..(n * n)]);
        CodeMatrix pull = input.T * p;
        (effort + pull * input).Solve(pull * e.PlusIdentity() + cross).CopyTo(solution[(n * n)..]);
        return code.Build();
    }

    /// <summary>With A = I + E and W = (I + GP)⁻¹, a doubling gives AWA, G + AWGAᵀ and P + AᵀPWA.</summary>
    private static CodeMatrix Double(Code code, CodeMatrix rise, CodeMatrix reach, CodeMatrix cost, Cells value)
    {
        (int n, Cells rises, Cells reaches) = (rise.Rows, code.Array("doubled", value.Length), code.Array("reach", value.Length));
        rise.CopyTo(rises);
        reach.CopyTo(reaches);
        cost.CopyTo(value);
        (CodeMatrix e, CodeMatrix g, CodeMatrix p) =
            (CodeMatrix.Of(code, rises, n), CodeMatrix.Of(code, reaches, n), CodeMatrix.Of(code, value, n));
        foreach (Whole _ in code.Loop(0, MostDoublings))
        {
            CodeMatrix a = e.PlusIdentity(), gp = g * p, closed = gp.PlusIdentity().Solve(e - gp);
            CodeMatrix gain = a.T * (p * closed.PlusIdentity());
            (g + a * gp.PlusIdentity().Solve(g) * a.T).CopyTo(reaches);
            (p + gain).CopyTo(value);
            (e + closed + e * closed).CopyTo(rises);
            code.BreakIf(gain.Size() <= Converged * p.Size() & e.PlusIdentity().Size() < 1);
        }

        return p;
    }
}
