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
/// <remarks>
/// The solver works on the <see cref="Plant.Rotated"/> plant. A label leaves it <see cref="AsPosed(Plant)"/>, and a path as it
/// is.
/// </remarks>
internal sealed class Solution
{
    private readonly MeshPath? _path;

    public Solution(MeshPath path, Label label, bool keepPath)
    {
        Plant plant = path.Model.Plant;
        _path = keepPath ? path.Clone() : null;
        AtStart = new(0, plant.Unscale(path.Start), label.Value, plant.Scale(label.Gradient), plant.UnscalePacked(label.Hessian));
    }

    private Solution(MeshPath? path, TimedLabel label) => (_path, AtStart) = (path, label);

    public MeshPath Path => _path ?? throw new InvalidOperationException("The path was not asked for.");

    /// <summary>The label with its state.</summary>
    public TimedLabel AtStart { get; }

    public double Value => AtStart.Value;

    public double[] Gradient => AtStart.Gradient;

    public double[] PackedHessian => AtStart.PackedHessian;

    /// <summary>From a label of a plant's rotated cost to that of its own.</summary>
    public static TimedLabel AsPosed(TimedLabel label, Plant plant) =>
        plant.Storage?.Restore(label.State, label.Value, label.Gradient, label.PackedHessian) is var (value, gradient, hessian)
            ? new(label.Time, label.State, value, gradient, hessian)
            : label;

    public Solution AsPosed(Plant plant) => new(_path, AsPosed(AtStart, plant));
}
