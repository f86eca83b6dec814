using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>A problem with a deadline, as one with a horizon that has the same V. Immutable.</summary>
/// <remarks>
/// Its rates and its running cost are multiplied by a pace, so that its horizon lasts as long as the rest of the job. The pace is
/// a parameter like any other, and so a label has V's derivatives in the time. A point is
/// <code>
/// the state | the time, if the model reads it | a count of stages, for ramps | the parameters | shifts, or a stage's number |
/// pace
/// </code>
/// For Pontryagin's equations a terminal constraint r = 0 becomes the cost ρ(y + r/2)·r, whose least V is greatest at the shifts
/// y where r is met. A plan keeps the constraint itself. One for a control that is not held has a ramp in each stage, and so each
/// control twice: at the stage's start and at its end.
/// </remarks>
internal sealed class TimeToGo
{
    /// <summary>ρ, in typical costs of a run. More would make a first solve harder.</summary>
    private const double Stiffness = 5;

    /// <summary>What is left of a sample counts as nothing if it is less than this share.</summary>
    public const double Sliver = 0.01;

    private readonly int _n, _clocks, _counts;

    /// <param name="timed">It has a clock.</param>
    /// <param name="stages">Those of a plan; null for Pontryagin's equations.</param>
    public TimeToGo(Plant timed, int? stages = null)
    {
        (Timed, _n, int time, double end) = (timed, timed.DynamicStates, timed.States - 1, timed.Horizon);
        _clocks = timed.Written.Nodes.Concat(timed.Limits?.Constraints.Nodes ?? [])
            .Any(node => node.Op == Op.Input && node.A == time) ? 1 : 0;
        _counts = stages is not null && timed.SampleTime is null ? 1 : 0;
        Shifts = stages is null ? timed.Ends?.Outputs.Length ?? 0 : 0;
        double? length = stages is not { } count ? null
            : timed.SampleTime is { } h ? Math.Max(h, (end - h) / Math.Max(count - 1, 1))
            : end / count;
        var domain = new Box(
            Arrange([.. timed.Domain.Lower], 0, -1.0, stages is null ? 0.5 : 0), Arrange([.. timed.Domain.Upper], 1, 1.0, 1));

        (var g, int all) = (new ExprGraph(), domain.Dimension);
        int size = all + Twice(timed.Trim).Length, pace = g.Input(all - 1);
        int[] u = g.Inputs(all, timed.Controls), own = [.. Without(g.Inputs(0, all)), _clocks > 0 ? g.Input(_n) : g.Zero];
        int Ramp(int from, int to) =>
            g.Add(from, g.Multiply(g.Subtract(g.Input(_n + _clocks), g.Input(all - 2)), g.Subtract(to, from)));
        u = HasRamps ? [.. u.Zip(g.Inputs(all + u.Length, u.Length), Ramp)] : u;
        int[] now = g.Inline(timed.Written, [.. own, .. u]), last = [.. own[..time], g.Constant(end)];
        int[] misses = timed.Ends is { } ends ? g.Inline(ends, last) : [];
        int terminal = g.Add(g.Inline(timed.Written, [.. last, .. u])[^1], g.Scale(Weight, g.Dot(
            misses, g.Inputs(all - 1 - Shifts, Shifts).Zip(misses, (y, r) => g.Add(y, g.Scale(0.5, r))))));
        int[] rates = [.. now[.._n], .. Enumerable.Repeat(g.Constant(timed.IsDiscrete ? length!.Value : 1), _clocks)];
        int[] outputs =
        [
            .. rates.Select(rate => g.Multiply(pace, rate)), .. Enumerable.Repeat(g.Constant(1 / length ?? 0), _counts),
            .. Enumerable.Repeat(g.Zero, all - Moving), g.Multiply(pace, timed.RunningCost(g, now[^2], u, timed.TrimAt(g, own))),
            terminal,
        ];

        Matrix<double> weights = Matrix<double>.Build.Dense(timed.Controls, timed.Controls, timed.ControlCost);
        Plant = new(
            g.ToTape(size, outputs), (HasRamps ? weights.DiagonalStack(weights) : weights).ToRowMajorArray(),
            stages * length ?? end, domain, Twice(timed.Lower), Twice(timed.Upper), null, Twice(timed.Trim))
        {
            Parameters = all - Moving,
            HasRunningCost = true,
            CostScale = timed.CostScale,
            Angles = timed.Angles,
            SampleTime = length,
            Stepping = stages is null ? null : (timed.Stepping ?? new()) with
            {
                Delay = 0,
                Preview = Math.Max(stages.Value, 2),
                HasRamps = HasRamps,
                SamplesAtFullPace = length / timed.SampleTime ?? 1,
            },
            Ends = stages is null || misses is [] ? null : g.ToTape(all, misses),
            Limits = timed.Limits?.Through(
                g.ToTape(size, [.. own, .. u]), Moving, all,
                [.. timed.Limits.Units[.._n], .. new double[all - _n], .. Twice(timed.Limits.Units[timed.States..])]),
        };
    }

