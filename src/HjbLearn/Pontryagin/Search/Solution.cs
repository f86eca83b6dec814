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
        double[] units = path.Model.Plant.Units;
        _path = keepPath ? path.Clone() : null;
        int n = units.Length;
        (Value, Gradient, PackedHessian) = (label.Value, new double[n], new double[PackedSymmetric.Length(n)]);
        for (int a = 0, entry = 0; a < n; a++)
        {
            Gradient[a] = label.Gradient[a] / units[a];
            for (int b = a; b < n; b++)
                PackedHessian[entry++] = label.Hessian[a * n + b] / units[a] / units[b];
        }
    }

    public MeshPath Path => _path ?? throw new InvalidOperationException("The path was not asked for.");

    public double Value { get; }

    public double[] Gradient { get; }

    public double[] PackedHessian { get; }
}
