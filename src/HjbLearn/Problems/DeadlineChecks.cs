using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Checks what a problem with a deadline is combined with, and its terminal constraint.</summary>
internal static class DeadlineChecks
{
    /// <summary>The starts of the search for a state that meets the constraint, and the steps from each.</summary>
    private const int Probes = 8, Steps = 100;

    /// <summary>
    /// A residual is met within the first distance. It is flat where its slope is the second share of its usual one.
    /// </summary>
    private const double Met = 1e-9, Flat = 1e-3;

    public static void Of(ProblemDraft draft, List<string> mistakes)
    {
        if (draft is { HasDeadline: false, Ends: not [] })
            mistakes.Add("A terminal constraint needs a deadline, since a horizon recedes. Call WithDeadline(T).");
        if (!draft.HasDeadline)
            return;
        if (draft.IsGuess || draft.MovingEquilibrium is not null)
        {
            mistakes.Add("A job with a deadline has no equilibrium to solve for or to follow. Write its goal into the costs; " +
                "WithEquilibrium(state, control) still gives the control that costs nothing.");
        }

        if (draft.Invariants.Length > 0)
            mistakes.Add("A job with a deadline needs no invariant. Leave it out, and give starts that lie on it to WithStarts.");
        if (draft.Discount > 0)
            mistakes.Add("A job with a deadline needs no discount. Multiply its costs by Exp(-rate * Time).");
        if (draft.Preview > 1)
            mistakes.Add("A job with a deadline needs no preview. Write what is known ahead as Spline(Time, knots, values).");
        if (draft.Delay >= draft.Horizon && draft.Delay > 0)
            mistakes.Add($"No control arrives before the deadline. Shorten the input delay, {Show.Number(draft.Delay)}.");
        if (draft is { Step: not null, Horizon: { } end, SampleTime: > 0 and { } h }
            && (Math.Round(end / h, 9) % 1 > 0 || Math.Round(end / h) > SteppingChecks.MostPreviewed))
        {
            mistakes.Add($"The deadline of a discrete plant must be a whole number of steps of {Show.Number(h)}, and at most " +
                $"{SteppingChecks.MostPreviewed} of them, but is {Show.Number(end)}.");
        }
    }

    /// <summary>
    /// The terminal residuals as distances in half-widths, which any turn of an angle meets. Null where there is a mistake.
    /// </summary>
    /// <param name="plant">It has a clock.</param>
    /// <param name="written">From its states to the residuals.</param>
    /// <param name="mistakes">What is wrong is added to this.</param>
    public static Tape? Ends(Plant plant, Tape written, List<string> mistakes)
    {
        (var g, int n, int before) = (new ExprGraph(), plant.DynamicStates, mistakes.Count);
        int[] point = [.. g.Inputs(0, plant.States - 1), g.Constant(plant.Horizon)];
        int[] residuals = [.. g.Inline(written, point)
            .Select((residual, i) => AngleChecks.OnAnyTurn(plant, g, residual, $"Terminal residual {i}", mistakes))];
        HashSet<int> steered = Steered(plant);
        mistakes.AddRange(residuals.Index().Where(each => !g.InputsOf(each.Item).Any(steered.Contains)).Select(each =>
            $"No control can affect terminal residual {each.Index}: none reaches a state that it reads. Remove it."));
        if (mistakes.Count > before)
            return null;

        Tape jets = g.ToTape(plant.States, [.. residuals, .. Derivatives.DenseJacobian(g, residuals, n)]);
        (Vector<double> Values, Matrix<double> Slopes) At(double[] x) => jets.Evaluate(x) is var at
            ? (Vector<double>.Build.Dense(at[..residuals.Length]), Matrix<double>.Build.Dense(
                residuals.Length, n, (i, a) => at[residuals.Length + i * n + a] * plant.Domain.HalfWidth(a)))
            : default;
        double[][] probes = [.. Enumerable.Range(0, Probes).Select(plant.ScatteredState)];
        double[] usual = [.. residuals.Select((_, i) =>
            probes.Select(x => At(x).Slopes.Row(i).L2Norm()).Where(double.IsFinite).DefaultIfEmpty().Average())];
        Matrix<double> scale = Matrix<double>.Build.DenseOfDiagonalArray([.. usual.Select(slope => 1 / slope)]);
        double Distance(double[] x) => double.MinNumber((scale * At(x).Values).L2Norm(), double.MaxValue);

        // Gauss and Newton's method, with a step that is halved until it gains.
        double[] Nearest(double[] x)
        {
            for (int step = 0; step < Steps && Distance(x) is > Met and < double.MaxValue; step++)
            {
                (Vector<double> values, Matrix<double> slopes) = At(x);
                if (!slopes.ForAll(double.IsFinite))
                    break;
                Vector<double> way = (scale * slopes).PseudoInverse() * scale * values;
                double[] Moved(int halvings) =>
                    [.. way.Select((move, a) => x[a] - Math.ScaleB(move, -halvings) * plant.Domain.HalfWidth(a)), .. x[n..]];
                x = Enumerable.Range(0, Probes).Select(Moved).FirstOrDefault(next => Distance(next) < Distance(x), x);
            }

            return x;
        }

        double[] end = probes.Select(Nearest).MinBy(Distance)!;
        if (Distance(end) > Math.Sqrt(Met))
        {
            mistakes.Add("The terminal residuals contradict each other, or cannot be 0: no state was found that meets them " +
                $"all. The nearest was {plant.Describe([.. end[..^1], plant.Horizon])}, where they are " +
                $"{Show.Vector([.. At(end).Values])}. Check their signs and constants.");
            return null;
        }

        IEnumerable<double> units =
            At(end).Slopes.RowNorms(2).Zip(usual, (there, mean) => there > Flat * mean && double.IsFinite(there) ? there : mean);
        return g.ToTape(plant.States, [.. residuals.Zip(units, (residual, unit) => g.Scale(1 / unit, residual))]);
    }

    /// <summary>The states whose rates read a control, or another such state.</summary>
    private static HashSet<int> Steered(Plant plant)
    {
        (var model, HashSet<int> reached) = (new PlantGraph(plant), [.. Enumerable.Range(plant.States, plant.Controls)]);
        int[][] reads = [.. model.Dynamics.Select(rate => model.Graph.InputsOf(rate).ToArray())];
        for (int before = 0; reached.Count > before;)
        {
            before = reached.Count;
            reached.UnionWith([.. Enumerable.Range(0, plant.DynamicStates).Where(a => reads[a].Any(reached.Contains))]);
        }

        return reached;
    }
}
