namespace HjbLearn.Learning;

/// <summary>Checks that samples which a user supplied are of the problem that they are supplied for.</summary>
internal static class DataCheck
{
    private const int Checked = 5;

    /// <summary>
    /// Far above the errors of a loose solver or a rough quadrature, and below those of a changed weight or horizon.
    /// </summary>
    private const double Mismatch = 0.02;

    /// <summary>
    /// Solves a few of the starts again. Returns a warning if most disagree; one alone may have found another minimum.
    /// </summary>
    public static string? Disagreement(Dataset data, PontryaginSolver solver, CancellationToken cancellationToken)
    {
        int count = Math.Min(Checked, data.Count);
        List<(Sample Given, double Value)> wrong = [];
        foreach (Sample sample in Enumerable.Range(0, count).Select(i => data[(int)((long)i * data.Count / count)]))
        {
            if (solver.TrySolve(sample.State.AsSpan(), Wanted.Nothing, out _, cancellationToken) is { } solved
                && Math.Abs(solved.Value - sample.Value) > Mismatch * Math.Abs(solved.Value))
            {
                wrong.Add((sample, solved.Value));
            }
        }

        return 2 * wrong.Count > count
            ? $"The given samples do not seem to be of this problem: one has {wrong[0].Given}, where the solver finds " +
                $"{Show.Number(wrong[0].Value)}. Check the order and units of the states, the cost weights and the horizon."
            : null;
    }
}
