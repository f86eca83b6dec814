using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Tells which problems are solved in stages, and checks what they say of their samples.</summary>
internal static class SteppingChecks
{
    /// <summary>A controller predicts across its delay at every sample, and remembers a control for each sample of it.</summary>
    public const int MostDelayed = 1000;

    /// <summary>No law plans further than this.</summary>
    public const int MostPreviewed = 256;

    /// <summary>
    /// Of states, parameters and controls together. A stage's derivatives are written out, so their code grows with the cube.
    /// </summary>
    public const int MostAxes = 48;

    /// <summary>A delay that is this near a whole number of samples is that, as 0.3 is three of 0.1.</summary>
    private const double RoundOff = 1e-9;

    private const int Probes = 32;

    /// <summary>Null where the draft has nothing that a continuous control lacks.</summary>
    public static Stepping? Of(ProblemDraft draft, List<string> mistakes)
    {
        if (draft is { Step: not null, Dynamics: not null })
            mistakes.Add("The problem has both a step and dynamics. Call WithStep for a discrete plant, or WithDynamics.");
        if (!(draft.Discount >= 0 && double.IsFinite(draft.Discount)))
            mistakes.Add($"The discount must be finite and not negative, but is {Show.Number(draft.Discount)}.");
        if (draft.Preview is < 1 or > MostPreviewed)
            mistakes.Add($"A preview must have from 1 to {MostPreviewed} samples, but has {draft.Preview}.");
        if (draft is { Preview: not null, ParameterRange: null })
            mistakes.Add("A preview is of the parameters, and the problem has none. Call WithParameters(range).");
        (bool, string)[] perSample =
        [
            (draft.MoveCost is not null, "A move cost"), (draft.MoveBounds is not null, "A move bound"),
            (draft.Delay != 0, "An input delay"), (draft.Preview > 1, "A preview"),
        ];
        if (draft.SampleTime is not { } h)
        {
            mistakes.AddRange(perSample.Where(each => each.Item1)
                .Select(each => $"{each.Item2} needs a sample time, and the problem has none. Call WithSampleTime(h)."));
            return null;
        }

        return draft is { Step: null, Discount: 0 } && !perSample.Any(each => each.Item1) ? null : new()
        {
            IsDiscrete = draft.Step is not null,
            MoveCost = MoveCost(draft.MoveCost, draft.Controls, mistakes),
            MoveBounds = MoveBounds(draft, mistakes),
            Delay = Delay(draft, h, mistakes),
            Preview = Math.Clamp(draft.Preview ?? 1, 1, MostPreviewed),
        };
    }

    /// <summary>
    /// Whether a held problem is better solved in stages, though it has a continuous twin: an economic job within limits, or one
    /// with tables. V is then as rough as the limits that it rides, or as the tables.
    /// </summary>
    public static bool SuitsStages(Plant plant, bool hasSetPoint) =>
        plant.SampleTime is not null && TooLarge(plant) is null
        && (plant.Model.HasTables || plant.Limits is { Constraints.HasTables: true }
            || (plant.Limits is not null && !hasSetPoint
                && (plant.Equilibrium is not { } rest || !plant.Domain.Contains(rest)
                    || plant.OperatingPoint!.Obstacles.Length > 0)));

    /// <summary>Null unless a plant is too large to be solved in stages.</summary>
    public static string? TooLarge(Plant plant) => plant.States + plant.Controls <= MostAxes ? null
        : $"A problem that is solved in stages may have at most {MostAxes} states, parameters and controls together, but this " +
            $"has {plant.States + plant.Controls}. Reduce the model; or use WithDynamics and a convex control cost, with no " +
            "move cost, move bound, delay or preview, no discount beside a sample time, and no sample time, limit or terminal " +
            "constraint beside a deadline.";

