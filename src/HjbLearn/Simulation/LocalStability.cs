using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>What a law does at the equilibrium: whether it holds it, and whether the linearised loop is stable.</summary>
internal static class LocalStability
{
    /// <summary>A real part this small beside the loop's matrix is a zero blurred by round-off.</summary>
    private const double RoundOff = 1e-13;

    /// <summary>The fastest growing modes are described; a longer list would bury them.</summary>
    private const int MaxModes = 3;

    /// <summary>Adds the eigenvalues and any warnings to a report.</summary>
    public static LawReport Describe(FeedbackLaw law, LawReport report)
    {
        Plant problem = law.Problem.Plant;
        if (problem.OperatingPoint is not { State: var rest, Linearisation: { IsFinite: true } plant })
            return report;

        // An origin at which the cost still slopes is an equilibrium that nobody wants to stay at. Any other was asked for.
        if (plant.Slope.InfinityNorm() > 1e-5 * plant.Q.InfinityNorm())
        {
            return rest.Concat(problem.Trim).All(entry => entry == 0)
                ? report
                : report.Warn($"The law does not hold the set point x* = {Show.Vector(rest)}, because the state cost is not " +
                    $"least there: it slopes along {StateNames.Leading(plant.Slope)}. Write it in terms of x - x*.");
        }

        if (!law.Minimiser.IsLinear && !law.ValueFunction.Domain.Contains(rest))
        {
            Box box = law.ValueFunction.Domain;
            string outside = StateNames.Where(rest.Length, i => rest[i] < box.Lower[i] || rest[i] > box.Upper[i]);
            return report.Warn($"The equilibrium {Show.Vector(rest)} lies outside the box that the law was fitted on, in " +
                $"{outside}, so the law is a guess on the way there. Widen the domain to hold it.");
        }

        // The gain K is the derivative of the control in the scaled state, directly and through the costate.
        int n = problem.States, m = problem.Controls;
        (double[] control, Matrix<double> slope) = law.Minimiser.Linearise([.. rest, .. law.ValueFunction.Gradient(rest)]);
        Matrix<double> gain = (slope.SubMatrix(0, m, 0, n) + slope.SubMatrix(0, m, n, n) * law.ValueFunction.Hessian(rest))
            .MapIndexed((_, i, entry) => entry * problem.Units[i]);
        Matrix<double> loop = plant.A + plant.B * gain;
        if (!loop.Enumerate().All(double.IsFinite))
            return report;
        double blur = RoundOff * loop.InfinityNorm();
        Complex[] eigenvalues =
        [
            .. loop.Evd().EigenValues.Select(value => Math.Abs(value.Real) <= blur ? new Complex(0, value.Imaginary) : value)
                .OrderByDescending(value => value.Real).ThenBy(value => -value.Imaginary),
        ];
        report = NoteOneSidedControls(problem, report with { ClosedLoopEigenvalues = [.. eigenvalues] });
        if (report.IsLocallyStable == false)
        {
            return eigenvalues.Where(value => value.Real >= 0 && value.Imaginary >= 0).Distinct().Take(MaxModes)
                .Aggregate(report, (sofar, value) => Describe(Mode.Of(loop, plant, value), problem, sofar));
        }

        // To first order the loop rests where (A + BK)y + B(u(x*) - u*) = 0.
        Vector<double> miss = loop.Solve(plant.B * Vector<double>.Build.Dense(m, j => problem.Trim[j] - control[j]));
        return miss.InfinityNorm() > 1e-6
            ? report.Warn(
                $"The law comes to rest about {Show.Vector(problem.Unscale(miss.ToArray()))} from the equilibrium, mostly in " +
                $"{StateNames.Leading(miss)}. Use Regression.Auto() or WithAnchor(true) to hold it exactly.")
            : report;
    }

    /// <summary>A control whose trim lies on a bound acts one way only, so the loop has no single linearisation.</summary>
    private static LawReport NoteOneSidedControls(Plant plant, LawReport report)
    {
        string[] names = [.. Enumerable.Range(0, plant.Controls)
            .Where(j => !plant.IsFixed(j) && (plant.Trim[j] == plant.Lower[j] || plant.Trim[j] == plant.Upper[j]))
            .Select(j => $"u[{j}]")];
        return names.Length == 0 ? report : report.Note(
            $"The trim lies on a bound in {string.Join(", ", names)}. The eigenvalues hold only on the side of the equilibrium " +
            "where the law moves off that bound.");
    }

    /// <summary>A mode that neither grows nor costs anything, such as a conserved quantity, does no harm.</summary>
    private static LawReport Describe(Mode mode, Plant plant, LawReport report)
    {
        bool grows = mode.Eigenvalue.Real > 0;
        string finding = $"The closed loop is {(grows ? "unstable" : "only marginally stable")} at the equilibrium: it has the " +
            $"eigenvalue {Show.Complex(mode.Eigenvalue)}, in {mode.States}.";
        if (!grows && !mode.IsObservable)
            return report.Note($"{finding} That mode does not grow, and the state cost does not see it.");
        if (!mode.IsControllable)
        {
            return report.Warn($"{finding} No control reaches that mode in the linearised plant, so no horizon and no smooth " +
                "law can make it decay exponentially. Add an actuator, or accept that the law leaves an offset there.");
        }

        if (report.Fit is not { Anchored: true })
        {
            return report.Warn($"{finding} The fit is not anchored, so that may be its error. Anchor it with WithAnchor(true), " +
                "or add samples.");
        }

        return report.Warn(mode.IsObservable
            ? $"{finding} The optimal law itself is so over this horizon. {HorizonAdvice.For(plant)}"
            : $"{finding} The state cost does not see that mode. Put a quadratic cost on those states.");
    }
}
