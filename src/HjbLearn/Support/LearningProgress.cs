namespace HjbLearn;

/// <summary>The stages of learning a law.</summary>
public enum LearningStage
{
    /// <summary>Solving the optimal control problem from each start.</summary>
    Sampling,

    /// <summary>Fitting the polynomial to the samples.</summary>
    Fitting,
}

/// <summary>How far a stage has come. Where samples are added in rounds, the stages repeat.</summary>
/// <param name="Stage">The stage under way.</param>
/// <param name="Completed">The units of work done: starts when sampling, thousandths of the work when fitting.</param>
/// <param name="Total">The units of work in the stage.</param>
public readonly record struct LearningProgress(LearningStage Stage, int Completed, int Total)
{
    /// <summary>The share of the stage that is done, from 0 to 1.</summary>
    public double Fraction => Total > 0 ? (double)Completed / Total : 1;
}
