namespace HjbLearn.Feedback.Holding;

/// <summary>Keeps the limits under a hold.</summary>
/// <remarks>
/// The search minimises the last quadratic model of the hold's cost. A barrier function must decay over the hold as it would
/// under a continuous law, ψ(end) ≤ exp(-αh) ψ(x), with the end from the predictor. A constraint that reads both the state and a
/// control must hold at both ends.
/// </remarks>
internal static class HeldLimits
{
    /// <summary>Its context is the state, a control, and the gradient and the curvature of the hold's cost there.</summary>
    public static ControlSearch Trace(Plant plant, Tape predictor)
    {
        (int all, int n, int m, double h, Limits limits) =
            (plant.States, plant.DynamicStates, plant.Controls, plant.SampleTime!.Value, plant.Limits!);
        var g = new ExprGraph();
        int[] u = g.Inputs(0, m), x = g.Inputs(m, all), move = [.. u.Zip(g.Inputs(m + all, m), g.Subtract)];
        int[] bend = [.. g.Inputs(3 * m + all, m * m).Chunk(m).Select(row => g.Scale(0.5, g.Dot(row, move)))];
        int objective = g.Scale(1 / h, g.Dot(move, g.Inputs(2 * m + all, m).Zip(bend, g.Add)));

        int[] end = [.. g.Inline(predictor, [.. u, .. x])[..n], .. x[n..]];
        int[] At(int[] state) => [.. g.Inline(limits.Scaled, [.. state, .. u]).Where((_, i) => limits.ReadsControl[i])];
        int Allowed(int[] psi, double rate) => g.Add(g.Subtract(psi[0], psi[1]), g.Scale(Math.Exp(-rate * h), psi[1]));
        int[] hard = At(x), soft =
        [
            .. At(end).Except(hard),
            .. plant.Barriers.Select(barrier =>
                g.Subtract(g.Inline(barrier.Function, end)[0], Allowed(g.Inline(barrier.Function, x), barrier.Rate))),
        ];
        Tape functions = g.ToTape(2 * m + all + HeldControl.ModelLength(m), [objective, .. hard, .. soft]);
        return ControlSearch.Trace(plant, functions, hard.Length, reach: null);
    }
}
