namespace HjbLearn;

/// <summary>
/// How hard the solver looks for the cheapest of several local minima. Even the most thorough search is no proof.
/// </summary>
public enum SearchEffort
{
    /// <summary>
    /// Tries further guesses where a one-off survey of the problem, or the start itself, suggests rival minima.
    /// </summary>
    Automatic,

    /// <summary>Keeps the first local minimum found.</summary>
    FirstMinimum,

    /// <summary>Tries every guess from every start, at ten to a hundred times the cost.</summary>
    Thorough,
}

/// <summary>Settings of a <see cref="PontryaginSolver"/>. The defaults suit most problems. Immutable.</summary>
public sealed record SolverOptions
{
    /// <summary>
    /// The relative error allowed in the value, in the gradient and in the Hessian, with each state measured against the width of
    /// the domain. From 1e-12 to 1e-2; 1e-6 unless set.
    /// </summary>
    public double Tolerance { get; init => field = Guard.Between(value, 1e-12, 1e-2, nameof(Tolerance)); } = 1e-6;

    /// <summary>
    /// The work that one solve may do, counted in mesh intervals over all Newton steps and guesses. An easy start takes about
    /// 100. 400,000 unless set.
    /// </summary>
    public int MaxSteps { get; init => field = Guard.AtLeast(value, 1, nameof(MaxSteps)); } = 400_000;

    /// <summary>How hard to look for the cheapest of several local minima.</summary>
    public SearchEffort Search { get; init => field = Guard.Defined(value, nameof(Search)); }
}
