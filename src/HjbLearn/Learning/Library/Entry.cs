namespace HjbLearn.Learning.Library;

/// <summary>A label of the library, with the way on from it.</summary>
/// <param name="label">The label.</param>
/// <param name="guide">Its trajectory, which all the labels of one solve share.</param>
/// <param name="time">The time along that.</param>
/// <param name="weight">What its trajectory counts for, over the cost that the trajectory's excess is relative to.</param>
internal sealed class Entry(WeightedLabel label, Guide guide, double time, double weight)
{
    public WeightedLabel Label => label;

    public Sample Sample => label.Sample;

    public Guide Guide => guide;

    public double Time => time;

    public double Weight => weight;

    public bool IsPiece { get; set; }

    /// <summary>The trajectories that were followed from this state, and led to nothing cheaper.</summary>
    public Guide[] Withstood { get; set; } = [];
}
