using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Small;

/// <summary>Writes the least point of ½kᵀHk + gᵀk in a box that holds 0, by a primal active set.</summary>
/// <remarks>H need only be positive definite in the entries that are free. Where it is not, the point is not finite.</remarks>
internal sealed class BoxStep
{
    private readonly CholeskyCode _factor;
    private readonly Cells _free, _solved;

    /// <param name="code">The procedure.</param>
    /// <param name="h">H, by rows.</param>
    /// <param name="g">g.</param>
    /// <param name="box">The corners; null for no bounds.</param>
    public BoxStep(Code code, Cells h, Cells g, (Cells Lower, Cells Upper)? box)
    {
        int m = g.Length;
        (_factor, _free, _solved) = (new(code, code.Array("factor", m * m), m), code.Array("free", m), code.Array("solved", m));
        (Cells k, Cells pull, Cells way) = (Point = code.Array("k", m), code.Array("pull", m), code.Array("way", m));
        k.Set(_ => 0);
        pull.Set(j => g[j]);
        void Factor()
        {
            _solved.Set(j => _free[j]);
            _factor.Factor((i, j) => Choose(_free[i] * _free[j] > 0, h[i * m + j], Choose(_free[i] > 0, 0, Same(i, j))));
        }

        if (box is not var (lower, upper))
        {
            _free.Set(_ => 1);
            Factor();
            Solve(k, j => -g[j]);
            return;
        }

        // How hard the objective pulls an entry away from the bound that it is on.
        Real Inwards(Whole j) => Choose(pull[j] > 0, Choose(k[j] > lower[j], pull[j], -1), Choose(k[j] < upper[j], -pull[j], -1));
        _free.Set(j => Choose(Inwards(j) < 0, 0, 1));
        foreach (Whole _ in code.Loop(0, 2 * m + 1))
        {
            Factor();
            Solve(way, j => -pull[j]);
            Real Room(Whole j) => Choose(Abs(way[j]) > 0, (Choose(way[j] > 0, upper[j], lower[j]) - k[j]) / way[j], 1);
            Real share = code.Fold(1, 0, m, (least, j) => Lesser(Room(j), least));
            Variable changes = code.Variable("changes", 0);
            foreach (Whole j in code.Range(m))
            {
                Truth blocks = Room(j) <= share & share < 1;
                k[j] = Choose(blocks, Choose(way[j] > 0, upper[j], lower[j]), k[j] + share * way[j]);
                (_free[j], changes.Value) = (Choose(blocks, 0, _free[j]), Choose(blocks, 1, changes.Value));
            }

            pull.Set(j => g[j] + code.Dot(h.Row(j, m), k));
            foreach (Whole j in code.Range(m))
            {
                using (code.If(changes.Value < 1 & _free[j] < 1 & Inwards(j) > 0))
                    (_free[j], changes.Value) = (1, 1);
            }

            code.BreakIf(changes.Value < 1);
        }

        _free.Set(j => Choose(lower[j] < 0 & upper[j] > 0, _free[j], 0));
        using (code.If(code.Sum(m, j => Abs(_free[j] - _solved[j])) > 0))
            Factor();
    }

    public Cells Point { get; }

    /// <summary>
    /// Writes H⁻¹b in the entries that are free both at 0 and at the point, and 0 in the others. One that has only just left its
    /// bound has no room to answer a change in either direction.
    /// </summary>
    public void Solve(Cells into, Func<Whole, Real> b)
    {
        _factor.Forward(into, j => Choose(_solved[j] > 0, b(j), 0));
        _factor.Backward(into, j => into[j]);
    }

    private static Real Same(Whole i, Whole j) => i.Literal - j.Literal is { } apart ? apart == 0 ? 1 : 0 : Choose(j < i, 0, 1);
}
