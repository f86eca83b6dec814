using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Feedback.Holding;

/// <summary>
/// What a held law takes from the linear problem at one equilibrium, in the user's units, over the states that are not
/// parameters. With d the departure from that equilibrium, the law aims by W = V + ½dᵀΔd.
/// </summary>
/// <param name="Correction">Δ: what holding adds to the value's Hessian.</param>
/// <param name="Gain">K, in u = u* - Kd: the best held control of the linear problem.</param>
/// <param name="Bias">What the predicted gradient has at that control for each d, where it should have 0.</param>
/// <param name="Hessian">The Hessian of W.</param>
/// <param name="Effort">The Hessian of a hold's own cost in the control.</param>
/// <param name="UnheldGain">K of the continuous law.</param>
/// <param name="Damping">The share of a change in the continuous control that the best held one follows.</param>
internal sealed record HoldMatrices(
    Matrix<double> Correction, Matrix<double> Gain, Matrix<double> Bias, Matrix<double> Hessian, Matrix<double> Effort,
    Matrix<double> UnheldGain, Matrix<double> Damping)
{
    /// <summary>The step of a central difference, in the plant's units: its two errors are then both about 1e-10.</summary>
    private const double Nudge = 1e-5;

    public Matrix<double>[] All => [Correction, Gain, Bias, Hessian, Effort, UnheldGain, Damping];

    /// <summary>Null where the point has no regulator. The bias is left 0.</summary>
    /// <param name="plant">The plant, which has a sample time.</param>
    /// <param name="point">An equilibrium.</param>
    /// <param name="value">The continuous value function.</param>
    /// <param name="isEndless">Whether that is the value of an infinite horizon.</param>
    public static HoldMatrices? At(Plant plant, OperatingPoint point, IValueModel value, bool isEndless)
    {
        if (point.HeldRegulator is not { } held)
            return null;
        int n = plant.DynamicStates;
        int[] fast = point.Linearisation.Axes;
        Matrix<double> fitted = PackedSymmetric.ToMatrix(value.PackedHessian(point.State), plant.States);
        if (point.Storage is { } storage)
            fitted -= PackedSymmetric.ToMatrix(storage.PackedHessian(point.State), plant.States);
        Matrix<double> correction = plant.UnscaleHessian(held.Hessian) - (isEndless ? fitted : point.Hessian);

        // Over a finite horizon W's Hessian is not the regulator's, so the gain is that of one hold followed by W.
        Matrix<double> Across(Matrix<double> form) => Matrix<double>.Build.Dense(fast.Length, fast.Length, (i, j) =>
            form[fast[i], fast[j]] * plant.Units[fast[i]] * plant.Units[fast[j]]);
        Matrix<double> Gains(Matrix<double> whole) =>
            Matrix<double>.Build.Dense(plant.Controls, n, (j, a) => fast.Contains(a) ? whole[j, a] / plant.Units[a] : 0);
        (Linearisation linear, HeldLinearisation hold) = (point.Linearisation, held.Hold);
        Matrix<double> across = isEndless ? Across(fitted + correction) : Convex(Across(fitted + correction));
        Matrix<double> pull = hold.Gamma.TransposeThisAndMultiply(across), curvature = 2 * hold.R + pull * hold.Gamma;
        Matrix<double> gain =
            isEndless ? held.Gain : linear.WholeGain(curvature.Solve(pull + pull * hold.E + 2 * hold.N.Transpose()));
        return new(
            Matrix<double>.Build.Dense(n, n, (i, j) => fast.Contains(i) && fast.Contains(j) ? correction[i, j] : 0),
            Gains(gain),
            Matrix<double>.Build.Dense(plant.Controls, n),
            plant.UnscaleHessian(point.Linearisation.WholeForm(across)).SubMatrix(0, n, 0, n),
            2 * hold.R,
            Gains(linear.WholeGain(linear.R.Solve(linear.B.TransposeThisAndMultiply(Across(fitted)) / 2 + linear.N.Transpose()))),
            curvature.Solve(2 * plant.SampleTime!.Value * linear.R));
    }

    /// <summary>For a plant that has no regulator: no correction and no gain, and the value's Hessian in the middle.</summary>
    public static HoldMatrices Without(Plant plant, IValueModel value)
    {
        (int n, int m) = (plant.DynamicStates, plant.Controls);
        MatrixBuilder<double> build = Matrix<double>.Build;
        Matrix<double> hessian = PackedSymmetric.ToMatrix(value.PackedHessian(plant.Domain.CentrePoint()), plant.States)
            .SubMatrix(0, n, 0, n).MapIndexed((i, j, entry) => entry * plant.Units[i] * plant.Units[j]);
        return new(
            build.Dense(n, n), build.Dense(m, n), build.Dense(m, n), plant.UnscaleHessian(Convex(hessian)),
            2 * plant.SampleTime!.Value * build.Dense(m, m, plant.ControlCost), build.Dense(m, n), build.DenseIdentity(m));
    }

    /// <summary>These with the bias of a predictor, which is its error in the linear problem.</summary>
    public HoldMatrices Measure(Plant plant, double[] rest, Tape predictor)
    {
        (int n, int m, double[] trim) = (plant.DynamicStates, plant.Controls, plant.TrimAt(rest));
        Vector<double> Gradient(int axis, double move)
        {
            double[] values = predictor.Evaluate(
                [.. trim.Select((u, j) => u - Gain[j, axis] * move), .. rest.Select((x, a) => a == axis ? x + move : x)]);
            Vector<double> costate = Hessian * Vector<double>.Build.Dense(n, a => values[a] - rest[a]);
            return Vector<double>.Build.Dense(
                m, j => values[n + n * m + j] + costate.Select((slope, a) => slope * values[n + a * m + j]).Sum());
        }

        Matrix<double> bias = Matrix<double>.Build.Dense(m, n);
        foreach (int axis in Enumerable.Range(0, n).Except(plant.SlowAxes))
        {
            double move = Nudge * plant.Units[axis];
            bias.SetColumn(axis, (Gradient(axis, move) - Gradient(axis, -move)) / (2 * move));
        }

        return this with { Bias = bias };
    }

    /// <summary>The nearest matrix that has no negative eigenvalue.</summary>
    private static Matrix<double> Convex(Matrix<double> matrix)
    {
        Evd<double> modes = Eigenvalues.OfSymmetric(matrix);
        return (modes.EigenVectors * modes.D.PointwiseMaximum(0)).TransposeAndMultiply(modes.EigenVectors);
    }
}
