namespace HjbLearn.Fitting.Options;

/// <summary>The options of a <see cref="Regression"/>. Null stands for one that the user has not set.</summary>
internal sealed record RegressionSettings
{
    /// <summary>Whether the fit chooses what is not set. Otherwise it is a ridge fit, and has a basis and a λ.</summary>
    public bool Automatic { get; init; }

    public IndexSet? IndexSet { get; init; }

    public double? Lambda { get; init; }

    public DerivativeOrder? Order { get; init; }

    public double? GradientWeight { get; init; }

    public double? HessianWeight { get; init; }

    public double? Margin { get; init; }

    public LeastSquaresMethod? Method { get; init; }

    public bool? Anchor { get; init; }

    public LinearAlgebraRoute? Route { get; init; }

    /// <summary>Where an automatic fit estimates its error, if that is only a part of the box.</summary>
    public Box? Region { get; init; }

    /// <summary>The states that it estimates its error at instead, if they are not spread evenly over a box.</summary>
    public double[][]? Probes { get; init; }

    /// <summary>Whether an automatic fit is a quick one, with few terms and no estimate of its error.</summary>
    public bool IsDraft { get; init; }

    /// <summary>The share of its largest basis that an automatic fit may use, while more samples are still to come.</summary>
    public double Effort { get; init; } = 1;

    /// <summary>
    /// Whether the axes are learned coordinates. They share one unit, so a small gradient along one means that it matters little.
    /// </summary>
    public bool HasLearnedAxes { get; init; }

    /// <summary>
    /// Whether an automatic fit searches in polynomials that suit samples which bunch in the middle of the box.
    /// </summary>
    public bool IsBunched { get; init; }

    /// <summary>
    /// The anchor's value and gradient hold all along so many axes, the last, and its Hessian is a first guess.
    /// </summary>
    public int SlowAxes { get; init; }

    public int? MaxThreads { get; init; }

    public IProgress<LearningProgress>? Progress { get; init; }

    /// <summary>Whether labels of a kind may be read: neither the order nor a weight of 0 leaves them out.</summary>
    public bool Uses(DerivativeOrder kind) => !(Order < kind) && kind switch
    {
        DerivativeOrder.Gradient => GradientWeight != 0,
        DerivativeOrder.Hessian => HessianWeight != 0,
        _ => true,
    };
}
