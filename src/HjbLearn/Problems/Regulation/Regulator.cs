using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Regulation;

/// <summary>The linear-quadratic regulator about an equilibrium, in the units of <see cref="Linearisation"/>.</summary>
/// <param name="Hessian">The Hessian of its value function: 2P.</param>
/// <param name="Gain">K, in v = -Ky.</param>
/// <param name="Poles">The eigenvalues of the closed loop.</param>
internal sealed record Regulator(Matrix<double> Hessian, Matrix<double> Gain, Complex[] Poles)
{
    /// <summary>
    /// Smaller than this beside its natural scale, a cost or singular value is taken for a zero blurred by round-off.
    /// </summary>
    private const double Negligible = 1e-11;

    /// <summary>The least rate at which a closed-loop mode dies away.</summary>
    public double SlowestDecay { get; } = -Poles.Max(pole => pole.Real);

    /// <summary>The regulator, or null where the algebraic Riccati equation has no stabilising solution.</summary>
    public static Regulator? Solve(Linearisation plant)
    {
        if (!plant.IsFinite || AlgebraicRiccati.Solve(plant.A, plant.Authority, plant.Q) is not { } p)
            return null;
        Matrix<double> gain = plant.R.Cholesky().Solve(plant.B.TransposeThisAndMultiply(p));
        var regulator = new Regulator(2 * p, gain, [.. (plant.A - plant.B * gain).Evd().EigenValues]);
        return regulator.SlowestDecay > 0 ? regulator : null;
    }

    /// <summary>The regulator about the problem's equilibrium.</summary>
    /// <exception cref="InvalidProblemException">There is none; the message says why.</exception>
    public static Regulator ForInfiniteHorizon(Plant problem) => About(problem, costMustVanish: true);

    /// <inheritdoc cref="ForInfiniteHorizon"/>
    public static Regulator About(Plant problem, bool costMustVanish)
    {
        double[] state = problem.Equilibrium ?? throw new InvalidProblemException(
            ["A regulator needs an equilibrium, and the origin is none. Call WithEquilibrium(state, control)."]);
        Linearisation plant = Linearisation.At(problem, state);
        if (!plant.IsFinite || !double.IsFinite(plant.Cost) || Kinks.BreakTheSlopeAt(problem, state))
        {
            throw new InvalidProblemException(
            [
                $"The model cannot be linearised at the equilibrium x = {Show.Vector(state)}: " +
                $"{Singularities.At(problem.Model, [.. state, .. problem.Trim]) ?? "a derivative overflows"}. Smooth the model " +
                "there.",
            ]);
        }

        InvalidProblemException.ThrowIfAny([.. Obstacles(plant, state, costMustVanish)]);
        return Solve(plant) ?? throw new InvalidProblemException(
        [
            "The algebraic Riccati equation of the linearised problem has no stabilising solution to working precision: the " +
            "plant is very nearly unstabilisable or undetectable. Add an actuator, put a cost on more states, or call " +
            "WithHorizon(T).",
        ]);
    }

    private static IEnumerable<string> Obstacles(Linearisation plant, double[] state, bool costMustVanish)
    {
        double size = plant.Q.InfinityNorm();
        if (plant.Slope.InfinityNorm() > Math.Sqrt(Negligible) * size)
        {
            yield return $"The state cost must be least at the equilibrium x = {Show.Vector(state)}, but its gradient there is " +
                "not 0. Write it in terms of x - x*.";
        }
        else if (costMustVanish && Math.Abs(plant.Cost) > Negligible * size)
        {
            yield return "Over an infinite horizon the state cost must be 0 at the equilibrium, but is " +
                $"{Show.Number(plant.Cost)}. Subtract that from it.";
        }

        Vector<double> roots = plant.Q.Diagonal().Map(q => q == 0 ? Math.Sqrt(size > 0 ? size : 1) : Math.Sqrt(Math.Abs(q)));
        Matrix<double> unit = plant.Q.MapIndexed((i, j, q) => q / (roots[i] * roots[j]));
        bool indefinite = unit.Evd(Symmetricity.Symmetric).EigenValues.Min(value => value.Real) < -100 * Negligible;
        if (indefinite)
        {
            yield return "The state cost is indefinite at the equilibrium: its Hessian has a negative eigenvalue, so leaving " +
                "the equilibrium is rewarded. Make it positive semidefinite, or call WithHorizon(T).";
        }

        if (HiddenMode(plant.A, plant.B) is { } unreached)
        {
            yield return "The linearised plant is unstabilisable: no control reaches its mode with eigenvalue " +
                $"{Show.Complex(unreached)}. Add an actuator, remove the conserved or unstable state, or call WithHorizon(T).";
        }

        if (!indefinite && HiddenMode(plant.A.Transpose(), plant.Q) is { } unseen)
        {
            yield return "The linearised plant is undetectable: the state cost does not see its mode with eigenvalue " +
                $"{Show.Complex(unseen)}. Put a quadratic cost on the states of that mode, or call WithHorizon(T).";
        }
    }

    /// <summary>The Hautus test: an eigenvalue λ of A that does not decay and at which [A - λI, B] loses rank.</summary>
    private static Complex? HiddenMode(Matrix<double> a, Matrix<double> b)
    {
        double size = a.InfinityNorm() > 0 ? a.InfinityNorm() : 1;
        Vector<double> columns = b.ColumnAbsoluteSums();
        Matrix<double> pencil = a.Append(b.MapIndexed((_, j, entry) => entry == 0 ? 0 : entry / columns[j] * size));
        Vector<double> rows = pencil.RowAbsoluteSums();
        foreach (Complex mode in a.Evd().EigenValues.Where(value => value.Real > -1e-14 * size && value.Imaginary >= 0)
            .Distinct())
        {
            // Each row is scaled to 1, so that a stiff state does not make the slow ones look like round-off.
            Matrix<Complex> shifted = Matrix<Complex>.Build.Dense(pencil.RowCount, pencil.ColumnCount, (i, j) =>
                (pencil[i, j] - (i == j ? mode : 0)) / (rows[i] > 0 ? rows[i] + mode.Magnitude : size));
            if (shifted.Svd(computeVectors: false).S.Min(value => value.Magnitude) < Negligible)
                return mode;
        }

        return null;
    }
}
