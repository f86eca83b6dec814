namespace HjbLearn.Fitting.Auto.Samples;

/// <summary>
/// The samples and labels that an automatic fit uses, in the order in which it uses them, and the margin that they need.
/// </summary>
internal sealed class TrainingSet
{
    /// <summary>
    /// A sample this many times as far out as the box and most other samples would only bend the fit inside the box.
    /// </summary>
    private const double MaxReach = 8;

    /// <summary>Margins come in steps, so that rounding in the states changes nothing.</summary>
    private const double MarginStep = 1.0 / 32;

    /// <summary>
    /// Hundreds for each term of the largest basis. Further Hessians would add memory and time, and no accuracy.
    /// </summary>
    private const int MaxHessianLabels = 4_000_000;

    /// <summary>
    /// Samples are reported if they span less than this share of an axis, and chance would so seldom leave that gap.
    /// </summary>
    private const double MinSpan = 0.75, Chance = 1e-5;

    public TrainingSet(Dataset dataset, Box box, RegressionSettings settings)
    {
        int n = Dimension = box.Dimension;
        double[] reaches = [.. dataset.Select(sample => box.Reach(sample.State.AsSpan()))];
        double limit = MaxReach * Math.Max(1 + (settings.Margin ?? 0), reaches.Order().ElementAt(reaches.Length / 2));
        if (!double.IsFinite(limit))
            throw DesignMatrix.Overflow();
        double reach = reaches.Where(each => each <= limit).Max();
        Margin = settings.Margin ?? Math.Max(0, Math.Ceiling((reach - 1 - Box.RoundingSlack) / MarginStep) * MarginStep);

        // Shuffled, any run of samples is spread as the whole is. Every k-th point of a Sobol sequence would lie in one slab.
        int[] order =
            [.. Enumerable.Range(0, dataset.Count).Where(i => reaches[i] <= limit).OrderBy(i => PositionHash.Bits(-2, i))];
        Samples = [.. order.Select(i => dataset[i])];
        Box region = settings.Region ?? box;
        (double Lowest, double Span)[] extents = [.. Enumerable.Range(0, n).Select(Extent)];
        Groups = Group(extents);
        GroupCount = Groups.Max() + 1;

        Weights = settings is { GradientWeight: { } gradient, HessianWeight: { } hessian } ? [1, gradient, hessian] : null;
        GradientCount = settings.Uses(DerivativeOrder.Gradient) ? Samples.Count(sample => !sample.Gradient.IsEmpty) : 0;
        HessianCount = settings.Uses(DerivativeOrder.Hessian) ? Samples.Count(sample => !sample.PackedHessian.IsEmpty) : 0;
        HessianCount = Math.Min(HessianCount, Math.Max(1, MaxHessianLabels / PackedSymmetric.Length(n)));

        if (Samples.Length < dataset.Count)
        {
            Warnings.Add(
                $"{dataset.Count - Samples.Length} of {dataset.Count} samples lie far outside the box, and were left out. " +
                "Check their states, or widen the box.");
        }

        if (reach > 1 + Margin + Box.RoundingSlack)
            Warnings.Add("Some samples lie outside the box and its margin, where the basis grows fast. Leave the margin unset.");

        // K states spread evenly span less than a share s of an axis with a probability below K·s^(K − 1).
        (double share, int axis) = extents.Select((extent, j) => (extent.Span / 2 / region.HalfWidth(j), j)).Min();
        if (settings.Probes is null && share < MinSpan && GroupCount * Math.Pow(share, GroupCount - 1) < Chance)
        {
            Warnings.Add(
                $"The samples span only {(int)(100 * share)}% of the box along x[{axis}]. Beyond them the fit and its " +
                "estimated error are guesses. Add samples, spread over the whole box, or shrink it.");
        }
    }

    public int Dimension { get; }

    public Sample[] Samples { get; }

    /// <summary>
    /// A number for each sample. Close neighbours share one, as do the samples of one trajectory, and are held out together, lest
    /// they vouch for each other.
    /// </summary>
    public int[] Groups { get; }

    public int GroupCount { get; }

    /// <summary>The user's margin, or else one that covers the samples.</summary>
    public double Margin { get; }

    /// <summary>The user's weights of values, gradients and Hessians; null where the fit chooses them.</summary>
    public double[]? Weights { get; }

    public int GradientCount { get; }

    /// <summary>How many Hessians are used: those of the first samples that have one.</summary>
    public int HessianCount { get; }

    public DerivativeOrder Order =>
        HessianCount > 0 ? DerivativeOrder.Hessian : GradientCount > 0 ? DerivativeOrder.Gradient : DerivativeOrder.Value;

    public long EquationCount =>
        Samples.Length + (long)GradientCount * Dimension + (long)HessianCount * PackedSymmetric.Length(Dimension);

    public List<string> Warnings { get; } = [];

    private (double Lowest, double Span) Extent(int axis)
    {
        double lowest = Samples.Min(sample => sample.State[axis]);
        return (lowest, Samples.Max(sample => sample.State[axis]) - lowest);
    }

    /// <summary>
    /// Numbers the occupied cells of a grid that is twice as fine as the samples would be if spread evenly. A trajectory goes
    /// with the cell of its first sample.
    /// </summary>
    private int[] Group((double Lowest, double Span)[] extents)
    {
        // An irregular offset keeps the walls off the points of a regular grid, where rounding would pick the side.
        const double Offset = 0.3819660113;
        double cells = 2 * Math.Pow(Samples.Length, 1.0 / Dimension);
        int Cell(double x, int axis) =>
            extents[axis].Span > 0 ? (int)((x - extents[axis].Lowest) / extents[axis].Span * cells + Offset) : 0;
        var numbers = new Dictionary<string, int>();
        var trajectories = new Dictionary<long, int>();
        return [.. Samples.Select(sample =>
        {
            string cell = string.Join(',', sample.State.Select(Cell));
            long trajectory = sample.Origin.Trajectory;
            if (!trajectories.TryGetValue(trajectory, out int group))
                trajectories[trajectory] = group = numbers.TryAdd(cell, numbers.Count) ? numbers.Count - 1 : numbers[cell];
            return group;
        })];
    }
}
