using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>What a law does at the equilibrium: whether it holds it, and whether the linearised loop is stable.</summary>
internal static class LocalStability
{
    /// <summary>A real part this small beside the loop's matrix is a zero blurred by round-off.</summary>
    private const double RoundOff = 1e-13;

    /// <summary>A slope of the cost above this share of its curvature is more than a rounded set point leaves.</summary>
    private const double Sloping = 1e-5;

    /// <summary>A loop that rests this near the equilibrium, in the plant's units, holds it.</summary>
    private const double Held = 1e-6;

    /// <summary>The fastest growing modes are described; a longer list would bury them.</summary>
    private const int MaxModes = 3;

    /// <summary>
    /// Adds the eigenvalues and any warnings to a report. They are those of the middle of the parameters' range, unless a probe
    /// of the others gives a warning.
    /// </summary>
    public static LawReport Describe(FeedbackLaw law, LawReport report)
    {
        Plant plant = law.Problem.Plant;
        LawReport? nominal = null;
        foreach (OperatingPoint point in plant.Equilibrium is null ? [] : EquilibriumChecks.OperatingPoints(plant))
        {
            LawReport found = Describe(law, point, report);
            int known = report.OwnWarnings.Length;
            if (found.OwnWarnings.Length > known && plant.Parameters > 0)
            {
                string where = EquilibriumChecks.For(plant, point);
                return found with { OwnWarnings = [.. found.OwnWarnings.Select((text, i) => i < known ? text : where + text)] };
            }

            nominal ??= found;
        }

        return nominal ?? report;
    }

    private static LawReport Describe(FeedbackLaw law, OperatingPoint point, LawReport report)
    {
        (Plant problem, double[] rest, Linearisation plant) = (law.Problem.Plant, point.State, point.Linearisation);
        double[] trim = problem.TrimAt(rest);
        if (!plant.IsFinite)
            return report;

        // An origin at which the cost still slopes is an equilibrium that nobody wants to stay at. Any other was asked for.
        if (plant.Slope.InfinityNorm() > Sloping * plant.Q.InfinityNorm())
        {
            return rest[..problem.DynamicStates].Concat(trim).All(entry => entry == 0)
                ? report
                : report.Warn($"The law does not hold the set point x* = {Show.Vector(rest)}, because the state cost is not " +
                    $"least there: it slopes along {problem.Names.Leading(plant.Embed(plant.Slope))}. " +
                    "Write it in terms of x - x*.");
        }

        // A model that repeats reads the equilibrium on its own turn.
        (Box box, double[] read) = (law.ValueFunction.Domain, (law.Fitted.Model as WrappedModel)?.Turns.Wrap(rest) ?? rest);
        if (law.Fitted.Report is not null && box.Reach(read) > 1 + Box.RoundingSlack)
        {
            string outside = problem.Names.Where(rest.Length, i => read[i] < box.Lower[i] || read[i] > box.Upper[i]);
            return report.Warn($"The equilibrium {Show.Vector(rest)} lies outside the box that the law was fitted on, in " +
                $"{outside}, so the law is a guess on the way there. Widen the domain to hold it.");
        }

        if (LinearLoop.At(law, point) is not { } linear)
            return report;
        Matrix<double> loop = linear.Rates(problem.SampleTime);
        if (!loop.Enumerate().All(double.IsFinite))
            return report;
        double blur = RoundOff * loop.InfinityNorm();
        (Complex Rate, Complex Pole)[] modes =
        [
            .. Eigenvalues.Of(Own(loop, problem, point))
                .Select(value => Math.Abs(value.Real) <= blur ? new Complex(0, value.Imaginary) : value)
                .Select(value => (value, Pole: problem.SampleTime is { } h ? HeldLinearisation.Pole(h * value, h) : value))
                .OrderByDescending(mode => mode.Pole.Real).ThenBy(mode => -mode.Pole.Imaginary),
        ];
        report =
            NoteOneSidedControls(problem, point, report with { ClosedLoopEigenvalues = [.. modes.Select(mode => mode.Pole)] });
        if (report.IsLocallyStable == false)
        {
            return modes.Where(mode => mode.Pole.Real >= 0 && mode.Pole.Imaginary >= 0).Distinct().Take(MaxModes)
                .Aggregate(report, (sofar, mode) =>
                    Describe(Mode.Of(loop, plant, mode.Rate, problem.Names) with { Eigenvalue = mode.Pole }, problem, sofar));
        }

        // To first order the loop rests where (A + BK)y + B(u(x*) - u*) = 0.
        double[] miss = plant.Embed(
            linear.Rates(null).Solve(plant.B * Vector<double>.Build.Dense([.. trim.Zip(linear.Control, (u, v) => u - v)])));
        return Vectors.MaxAbs(miss) > Held
            ? report.Warn(
                $"The law comes to rest about {Show.Vector(problem.Unscale(miss).AsSpan(0, problem.DynamicStates))} from the " +
                $"equilibrium, mostly in {problem.Names.Leading(miss)}. {OffsetRemedy(law)}")
            : report;
    }

    /// <summary>The loop along the invariants and without the free states, whose modes are not the plant's own.</summary>
    private static Matrix<double> Own(Matrix<double> loop, Plant plant, OperatingPoint point)
    {
        int[] axes = point.Linearisation.Axes;
        double[][] across =
        [
            .. (plant.Manifold?.Normals(point.State).ToRowArrays() ?? [])
                .Select(normal => axes.Select(a => normal[a] * plant.Units[a]).ToArray()),
            .. plant.FreeAxes.Select(free => axes.Select(a => a == free ? 1.0 : 0).ToArray()),
        ];
        if (across.Length == 0 || across.Length >= axes.Length)
            return loop;
        Matrix<double> basis = Matrix<double>.Build.DenseOfColumnArrays(across).QR(QRMethod.Full).Q
            .SubMatrix(0, axes.Length, across.Length, axes.Length - across.Length);
        return basis.TransposeThisAndMultiply(loop * basis);
    }

    /// <summary>Of the laws for a family, only a polynomial in the plain states is mended by another regression.</summary>
    private static string OffsetRemedy(FeedbackLaw law) =>
        law.Problem.Plant.Family is null ? "Use Regression.Auto() or WithAnchor(true) to hold it exactly."
        : law.Fitted.Report is null || law.Policy.Core is not PolynomialModel { Chart: null }
            ? "The gradient of V there changes with the parameters in a way that the law does not follow, as it does where " +
                "an actuator saturates. Narrow their range, or use problem.At(p)."
            : "Only Regression.Auto(), with no index set, holds a whole family of equilibria exactly.";

    /// <summary>A control whose trim lies on a bound acts one way only, so the loop has no single linearisation.</summary>
    private static LawReport NoteOneSidedControls(Plant plant, OperatingPoint point, LawReport report)
    {
        double[] trim = plant.TrimAt(point.State);
        string[] names = [.. Enumerable.Range(0, plant.Controls).Except(point.Linearisation.Pinned)
            .Where(j => !plant.IsFixed(j) && (trim[j] == plant.Lower[j] || trim[j] == plant.Upper[j]))
            .Select(plant.Names.Control)];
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
