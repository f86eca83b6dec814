namespace HjbLearn.Feedback.Ahead;

/// <summary>Turns a policy's control into one that can be held, for the plan that a look-ahead starts from.</summary>
/// <remarks>
/// Held for a time δ as it is, a high gain would overshoot. The policy's control half way through is wanted instead, where the
/// costate has moved on by ½δ∇²V f. With that taken implicitly, as in Tustin's rule, the guess is stable for any δ:
/// <code>
/// u = π - (2R + ½δ gᵀ∇²V g)⁻¹ ½δ gᵀ∇²V f
/// </code>
/// A control that its bound holds back stays there, until that pull is greater than the Hamiltonian's own.
/// </remarks>
internal static class FirstGuess
{
    /// <summary>
    /// From the state, the policy's control, the costate and ∇²V to the guess, and then the Hamiltonian's slope.
    /// </summary>
    public static Formula For(Plant plant, HamiltonianMinimiser minimiser, double hold)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int all, int n, int m) = (model.Graph, plant.States, plant.DynamicStates, plant.Controls);
        int[] slope = Derivatives.Gradient(g, minimiser.Objective(model), all + m)[all..];
        int[][] hessian = [.. g.Inputs(2 * all + m, n * n).Chunk(n)];
        ILookup<int, SparseEntry> inputs = model.InputMatrix().ToLookup(entry => entry.Column);
        int Along(int j, Func<int, int> vector) => g.Sum(inputs[j].Select(entry => g.Multiply(entry.Node, vector(entry.Row))));
        int Bent(int j, Func<int[], int> times) => g.Scale(hold / 2, Along(j, a => times(hessian[a])));
        int Beyond(int pull, int held) => g.Subtract(pull, g.Apply(Op.Min, g.Apply(Op.Max, pull, g.Negate(held)), held));

        int[] pulls = [.. slope.Select((own, j) => Beyond(Bent(j, row => g.Dot(row, model.Dynamics)), g.Apply(Op.Abs, own)))];
        int[][] curvature = [.. plant.ControlCost.Chunk(m).Select((row, i) =>
            row.Select((weight, j) => g.Add(g.Constant(2 * weight), Bent(i, of => Along(j, b => of[b])))).ToArray())];
        int[] x = g.Inputs(0, all), guess = hold == 0 ? model.Controls : plant.Retract(
            g, x, model.Trim, [.. model.Controls.Zip(Elimination.Solve(g, curvature, pulls), g.Subtract)]);
        Tape tape = g.ToTape(2 * all + m + n * n, [.. guess, .. slope]);
        return new("first_guess", "The policy's control, as it will be half way through a stage.", tape, all, m, all, n * n);
    }
}
