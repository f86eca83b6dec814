using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Checks that the domain meets a problem's invariants, and that the plant keeps them there.</summary>
internal static class InvariantChecks
{
    private const int Probes = 64;

    /// <summary>A drift this small beside the terms that it is the sum of comes from numbers typed to eight digits.</summary>
    private const double Kept = 1e-7;

    /// <summary>Unit normals whose least singular value is below this depend on each other.</summary>
    private const double Dependent = 1e-6;

    /// <summary>What is wrong with them; null if nothing is, or there are none.</summary>
    public static string? Of(Plant plant)
    {
        if (plant.Manifold is not { } manifold)
            return null;
        if (manifold.Axes.Length == 0 || plant.Invariants!.Outputs.Length >= plant.DynamicStates)
            return "An invariant must depend on the state, and there must be fewer invariants than states. Remove the others.";
        return Enumerable.Range(0, Probes).Select(plant.Probe).Select(probe =>
            manifold.Project(probe[..plant.States]) is { } x && AreIndependent(manifold.Normals(x))
                ? Drift(plant, x, probe[plant.States..])
                : Unreachable(plant, probe[..plant.States])).FirstOrDefault(mistake => mistake is not null);
    }

    /// <summary>Why no start can be drawn for the parameters of a point.</summary>
    public static string Unreachable(Plant plant, double[] x) =>
        "No state of the domain was found at which every invariant is 0 and their gradients are independent" +
        (plant.Parameters > 0 ? $", for p = {Show.Vector(x.AsSpan(plant.DynamicStates))}" : "") +
        ". Widen the domain to hold such states, write each invariant so that it changes sign there, and leave out any that " +
        "follows from the others.";

    /// <summary>Why some points, each the states and then the controls, cannot be the equilibrium; null if they can.</summary>
    public static string? Equilibrium(Plant plant, IEnumerable<double[]> points, bool stated) => points
        .Select(point => plant.Manifold?.Miss(point.AsSpan(0, plant.States)) is not { } miss ? null
            : stated ? $"The equilibrium must lie on the invariants, but is {plant.Describe(point.AsSpan(0, plant.States))}: " +
                $"{miss}. Give it to at least eight digits, or call WithEquilibriumNear to have it solved for."
            : $"An infinite horizon needs an equilibrium on the invariants, and the origin is none: {miss}. Call " +
                "WithEquilibrium(state, control), or WithEquilibriumNear with a guess.")
        .FirstOrDefault(mistake => mistake is not null);

    private static bool AreIndependent(Matrix<double> normals) =>
        normals.NormalizeRows(2) is var unit && unit.ForAll(double.IsFinite)
        && unit.Svd(computeVectors: false).S.Minimum() > Dependent;

    /// <summary>The rate of c is Jf. Over a discrete step, c must itself be 0 again.</summary>
    private static string? Drift(Plant plant, double[] x, double[] u)
    {
        double[] f = plant.Model.Evaluate([.. x, .. u])[..plant.States];
        double[] after = plant.Invariants!.Evaluate([.. x.Zip(f, (now, change) => now + change)]);
        foreach ((int i, double[] normal) in plant.Manifold!.Normals(x).ToRowArrays().Index())
        {
            double drift = plant.IsDiscrete ? after[i] : Vectors.Dot(normal, f.AsSpan(0, normal.Length));
            double size = normal.Select((slope, a) => Math.Abs(slope) * Math.Abs(plant.IsDiscrete ? x[a] + f[a] : 0)
                + Math.Abs(slope * f[a])).Sum();
            if (Math.Abs(drift) > Kept * size)
            {
                return $"The plant does not keep invariant {i}: it is 0 at {plant.Describe(x)}, but under u = {Show.Vector(u)} " +
                    (plant.IsDiscrete ? $"one step makes it {Show.Number(drift)}"
                        : $"it changes at the rate {Show.Number(drift)}") +
                    $". Check the {(plant.IsDiscrete ? "step" : "dynamics")} of " +
                    $"{plant.Names.Where(normal.Length, a => normal[a] != 0)}; for a limit that the law should keep, call " +
                    "WithConstraint.";
            }
        }

        return null;
    }
}
