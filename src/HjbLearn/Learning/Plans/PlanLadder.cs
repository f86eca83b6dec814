namespace HjbLearn.Learning.Plans;

/// <summary>Finds the cheapest <see cref="RecedingPlan"/> that passes a trial.</summary>
/// <remarks>
/// It begins with converged MPC, and takes each of these savings that keeps the limits and the goal. So a poor fit makes a law
/// slower, and never unsafe.
/// <code>
/// 1. Stop each sample's sweeps earlier.
/// 2. Plan the fewest stages that pass, with the best cost at their end: the problem's own, the regulator's, or a learned V.
/// 3. Predict more roughly, where the runs go.
/// 4. Stop earlier still, and never start again from the guesses.
/// </code>
/// </remarks>
/// <param name="top">The plan to begin with.</param>
/// <param name="passes">Whether a plan passes.</param>
/// <param name="visited">Points of the best runs.</param>
/// <param name="tails">
/// The costs to try at the end of fewer stages. Each after the first is made only if that has not served.
/// </param>
internal sealed class PlanLadder(RecedingPlan top, Func<RecedingPlan, bool> passes, double[][] visited, Lazy<PlanTail?>[] tails)
{
    /// <summary>Fewer stages are tried only where they leave at most this share of the work.</summary>
    private const double Saving = 0.8;

    /// <summary>A plan of so few stages has too little to save for another tail to be made.</summary>
    private const int FewStages = 8;

    /// <summary>Those of step 4. With the first, one sweep always does, which is too few to see a far limit coming.</summary>
    private static readonly double[] Earlier = [1e2, 1e-1, 1e-2];

    /// <summary>The best so far.</summary>
    public RecedingPlan Best { get; private set; } = top;

    /// <summary>1, 2, 3, 4, 6, 8, 12 and so on.</summary>
    private static IEnumerable<int> Counts => Enumerable.Range(0, 32).Select(i => (2 + i % 2) << (i / 2)).Prepend(1);

    /// <param name="leastStages">Fewer are known to be unsafe.</param>
    public void Descend(int leastStages)
    {
        bool mayRestart = Best.Restarts;
        Take(Best with { Tolerance = RecedingPlan.Early });
        foreach (Lazy<PlanTail?> each in tails)
        {
            if (Best.Stages > (each == tails[0] ? 1 : FewStages) && each.Value is { } tail)
            {
                _ = Counts.Where(stages => stages >= leastStages).Select(stages => Best with { Stages = stages, Tail = tail })
                    .TakeWhile(plan => plan.SweepWork < Saving * Best.SweepWork)
                    .Any(plan => Take(plan with { Restarts = false }) || (mayRestart && Take(plan with { Restarts = true })));
            }
        }

        double[] errors = [PlanSchemes.Rough, Math.Sqrt(PlanSchemes.Rough * PlanSchemes.Sound), PlanSchemes.Sound];
        foreach (double allowed in errors)
        {
            Plant plant = Best.Model.Plant;
            RecedingPlan rough = Best with { Model = new(plant, PlanSchemes.For(plant, allowed, visited)) };
            if (rough.SweepWork >= Best.SweepWork || Take(rough))
                break;
        }

        // A trial's forecasts only guess at the user's, so under a preview the tolerance itself must bound the loss.
        _ = Earlier.Skip(Best.Model.Plant.Preview > 1 ? 2 : Best.Model.RowCount > 0 ? 1 : 0)
            .Any(tolerance => Take(Best with { Tolerance = tolerance }));
        if (Best.Restarts)
            Take(Best with { Restarts = false });
    }

    private bool Take(RecedingPlan plan) => (Best = passes(plan) ? plan : Best) == plan;
}
