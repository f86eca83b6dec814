using System.Collections.Immutable;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Data;

/// <summary>A Hessian H that is known along k directions only: 2nk numbers in place of n²/2.</summary>
/// <param name="Directions">The directions d, one after another, each as long as a state.</param>
/// <param name="Products">Each Hd, in the same order.</param>
internal sealed record DirectionalHessian(ImmutableArray<double> Directions, ImmutableArray<double> Products)
{
    /// <summary>From matrices with a column for each direction.</summary>
    public static DirectionalHessian Of(Matrix<double> directions, Matrix<double> products) => new(
        ImmutableCollectionsMarshal.AsImmutableArray(directions.ToColumnMajorArray()),
        ImmutableCollectionsMarshal.AsImmutableArray(products.ToColumnMajorArray()));

    /// <summary>
    /// Keeps a Hessian along the directions in which it differs most from the regulator's. What is lost is the difference
    /// between two of the other directions, which is of second order in what they leave out. The choice depends on this Hessian
    /// and the problem alone, so shards, ranks and resumed runs all make the same.
    /// </summary>
    public static DirectionalHessian Leading(ReadOnlySpan<double> packed, int count, Plant plant)
    {
        double[] units = plant.Units;
        Matrix<double> hessian = PackedSymmetric.ToMatrix(packed, plant.States);
        Matrix<double> change = hessian.MapIndexed((i, j, entry) => entry * units[i] * units[j]);
        if (plant.OperatingPoint is { Obstacles: [], Regulator: { } regulator })
            change -= regulator.Hessian;
        Matrix<double> directions = LeadingEigenvectors.Of(change, count).MapIndexed((i, _, entry) => entry * units[i]);
        return Of(directions, hessian.Times(directions));
    }

    /// <summary>A copy of <see cref="Directions"/> or of <see cref="Products"/>, with a column for each direction.</summary>
    public static Matrix<double> ToMatrix(ImmutableArray<double> entries, int states) =>
        Matrix<double>.Build.Dense(states, entries.Length / states, [.. entries]);
}