    /// <summary>
    /// A diagonal R that gives the controls their scale where the running cost does not: half the width of their bounds, or else
    /// the move that costs about as much as a sample does. A control that has neither must not lower the cost without end.
    /// </summary>
    public static double[] TypicalWeights(Plant plant, List<string> mistakes)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int size, int m) = (model.Graph, plant.States + plant.Controls, plant.Controls);
        Tape jets = g.ToTape(size, Derivatives.SecondOrder(g, model.RunningCost, size));
        double[][] probes = [.. Enumerable.Range(0, Probes)
            .Select(i => jets.Evaluate([.. plant.ScatteredState(i), .. plant.Clip(plant.Trim)]))];
        int[] steering = [.. g.InputsOf(model.Dynamics)];
        double Weight(int j)
        {
            (int axis, double width) = (plant.States + j, plant.Upper[j] - plant.Lower[j]);
            double own =
                probes.Select(at => at[1 + size + axis * (size + 1)] / 2).Where(double.IsFinite).DefaultIfEmpty().Average();
            double curvature = own + (plant.Stepping!.MoveCost?[j * (m + 1)] ?? 0) / plant.SampleTime!.Value;
            bool FallsTo(double bound, int sign) => double.IsInfinity(bound) && probes.Any(at => sign * at[1 + axis] < 0);
            bool isFree = plant.Stepping.MoveBounds is not var (down, up) || double.IsInfinity(up[j] - down[j]);
            bool falls = curvature < 0 ? double.IsInfinity(width) : FallsTo(plant.Upper[j], 1) || FallsTo(plant.Lower[j], -1);
            if (curvature <= 0 && isFree && falls && !steering.Contains(axis))
            {
                mistakes.Add($"The running cost has no lower bound: it falls without end in {plant.Names.Control(j)}. Bound " +
                    "that control, or give it or its moves a quadratic cost.");
            }

            return width is > 0 and < double.PositiveInfinity ? plant.CostScale / Math.Pow(width / 2, 2)
                : curvature > 0 ? curvature
                : plant.CostScale;
        }

        return Matrix<double>.Build.DenseDiagonal(m, m, Weight).ToRowMajorArray();
    }

    private static double[]? MoveCost(Matrix<double>? s, int controls, List<string> mistakes)
    {
        if (s is null || (s.RowCount == controls && s.ColumnCount == controls && s.ForAll(entry => entry == 0)))
            return null;
        if (s.RowCount != controls || s.ColumnCount != controls)
        {
            mistakes.Add($"The move cost S must be {controls} by {controls}, but is {s.RowCount} by {s.ColumnCount}.");
            return null;
        }

        // It is semidefinite if a little more on its diagonal makes it definite. A row of zeros takes any.
        Matrix<double> raised = s.MapIndexed(
            (i, j, entry) => i != j ? entry : s.Row(i).ForAll(other => other == 0) ? 1 : entry * (1 + RoundOff), Zeros.Include);
        if (SettingChecks.ControlCost(raised, controls, []) is not null)
            return ((s + s.Transpose()) / 2).ToRowMajorArray();
        mistakes.Add("The move cost S must be finite, symmetric and positive semidefinite, but its rows are " +
            $"{string.Join(", ", s.ToRowArrays().Select(row => Show.Vector(row)))}.");
        return null;
    }

    private static (double[], double[])? MoveBounds(ProblemDraft draft, List<string> mistakes)
    {
        if (draft.MoveBounds is not var (lower, upper))
            return null;
        if (lower.Length == draft.Controls && upper.Length == draft.Controls
            && lower.Zip(upper).All(each => each.First <= 0 && each.Second >= 0 && each.First < each.Second))
        {
            return (lower, upper);
        }

        mistakes.Add($"The move bounds must have length {draft.Controls}, and let each control stay as it is and also move, " +
            $"but they are {Show.Vector(lower)} and {Show.Vector(upper)}. Give each a lower bound of at most 0, and a greater " +
            "upper bound of at least 0.");
        return null;
    }

    private static double Delay(ProblemDraft draft, double h, List<string> mistakes)
    {
        (double samples, string given) = (draft.Delay / h, Show.Number(draft.Delay));
        bool isWhole = Math.Abs(samples - Math.Round(samples)) < RoundOff;
        if (h > 0 && !(samples is >= 0 and <= MostDelayed))
        {
            mistakes.Add($"The input delay must be from 0 to {MostDelayed} samples of {Show.Number(h)}, but is {given}.");
        }
        else if (h > 0 && draft.Step is not null && !isWhole)
        {
            mistakes.Add(
                $"The input delay of a discrete plant must be a whole number of steps of {Show.Number(h)}, but is {given}.");
        }

        return isWhole ? Math.Round(samples) * h : draft.Delay;
    }
}
