using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Checks what a problem says of its measurements, and that they tell all that the law needs.</summary>
internal static class SensingChecks
{
    /// <summary>A filter's derivatives are written out, and its work grows with the cube.</summary>
    private const int MostEstimated = 48;

    /// <summary>The points at which the linearised plant is tried, besides its equilibrium.</summary>
    private const int Probes = 8;

    /// <summary>What is left of a direction is round-off below this share of it.</summary>
    private const double RoundOff = 1e-9;

    /// <summary>Null where the draft has no measurements, or there is a mistake.</summary>
    public static Sensing? Of(ProblemDraft draft, Tape? readings, int parameters, List<string> mistakes)
    {
        int before = mistakes.Count;
        if (draft.Measurements is not (_, var noise))
        {
            if (draft is not { ProcessNoise: null, Estimated: [] })
                mistakes.Add("A filter of process noise or of a parameter needs readings. Call WithMeasurements.");
            return null;
        }

        if (draft.SampleTime is null)
            mistakes.Add("Measurements need a sample time, and the problem has none. Call WithSampleTime(h).");
        if (readings is not null && (noise.Length != readings.Outputs.Length || noise.Length == 0 || !noise.All(IsPositive)))
        {
            mistakes.Add($"The noise must have a positive standard deviation for each of the {readings.Outputs.Length} " +
                $"readings, but is {Show.Vector(noise)}. For an exact reading, give its resolution.");
        }

        if (draft.ProcessNoise is { } gained && (gained.Length != draft.States || !gained.All(IsDeviation)))
        {
            mistakes.Add($"The process noise must have a standard deviation of at least 0 for each of the {draft.States} " +
                $"states, but is {Show.Vector(gained)}.");
        }

        foreach ((int index, double drift) in draft.Estimated)
        {
            if (index < 0 || index >= parameters)
                mistakes.Add($"There is no parameter {index} to estimate: the problem has {parameters}, counted from 0.");
            if (!IsDeviation(drift))
                mistakes.Add($"The drift of parameter {index} must be finite and not negative, but is {Show.Number(drift)}.");
        }

        if (draft.States + draft.Estimated.Length > MostEstimated)
            mistakes.Add($"A filter may estimate at most {MostEstimated} states and parameters together. Reduce the model.");
        return readings is null || mistakes.Count > before
            ? null
            : new(readings, noise, draft.ProcessNoise, [.. draft.Estimated.OrderBy(each => each.Index)]);
    }

    /// <summary>
    /// What no reading tells; null if all is well. A mode may go unseen if it decays, or if it is seen somewhere in the domain,
    /// as a mass is only while it is pushed.
    /// </summary>
    public static string? Unobserved(Plant plant)
    {
        if (plant.Sensing is not { } sensing)
            return null;
        (var model, int[] axes, int all) = (new PlantGraph(plant.Restored), sensing.Axes(plant), plant.States);
        (ExprGraph g, List<string> mistakes) = (model.Graph, []);
        int[] readings = g.Inline(sensing.Readings, g.Inputs(0, all));
        foreach ((int j, int reading) in readings.Index())
            AngleChecks.OnAnyTurn(plant, g, reading, $"Reading {j}", mistakes);
        Tape slopes = g.ToTape(all + plant.Controls, Derivatives.DenseJacobian(g, [.. model.Dynamics, .. readings], all));
        double[] rest = [.. plant.Equilibrium ?? plant.Domain.CentrePoint(), .. plant.Trim];
        double[] widths = [.. axes.Select(plant.Domain.HalfWidth)];
        Matrix<double>? HiddenAt(double[] at) => Hidden(
            Matrix<double>.Build.Dense(axes.Length, axes.Length, (i, j) => at[axes[i] * all + axes[j]] * widths[j] / widths[i]),
            Matrix<double>.Build.Dense(readings.Length, axes.Length, (i, j) => at[(all + i) * all + axes[j]] * widths[j]),
            plant.IsDiscrete);
        Matrix<double>?[] hidden = [.. Enumerable.Range(0, Probes).Select(plant.Probe).Prepend(rest)
            .Select(point => slopes.Evaluate(point)).Where(at => at.All(double.IsFinite)).Select(HiddenAt)];
        if (mistakes.Count > 0 || hidden is [] || hidden.Contains(null))
            return mistakes.FirstOrDefault();
        double[] shares = [.. hidden.MinBy(each => each!.ColumnCount)!.RowNorms(2)];
        IEnumerable<string> names = axes.Where((_, i) => shares[i] > 0.1 * shares.Max())
            .Select(a => a < plant.DynamicStates ? plant.Names.State(a) : plant.Names.Parameter(a - plant.DynamicStates));
        return $"The readings cannot observe {string.Join(", ", names)}: some error there changes none of them, and never " +
            "decays. Add a reading, or estimate fewer parameters.";
    }

    private static bool IsDeviation(double number) => number == 0 || IsPositive(number);

    private static bool IsPositive(double number) => number is > 0 and < double.PositiveInfinity;

    /// <summary>A basis of what the rows of C, CA, CA² and so on all miss; null where that decays by itself.</summary>
    private static Matrix<double>? Hidden(Matrix<double> a, Matrix<double> c, bool isDiscrete)
    {
        (List<Vector<double>> seen, var pending) = ([], new Queue<Vector<double>>(c.EnumerateRows()));
        Vector<double>? Unseen(Vector<double> row) =>
            seen.Concat(seen).Aggregate(row, (rest, known) => rest - rest * known * known) is var left
            && left.L2Norm() > RoundOff * row.L2Norm() ? left.Normalize(2) : null;
        while (pending.TryDequeue(out Vector<double>? row))
        {
            if (Unseen(row) is not { } direction)
                continue;
            seen.Add(direction);
            Vector<double> next = direction * a;
            next.CoerceZero(RoundOff * RoundOff * a.InfinityNorm());
            pending.Enqueue(next);
        }

        int observed = seen.Count;
        foreach (Vector<double> axis in Matrix<double>.Build.DenseIdentity(a.RowCount).EnumerateRows())
            seen.AddRange(Unseen(axis) is { } direction ? [direction] : []);
        if (seen.Count == observed)
            return null;
        Matrix<double> basis = Matrix<double>.Build.DenseOfColumnVectors(seen[observed..]);
        double margin = RoundOff * a.InfinityNorm();
        return Eigenvalues.Of(basis.TransposeThisAndMultiply(a * basis))
            .All(mode => isDiscrete ? (1 + mode).Magnitude < 1 - margin : mode.Real < -margin) ? null : basis;
    }
}
