namespace HjbLearn.Simulation;

/// <summary>The least and the greatest value of each state. Unlike a box, it may be flat.</summary>
internal sealed record Extent(double[] Low, double[] High)
{
    public Extent Union(Extent other) => new([.. Low.Zip(other.Low, Math.Min)], [.. High.Zip(other.High, Math.Max)]);

    /// <summary>A run that rides a limit on the box's face has not left it.</summary>
    public bool IsWithin(Box box) => Math.Max(box.Reach(Low), box.Reach(High)) <= 1 + Box.RoundingSlack;

    /// <summary>A state that never moved gets the narrowest range that a box can have.</summary>
    public Box ToBox() => new(Low, [.. High.Select((high, i) => Math.Max(high, Math.BitIncrement(Low[i])))]);
}
