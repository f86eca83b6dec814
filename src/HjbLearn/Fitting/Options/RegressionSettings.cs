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

    public int? MaxThreads { get; init; }

    public IProgress<LearningProgress>? Progress { get; init; }
}
