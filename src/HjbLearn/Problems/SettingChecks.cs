using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Checks of a draft's numbers. Each adds what it finds to a list of mistakes.</summary>
internal static class SettingChecks
{
    /// <summary>Asymmetry up to this, relative to the diagonal, is what computing a matrix in floating point can leave.</summary>
    private const double RoundOff = 1e-10;

    /// <summary>An eigenvalue below this, with the diagonal scaled to 1, is a zero blurred by round-off.</summary>
    private const double Singular = 1e-14;

    /// <summary>Returns R made exactly symmetric, or null where it is unusable.</summary>
    public static Matrix<double>? ControlCost(Matrix<double>? r, int controls, List<string> mistakes)
    {
        string? mistake = r is null ? "The problem has no control cost. Call WithControlCost(weight) or WithControlCost(matrix)."
            : r.RowCount != controls || r.ColumnCount != controls
                ? $"The control cost R must be {controls} by {controls}, but is {r.RowCount} by {r.ColumnCount}."
                : Indefiniteness(r);
        if (mistake is null)
            return r + (r!.Transpose() - r) / 2;
        mistakes.Add(mistake);
        return null;
    }

    public static void Horizon(ProblemDraft draft, List<string> mistakes)
    {
        if (draft.Horizon is not { } horizon)
        {
            mistakes.Add("The problem has no horizon. Call WithHorizon(T), WithInfiniteHorizon() or WithDeadline(T).");
        }
        else if (draft.IsInfinite && draft.TerminalCost is not null)
        {
            mistakes.Add("An infinite horizon has no terminal cost. Remove WithTerminalCost, or call WithHorizon(T).");
        }
        else if (!draft.IsInfinite && !(horizon > 0 && double.IsFinite(horizon)))
        {
            mistakes.Add($"The {(draft.HasDeadline ? "deadline" : "horizon")} must be positive and finite, but is " +
                $"{Show.Number(horizon)}. For no end, call WithInfiniteHorizon().");
        }
    }

    public static void SampleTime(ProblemDraft draft, List<string> mistakes)
    {
        if (draft.SampleTime is not { } h)
            return;
        if (!(h > 0 && double.IsFinite(h)))
        {
            mistakes.Add($"The sample time must be positive and finite, but is {Show.Number(h)}. For a continuous control, " +
                "leave out WithSampleTime.");
        }
        else if (h > draft.Horizon && draft.Horizon > 0)
        {
            mistakes.Add($"The sample time, {Show.Number(h)}, is longer than the horizon, {Show.Number(draft.Horizon.Value)}. " +
                "Shorten the one or lengthen the other.");
        }
    }

    public static Box? Domain((double[] Lower, double[] Upper)? corners, int states, List<string> mistakes)
    {
        try
        {
            if (corners is not var (lower, upper))
                mistakes.Add("The problem has no domain. Call WithDomain(box) with the states that the law is to serve.");
            else if (lower.Length != states)
                mistakes.Add($"The domain must have {states} axes, one for each state, but has {lower.Length}.");
            else
                return new Box(lower, upper);
        }
        catch (ArgumentException error)
        {
            mistakes.Add($"The domain is no box. {error.Message}");
        }

        return null;
    }

    /// <summary>Returns the bounds, infinite where there are none or they are unusable.</summary>
    public static (double[] Lower, double[] Upper) Bounds(
        (double[] Lower, double[] Upper)? bounds, int controls, Matrix<double>? r, Naming names, List<string> mistakes)
    {
        int before = mistakes.Count;
        if (bounds is var (lower, upper))
        {
            if (lower.Length != controls || upper.Length != controls)
            {
                mistakes.Add($"The control bounds must have length {controls}, but lower has {lower.Length} and upper has " +
                    $"{upper.Length}.");
            }

            for (int j = 0; j < controls && lower.Length == controls && upper.Length == controls; j++)
            {
                if (!(lower[j] < upper[j] || (lower[j] == upper[j] && double.IsFinite(lower[j]))))
                {
                    mistakes.Add($"The lower bound of {names.Control(j)} must not be above its upper bound, but they are " +
                        $"{Show.Number(lower[j])} and {Show.Number(upper[j])}. Use an infinity for a side without a limit.");
                }
                else if (lower[j] == upper[j] && r?.Row(j).Count(entry => entry != 0) > 1)
                {
                    mistakes.Add($"{names.Control(j)} is fixed by its bounds, and the control cost R is not diagonal in its " +
                        "row, which would move the other controls' trim. Make R diagonal for the fixed controls.");
                }
            }

            if (mistakes.Count == before)
                return (lower, upper);
        }

        return ([.. Enumerable.Repeat(double.NegativeInfinity, controls)],
            [.. Enumerable.Repeat(double.PositiveInfinity, controls)]);
    }

    /// <summary>Returns whether the equilibrium's vectors can be evaluated.</summary>
    public static bool Equilibrium(ProblemDraft draft, double[] lower, double[] upper, List<string> mistakes)
    {
        (double[] state, double[] trim) = draft.Equilibrium ?? (new double[draft.States], new double[draft.Controls]);
        if (!(Vector("state", state, draft.States) & Vector("control", trim, draft.Controls)))
            return false;
        for (int j = 0; j < trim.Length && !draft.IsGuess && draft.MovingEquilibrium is null; j++)
        {
            string given =
                $"{draft.Names.Trim(j)} is {Show.Number(trim[j])} and its bounds are {Show.Vector([lower[j], upper[j]])}";
            if (draft is { IsInfinite: true, Discount: 0 } && (trim[j] < lower[j] || trim[j] > upper[j]))
            {
                mistakes.Add($"An infinite horizon needs the trim control within its bounds, but {given}. Widen them, or call " +
                    "WithEquilibrium with a trim that lies within them.");
            }
            else if (draft.Equilibrium is not null && (trim[j] < lower[j] || trim[j] > upper[j]))
            {
                mistakes.Add($"The equilibrium's control must lie within its bounds, but {given}.");
            }
        }

        return true;

        bool Vector(string name, double[] values, int length)
        {
            bool sound = values.Length == length && values.All(double.IsFinite);
            if (!sound)
                mistakes.Add($"The equilibrium's {name} must be {length} finite numbers, but is {Show.Vector(values)}.");
            return sound;
        }
    }

    private static string? Indefiniteness(Matrix<double> r)
    {
        foreach ((int i, int j, double entry) in r.EnumerateIndexed())
        {
            if (!double.IsFinite(entry))
                return $"The control cost R must be finite, but R[{i}, {j}] is {Show.Number(entry)}.";
            if (i == j && entry <= 0)
            {
                return $"The control cost R must be positive definite, but R[{i}, {i}] is {Show.Number(entry)}. Give every " +
                    "control a positive cost.";
            }
        }

        // With a unit diagonal, neither test depends on the controls' units.
        Matrix<double> unit = r.MapIndexed((i, j, entry) => entry / Math.Sqrt(r[i, i]) / Math.Sqrt(r[j, j]));
        foreach ((int i, int j, double entry) in unit.EnumerateIndexed())
        {
            if (Math.Abs(entry - unit[j, i]) > RoundOff)
            {
                return $"The control cost R must be symmetric, but R[{i}, {j}] is {Show.Number(r[i, j])} and R[{j}, {i}] is " +
                    $"{Show.Number(r[j, i])}.";
            }
        }

        double least = Eigenvalues.OfSymmetric(unit).EigenValues.Min(value => value.Real);
        return least > Singular
            ? null
            : $"The control cost R must be positive definite, but with its diagonal scaled to 1 it has the eigenvalue " +
                $"{Show.Number(least)}.";
    }
}
