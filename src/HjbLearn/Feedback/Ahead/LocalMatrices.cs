using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Feedback.Ahead;

/// <summary>
/// What a law takes from the linear problem at one equilibrium, in the user's units, over the states that are not parameters.
/// With d the departure from that equilibrium, a held law aims by W = V + ½dᵀΔd. Without a hold, Δ and the gain are 0.
/// </summary>
/// <param name="Correction">Δ: what holding adds to the value's Hessian.</param>
/// <param name="Gain">K, in u = u* - Kd: the best held control of the linear problem.</param>
/// <param name="Hessian">The Hessian of W.</param>
internal sealed record LocalMatrices(Matrix<double> Correction, Matrix<double> Gain, Matrix<double> Hessian)
{
    public double[] Entries => [.. Correction.ToRowMajorArray(), .. Gain.ToRowMajorArray(), .. Hessian.ToRowMajorArray()];

    /// <summary>Null where the point has no regulator.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="point">An equilibrium.</param>
    /// <param name="value">The continuous value function.</param>
    /// <param name="isEndless">Whether that is the value of an infinite horizon.</param>
    public static LocalMatrices? At(Plant plant, OperatingPoint point, IValueModel value, bool isEndless)
    {
        DiscreteRegulator? held = point.HeldRegulator;
        if (point.Regulator is null || (held is null && plant.SampleTime is not null))
            return null;
        (int n, int[] fast, Linearisation linear) = (plant.DynamicStates, point.Linearisation.Axes, point.Linearisation);
        Matrix<double> fitted = isEndless && held is null ? point.Hessian : Fitted(plant, point, value);
        Matrix<double> correction =
            held is null ? 0 * fitted : plant.UnscaleHessian(held.Hessian) - (isEndless ? fitted : point.Hessian);
        Matrix<double> across = Across(plant, point, fitted + correction);
        across = isEndless ? across : Convex(across);

        // Over a finite horizon W's Hessian is not the regulator's, so the gain is that of one hold followed by W.
        Matrix<double>? gain = held?.Gain;
        if (held?.Hold is { } hold && !isEndless && hold.Gamma.TransposeThisAndMultiply(across) is var pull)
            gain = linear.WholeGain((2 * hold.R + pull * hold.Gamma).Solve(pull + pull * hold.E + 2 * hold.N.Transpose()));
        return new(
            Matrix<double>.Build.Dense(n, n, (i, j) => fast.Contains(i) && fast.Contains(j) ? correction[i, j] : 0),
            Matrix<double>.Build.Dense(plant.Controls, n, (j, a) => fast.Contains(a) ? gain?[j, a] / plant.Units[a] ?? 0 : 0),
            plant.UnscaleHessian(linear.WholeForm(across)).SubMatrix(0, n, 0, n));
    }

    /// <summary>For a plant that has no regulator: no correction and no gain, and the value's Hessian in the middle.</summary>
    public static LocalMatrices Without(Plant plant, IValueModel value)
    {
        int n = plant.DynamicStates;
        Matrix<double> hessian = PackedSymmetric.ToMatrix(value.PackedHessian(plant.Domain.CentrePoint()), plant.States)
            .SubMatrix(0, n, 0, n).MapIndexed((i, j, entry) => entry * plant.Units[i] * plant.Units[j]);
        return new(0 * hessian, Matrix<double>.Build.Dense(plant.Controls, n), plant.UnscaleHessian(Convex(hessian)));
    }

    /// <summary>How far the unheld gain that a model gives at an equilibrium is from the regulator's, beside its size.</summary>
    public static double GainError(Plant plant, OperatingPoint point, IValueModel value)
    {
        Matrix<double> inputs = point.Linearisation.UnitInputs, exact = Across(plant, point, point.Hessian);
        double miss = ((Across(plant, point, Fitted(plant, point, value)) - exact) * inputs).FrobeniusNorm();
        return miss == 0 ? 0 : miss / (exact * inputs).FrobeniusNorm();
    }

    /// <summary>A model's Hessian there, less that of any storage.</summary>
    private static Matrix<double> Fitted(Plant plant, OperatingPoint point, IValueModel value)
    {
        Matrix<double> fitted = PackedSymmetric.ToMatrix(value.PackedHessian(point.State), plant.States);
        return point.Storage is { } storage ? fitted - PackedSymmetric.ToMatrix(storage.PackedHessian(point.State), plant.States)
            : fitted;
    }

    /// <summary>A form in the departure from the family, in the plant's units.</summary>
    private static Matrix<double> Across(Plant plant, OperatingPoint point, Matrix<double> form)
    {
        int[] fast = point.Linearisation.Axes;
        return Matrix<double>.Build.Dense(
            fast.Length, fast.Length, (i, j) => form[fast[i], fast[j]] * plant.Units[fast[i]] * plant.Units[fast[j]]);
    }

    /// <summary>The nearest matrix that has no negative eigenvalue.</summary>
    private static Matrix<double> Convex(Matrix<double> matrix)
    {
        Evd<double> modes = Eigenvalues.OfSymmetric(matrix);
        return (modes.EigenVectors * modes.D.PointwiseMaximum(0)).TransposeAndMultiply(modes.EigenVectors);
    }
}
