namespace HjbLearn;

/// <summary>The stages of learning a law.</summary>
public enum LearningStage
{
    /// <summary>Solving the optimal control problem from each start.</summary>
    Sampling,

    /// <summary>Fitting the polynomial to the samples.</summary>
    Fitting,

    /// <summary>Trying a law in closed loop: solving from the trial's starts, or running the law from them.</summary>
    Trial,
}

/// <summary>How far a stage has come. Where samples are added in rounds, or a law is repaired, the stages repeat.</summary>
/// <param name="Stage">The stage under way.</param>
/// <param name="Completed">The units of work done: thousandths of the work when fitting, and otherwise starts.</param>
/// <param name="Total">The units of work in the stage.</param>
public readonly record struct LearningProgress(LearningStage Stage, int Completed, int Total)
{
    /// <summary>The share of the stage that is done, from 0 to 1.</summary>
    public double Fraction => Total > 0 ? (double)Completed / Total : 1;

    /// <summary>The round under way, counted from 1. Each begins with new starts.</summary>
    public int Round
    {
        get => field + 1;
        init => field = value - 1;
    }
}
