using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>A law and its plant, linearised at an equilibrium.</summary>
/// <param name="Plant">The plant.</param>
/// <param name="Gain">The derivative of the control in the departure y.</param>
/// <param name="Control">The control at the equilibrium.</param>
internal sealed record LinearLoop(Linearisation Plant, Matrix<double> Gain, double[] Control)
{
    /// <summary>The step of a central difference, in the plant's units.</summary>
    private const double Nudge = 1e-5;

    /// <summary>
    /// A step that only picks a side of the equilibrium: well beyond round-off, and with a square that is within it.
    /// </summary>
    private const double Aside = 1e-8;

    /// <summary>A mode that grows by less than this in a hold is a marginal one, blurred by round-off.</summary>
    private const double Marginal = 1e-9;

    /// <summary>
    /// Holds are tried that grow by this factor, and by at most this many radians of any ringing mode of the plant.
    /// </summary>
    private const double Growth = 1.25, Turn = 0.4;

    /// <summary>A mode of the plant is gone after this many time constants, and a longer hold then changes nothing.</summary>
    private const double Gone = 40;

    private const int MaxHoldsTried = 2000;

    /// <summary>A reduced loop's longest hold must be that of the whole to this share: more than a report shows.</summary>
    private const double HoldAccuracy = 1e-4;

    /// <summary>Null where the law or the plant has no finite derivative there.</summary>
    public static LinearLoop? At(FeedbackLaw law, OperatingPoint point)
    {
        (Plant plant, var control) = (law.Problem.Plant, new double[law.Problem.ControlCount]);
        law.TryControl(point.State, control);
        Matrix<double> gain = Derive(law.Program, plant, point);
        foreach (int j in point.Linearisation.Pinned)
            gain.ClearRow(j);
        return point.Linearisation.IsFinite && gain.Enumerate().All(double.IsFinite)
            ? new(point.Linearisation, gain, control)
            : null;
    }

    /// <summary>A control whose trim lies on a bound moves on one side only, and that side's gain is wanted.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="point">Its equilibrium.</param>
    /// <param name="law">Writes the control at a point.</param>
    public static Matrix<double> GainByDifferences(Plant plant, OperatingPoint point, Action<double[], double[]> law)
    {
        double[] At(int axis, double nudges)
        {
            var control = new double[plant.Controls];
            law([.. point.State.Select((x, a) => a == axis ? x + nudges * Nudge * plant.Units[a] : x)], control);
            return control;
        }

        return Sided(plant, point, axis => At(axis, 1).Zip(At(axis, -1), (ahead, behind) => (ahead - behind) / Nudge));
    }

    /// <summary>The least over the parameters; null where the loop cannot be linearised.</summary>
    public static double? LongestSampleTime(FeedbackLaw law) => law.Problem.Plant.Equilibrium is null ? null
        : EquilibriumChecks.OperatingPoints(law.Problem.Plant).Min(point => At(law, point)?.LongestHold(law.Problem.SampleTime));

    /// <summary>The matrix of dy/dt or, under a hold, of the mean dy/dt from one sample to the next.</summary>
    public Matrix<double> Rates(double? sampleTime) => sampleTime is { } h
        ? (HeldLinearisation.FlowIntegral(Plant.A, h) / h).Times(Plant.A + Plant.B * Gain)
        : Plant.A + Plant.B * Gain;

    /// <summary>The gain to round-off, from the program's own derivative on either side of the equilibrium.</summary>
    private static Matrix<double> Derive(Routine program, Plant plant, OperatingPoint point)
    {
        var interpreter = new Interpreter<Dual>(program);
        Dual[] At(int axis, int side) => interpreter.Evaluate(
            [.. point.State.Select((x, a) => a == axis ? new(x + side * Aside * plant.Units[a], plant.Units[a]) : Dual.Of(x))]);
        return Sided(plant, point, axis => At(axis, 1).Zip(At(axis, -1), (ahead, behind) => ahead.Slope + behind.Slope));
    }

    /// <summary>The gain, given the sum of the controls' slopes on the two sides along each axis.</summary>
    private static Matrix<double> Sided(Plant plant, OperatingPoint point, Func<int, IEnumerable<double>> sums)
    {
        double[] trim = plant.TrimAt(point.State);
        int Sides(int j) => trim[j] == plant.Lower[j] || trim[j] == plant.Upper[j] ? 1 : 2;
        return Matrix<double>.Build.DenseOfColumns(
            point.Linearisation.Axes.Select(axis => sums(axis).Select((sum, j) => sum / Sides(j))));
    }

    /// <summary>
    /// The first hold, from the law's own upwards, at which a mode grows. It is 0 if one grows at the law's own.
    /// </summary>
    private double LongestHold(double? own)
    {
        // The scan takes a hundred eigenvalue problems. A large loop leaves them to its reduction, and checks the answer by two.
        double? found = Plant.A.RowCount > 2 * ReducedLoop.Order ? Reduced()?.ScanHolds(own) : null;
        return found > 0 && IsLongestHold(found.Value, own) ? found.Value : ScanHolds(own);
    }

    private LinearLoop? Reduced()
    {
        if (ReducedLoop.Basis(Rates(null), Plant.B, Gain) is not { } basis)
            return null;
        Matrix<double> across = basis.Transpose();
        Matrix<double> Project(Matrix<double> square) => across.Times(square).Times(basis);
        var plant = new Linearisation(
            Project(Plant.A), across * Plant.B, Plant.Cost, across * Plant.Slope, Project(Plant.Q), Plant.R);
        return new(plant, Gain * basis, Control);
    }

    private bool IsLongestHold(double h, double? own)
    {
        if (own is { } designed && Excess(designed) > 0)
            return false;
        if (double.IsFinite(h))
            return Excess(h * (1 - HoldAccuracy)) <= 0 && Excess(h * (1 + HoldAccuracy)) > 0;
        double decay = -Eigenvalues.Of(Plant.A).Max(mode => mode.Real);
        return decay > 0 && Excess(Gone / decay) <= 0;
    }

    private double ScanHolds(double? own)
    {
        const double ShortBesideFastest = 0.01;
        Complex[] open = Eigenvalues.Of(Plant.A), closed = Eigenvalues.Of(Rates(null));
        double fastest = open.Concat(closed).Max(mode => mode.Magnitude), stable = own ?? 0;
        if (own is null ? closed.Any(mode => mode.Real > Marginal * fastest) : Excess(stable) > 0)
            return 0;
        for (int tried = 0; tried < MaxHoldsTried && fastest > 0 && open.Any(mode => mode.Real * stable > -Gone); tried++)
        {
            double ringing = open.Where(mode => mode.Real * stable > -Gone).Max(mode => mode.Imaginary);
            double next = Math.Max(ShortBesideFastest / fastest, Math.Min(Growth * stable, stable + Turn / Math.Abs(ringing)));
            if (Excess(next) > 0)
                return Roots.Bisect(h => h > stable ? Excess(h) : -1, stable, next);
            if ((stable = next) * fastest > 1 / Marginal)
                break;
        }

        return double.PositiveInfinity;
    }

    /// <summary>Positive where a mode grows from one sample to the next.</summary>
    private double Excess(double h) => h * Rates(h) is var rise && rise.Enumerate().All(double.IsFinite)
        ? Eigenvalues.Of(rise).Max(value => h * HeldLinearisation.Pole(value, h).Real) - Marginal
        : 1;
}
