using System.Runtime.CompilerServices;
using MathNet.Numerics.Integration;

namespace HjbLearn.Numerics.Integration;

/// <summary>
/// Radau IIA collocation with s stages on [0, 1]: order 2s - 1, and L-stable, so a stiff mode does not limit the step. The state
/// is the polynomial through y(0) and the stage values Yᵢ, and the equations are Σⱼ Dᵢⱼ (Yⱼ - y(0)) = h f(Yᵢ). The last node is
/// 1.
/// </summary>
internal sealed unsafe class RadauScheme
{
    public const int MaxStages = 8;

    private static readonly RadauScheme[] Schemes = [.. Enumerable.Range(1, MaxStages).Select(stages => new RadauScheme(stages))];

    /// <summary>1 / Πⱼ≠ᵢ (cᵢ - cⱼ).</summary>
    private readonly double[] _barycentric;
    private readonly double[] _inverseNodes;

    private RadauScheme(int s)
    {
        // The nodes are the zeros of Pₛ - Pₛ₋₁, which interlace with those of Pₛ.
        Stages = s;
        double[] gauss = [.. new GaussLegendreRule(0, 1, s).Abscissas.Order()];
        Nodes = [.. Enumerable.Range(0, s).Select(i => i == s - 1 ? 1 : NodeBetween(gauss[i], gauss[i + 1]))];
        Weights = [.. Nodes.Select(c => c / Math.Pow(s * TopTwo(c).Previous, 2))];
        _barycentric = [.. Nodes
            .Select(c => 1 / Nodes.Where(other => other != c).Aggregate(1.0, (product, other) => product * (c - other)))];

        _inverseNodes = [.. Nodes.Select(c => 1 / c)];
        AtStart = new double[s];
        fixed (double* basis = AtStart, unused = new double[s])
            Interpolation(0, basis, unused);
        Differentiation = new double[s * s];
        for (int i = 0; i < s; i++)
        {
            for (int j = 0; j < s; j++)
            {
                Differentiation[i * s + j] = i == j
                    ? 1 / Nodes[i] + Nodes.Where(other => other != Nodes[i]).Sum(other => 1 / (Nodes[i] - other))
                    : _barycentric[j] * Nodes[i] / (_barycentric[i] * Nodes[j] * (Nodes[i] - Nodes[j]));
            }
        }

        RowSums = [.. Differentiation.Chunk(s).Select(row => row.Sum())];
    }

    public int Stages { get; }

    public int Order => 2 * Stages - 1;

    public double[] Nodes { get; }

    /// <summary>The quadrature weights b.</summary>
    public double[] Weights { get; }

    /// <summary>D, by rows: the inverse of the Butcher matrix.</summary>
    public double[] Differentiation { get; }

    public double[] RowSums { get; }

    /// <summary>The weights that extrapolate stage values back to 0.</summary>
    public double[] AtStart { get; }

    public static RadauScheme With(int stages) => Schemes[stages - 1];

    /// <summary>
    /// Writes the Lagrange polynomials of the nodes at t, of degree s - 1, and the weights of Yᵢ - y(0) in the state there.
    /// Returns the costate's lift.
    /// </summary>
    /// <remarks>
    /// The lift is (Pₛ + Pₛ₋₁)/2, which rises from 0 to 1 and has its zeros at 1 - cᵢ. The costate's polynomial jumps at the end
    /// of an interval; adding the jump times the lift closes the gap and gains an order.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Interpolation(double t, double* basis, double* stateWeights)
    {
        fixed (double* nodes = Nodes, inverses = _inverseNodes, barycentric = _barycentric)
        {
            double before = 1, after = 1, lift = 1;
            for (nint i = 0, s = Stages; i < s; before *= t - nodes[i++])
            {
                basis[i] = before * barycentric[i];
                lift *= 1 + (t - 1) * inverses[i];
            }

            for (nint i = Stages - 1; i >= 0; after *= t - nodes[i--])
                stateWeights[i] = (basis[i] *= after) * (t * inverses[i]);
            return lift;
        }
    }

    private double NodeBetween(double low, double high) => Roots.Bisect(t => TopTwo(t).Last - TopTwo(t).Previous, low, high);

    /// <summary>Pₛ and Pₛ₋₁ at 2t - 1.</summary>
    private (double Last, double Previous) TopTwo(double t)
    {
        Span<double> jets = stackalloc double[3 * (Stages + 1)];
        Legendre.Jets(2 * t - 1, jets);
        return (jets[^3], jets[^6]);
    }
}
