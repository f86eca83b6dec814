namespace HjbLearn.Feedback.Plans;

/// <summary>How a law is made that keeps a plan from one sample to the next. <see cref="PlanStep"/> writes it.</summary>
/// <param name="Model">What it predicts with. It does not vary the parameters.</param>
/// <param name="Stages">The samples that it plans.</param>
/// <param name="Tail">The cost at their end.</param>
/// <param name="Guesses">What it starts from, where it has no plan. It keeps the best.</param>
internal sealed record RecedingPlan(StageModel Model, int Stages, PlanTail Tail, Guess[] Guesses)
{
    /// <summary>The most samples that a law plans.</summary>
    public const int MostStages = SteppingChecks.MostPreviewed;

    /// <summary>The <see cref="Tolerance"/> of a plan that has converged, and of one that stops early.</summary>
    public const double Converged = 1e-5, Early = 1e-3;

    /// <summary>What a sample may leave to gain, in the cost of one.</summary>
    public double Tolerance { get; init; } = Converged;

    /// <summary>
    /// How many of the guesses are always solved from. The others are for where those find no plan within the limits.
    /// </summary>
    public int Compared { get; init; } = 1;

    /// <summary>
    /// Whether it tries its guesses again once its plan has grown dear, as a local minimum may that it follows.
    /// </summary>
    public bool Restarts { get; init; }

    /// <summary>Under a deadline, the problem whose plant the model has; otherwise null.</summary>
    public TimeToGo? Stretch { get; init; }

    /// <summary>The <see cref="Dial.Softness"/> of its last moments.</summary>
    public double Softness { get; init; }

    /// <summary>The operations of one sweep and two runs.</summary>
    public double SweepWork => Tail.Jets(Model).Work
        + Stages * Model.Segments * (Model.Crossing.Work + 2 * Model.Flow.Work + 3 * Math.Pow(Model.Size, 3));

    public override string ToString() => Stretch is not null
        ? $"the rest of the job in {Stages} {(Stretch.HasRamps ? "ramps" : Stages == 1 ? "hold" : "holds")}"
        : $"{Stages} {(Stages == 1 ? "sample" : "samples")} ahead, with {Tail.Name} at their end";
}
