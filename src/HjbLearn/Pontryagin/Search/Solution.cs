namespace HjbLearn;

/// <summary>A refined minimum: its path, and its label in the user's units.</summary>
internal sealed class Solution
{
    public Solution(MeshPath path, Label label)
    {
        double[] units = path.Model.Units;
        int n = units.Length;
        (Path, Value, Gradient, PackedHessian) = (path, label.Value, new double[n], new double[PackedSymmetric.Length(n)]);
        for (int a = 0, entry = 0; a < n; a++)
        {
            Gradient[a] = label.Gradient[a] / units[a];
            for (int b = a; b < n; b++)
                PackedHessian[entry++] = label.Hessian[a * n + b] / units[a] / units[b];
        }
    }

    public MeshPath Path { get; }

    public double Value { get; }

    public double[] Gradient { get; }

    public double[] PackedHessian { get; }
}
