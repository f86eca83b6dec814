namespace HjbLearn.Learning;

/// <summary>
/// Finds the samples that a law does not need: those whose every control is pressed hard against a bound. Any costate of about
/// the right direction gives their control. But V is steepest there, as where a reactor can no longer be kept from igniting, and
/// a polynomial that follows it pays everywhere else.
/// </summary>
internal static class Saturation
{
    /// <summary>Depths that keep just enough samples to place the switch, and enough to carry V some way past it.</summary>
    public const double Slight = 1.1, Deep = 1.5;

    /// <summary>The other samples.</summary>
    /// <param name="data">The samples.</param>
    /// <param name="plant">Their plant.</param>
    /// <param name="depth">Pressed hard is this many times further from the trim than the bound is.</param>
    public static Dataset Without(Dataset data, Plant plant, double depth) =>
        new(data.Where(sample => !IsDeep(sample, plant, depth)), data.Rejected, plant.States);

    private static bool IsDeep(Sample sample, Plant plant, double depth)
    {
        if (sample.Gradient.IsEmpty || !plant.Minimiser.HasFormula)
            return false;
        double[] trim = plant.TrimAt(sample.State.AsSpan());
        return plant.Minimiser.Tape.Evaluate([.. sample.State, .. sample.Gradient])
            .Select((free, j) => trim[j] + (free - trim[j]) / depth is var u && (u < plant.Lower[j] || u > plant.Upper[j]))
            .All(isPressed => isPressed);
    }
}
