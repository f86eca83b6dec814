namespace HjbLearn.Pontryagin.Search;

/// <summary>What a solve is to give besides the value and the gradient.</summary>
[Flags]
internal enum Wanted
{
    Nothing = 0,

    /// <summary>The Hessian to the tolerance. Otherwise it is only rough.</summary>
    Hessian = 1,

    Path = 2,
}

/// <summary>A refined minimum: its path, and its label in the user's units.</summary>
internal sealed class Solution
{
    private readonly MeshPath? _path;

    public Solution(MeshPath path, Label label, bool keepPath)
    {
        Plant plant = path.Model.Plant;
        _path = keepPath ? path.Clone() : null;
        (Value, Gradient, PackedHessian) = (label.Value, plant.Scale(label.Gradient), plant.UnscalePacked(label.Hessian));
    }

    public MeshPath Path => _path ?? throw new InvalidOperationException("The path was not asked for.");

    /// <summary>The label with its state. The path must have been asked for.</summary>
    public TimedLabel AtStart => new(0, Path.Model.Plant.Unscale(Path.Start), Value, Gradient, PackedHessian);

    public double Value { get; }

    public double[] Gradient { get; }

    public double[] PackedHessian { get; }
}