    public Plant Timed { get; }

    /// <summary>The plant with a horizon.</summary>
    public Plant Plant { get; }

    /// <summary>How many of its parameters are shifts.</summary>
    public int Shifts { get; }

    public bool HasRamps => _counts > 0;

    /// <summary>Where its state has the time; null where it needs none.</summary>
    public int? ClockAxis => _clocks > 0 ? _n : null;

    private int Moving => _n + _clocks + _counts;

    private double Weight => Stiffness * Timed.CostScale * Timed.Horizon;

    /// <summary>The samples from a time to the deadline.</summary>
    public static int SamplesAfter(Plant timed, double time) =>
        (int)Math.Clamp(Math.Ceiling((timed.Horizon - time) / timed.SampleTime!.Value - Sliver), 1, int.MaxValue);

    /// <summary>Its point, for a state with its parameters and a time.</summary>
    /// <param name="point">That.</param>
    /// <param name="count">What stands for the count of stages and a stage's number.</param>
    /// <param name="shift">What stands for each shift.</param>
    /// <param name="pace">The pace.</param>
    public T[] Arrange<T>(T[] point, T count, T shift, T pace) =>
    [
        .. point[.._n], .. Enumerable.Repeat(point[^1], _clocks), .. Enumerable.Repeat(count, _counts), .. point[_n..^1],
        .. Enumerable.Repeat(shift, Shifts), .. Enumerable.Repeat(count, _counts), pace,
    ];

    /// <summary>Its start, where the rest of the job is to take some span of its time.</summary>
    public double[] Start(double[] point, double span) => Arrange(point, 0, 0, (Timed.Horizon - point[^1]) / span);

    /// <summary>The state and the given parameters of one of its points, or those entries of a gradient.</summary>
    public T[] Without<T>(T[] entries) => [.. entries[.._n], .. entries[Moving..(Moving + Timed.GivenParameters)]];

    /// <summary>The terminal residuals of a label, and Newton's step in the shifts towards where they are 0.</summary>
    public (double[] Misses, double[] Step) Correction(ReadOnlySpan<double> gradient, ReadOnlySpan<double> packedHessian)
    {
        Vector<double> slope = Vector<double>.Build.Dense([.. gradient[^(Shifts + 1)..^1]]);
        return ([.. slope / Weight], [.. Compliance(PackedSymmetric.ToMatrix(packedHessian, Plant.States)) * slope]);
    }

    /// <summary>The value, the gradient and the Hessian of V(x, t), from those of a <see cref="Start"/>.</summary>
    public (double Value, double[] Gradient, double[] PackedHessian) Label(
        double value, ReadOnlySpan<double> gradient, ReadOnlySpan<double> packedHessian, double span)
    {
        (Vector<double> slope, int first) = (Vector<double>.Build.Dense([.. gradient]), Plant.States - 1 - Shifts);
        Matrix<double> hessian = PackedSymmetric.ToMatrix(packedHessian, Plant.States);
        if (Shifts > 0)
        {
            // The shifts follow the start, so that the constraint stays met.
            Matrix<double> mixed = hessian.SubMatrix(0, Plant.States, first, Shifts), compliance = Compliance(hessian);
            Vector<double> own = slope.SubVector(first, Shifts), step = compliance * own;
            (value, slope) = (value + own * step / 2, slope + mixed * step);
            hessian += mixed * compliance * mixed.Transpose();
        }

        Matrix<double> map = Matrix<double>.Build.DenseOfRowArrays(Matrix<double>.Build.DenseIdentity(Timed.States).ToRowArrays()
            .Select(axis => Arrange(axis, 0, 0, -axis[^1] / span)));
        hessian = map * hessian * map.Transpose();
        return (value, [.. map * slope], PackedSymmetric.FromFull(hessian.ToRowMajorArray(), Timed.States));
    }

    private double[] Twice(double[] control) => HasRamps ? [.. control, .. control] : control;

    /// <summary>
    /// The inverse of V's curvature in the shifts, negated. Where no control can follow a shift it is only large.
    /// </summary>
    private Matrix<double> Compliance(Matrix<double> hessian)
    {
        const double Least = 1e-10;
        int first = Plant.States - 1 - Shifts;
        var modes = Eigenvalues.OfSymmetric(-hessian.SubMatrix(first, Shifts, first, Shifts));
        return modes.EigenVectors.MapIndexed((_, j, entry) => entry / Math.Max(modes.EigenValues[j].Real, Least * Weight))
            .TransposeAndMultiply(modes.EigenVectors);
    }
}
