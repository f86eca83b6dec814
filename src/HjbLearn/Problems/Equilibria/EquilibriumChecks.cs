namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// Checks a plant's equilibrium over the range of its parameters. Each says what is wrong at the first that fails.
/// </summary>
internal static class EquilibriumChecks
{
    /// <summary>A residual this small beside the rates across the domain is an equilibrium typed to eight digits.</summary>
    private const double Tolerance = 1e-7;

    /// <summary>A solved trim may be beyond its bound by this share of its largest size, which is its table's error.</summary>
    private const double BoundSlack = 1e-10;

    /// <summary>Why the plant does not rest at a point under a control; null where it does.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="points">Each the states and then the controls.</param>
    /// <param name="stated">Whether the user gave the point.</param>
    public static string? Residual(Plant plant, IEnumerable<double[]> points, bool stated)
    {
        int all = plant.States, n = plant.DynamicStates;
        double[] scale = new double[n];
        foreach (double[] point in points)
        {
            double[] residual = [.. plant.Model.Evaluate(point)[..n].Select((f, a) => plant.FreeAxes.Contains(a) ? 0 : f)];
            bool IsSmall() =>
                point.All(double.IsFinite) && residual.Zip(scale).All(row => Math.Abs(row.First) <= Tolerance * row.Second);
            if (!IsSmall())
                scale = RateScale(plant.Model, plant.Domain, point);
            if (IsSmall())
                continue;
            string where = plant.Parameters > 0 ? $" for p = {Show.Vector(point.AsSpan(n..all))}" : "";
            return stated
                ? $"The stated point is no equilibrium{where}: at x = {Show.Vector(point.AsSpan(0, n))} and u = " +
                    $"{Show.Vector(point.AsSpan(all))} the residual dx/dt is {Show.Vector(residual)}, not 0. Give it to at " +
                    "least eight digits, or call WithEquilibriumNear to have it solved for."
                : $"An infinite horizon needs an equilibrium, and the origin is none{where}: the residual dx/dt there is " +
                    $"{Show.Vector(residual)}. Call WithEquilibrium(state, control), or WithEquilibriumNear with a guess.";
        }

        return null;
    }

    /// <summary>Where the trim is furthest beyond a bound; null where it keeps within them.</summary>
    public static double[]? WorstExcess(Plant plant)
    {
        (double Excess, double[]? Point) worst = (0, null);
        double[][] probes = [.. ParameterProbes.Of(plant, ParameterProbes.Many)];
        double[] sizes = probes.Select(x => plant.TrimAt(x)).Aggregate((a, b) => [.. a.Zip(b, Math.MaxMagnitude)]);
        foreach (double[] x in probes)
        {
            foreach ((int j, double u) in plant.TrimAt(x).Index())
            {
                double excess = Math.Max(plant.Lower[j] - u, u - plant.Upper[j]) - BoundSlack * Math.Abs(sizes[j]);
                worst = excess > worst.Excess ? (excess, x) : worst;
            }
        }

        return worst.Point;
    }

    /// <summary>The most pushes by which a control of a steady state is beyond its bounds, and which control that is.</summary>
    public static (double Pushes, int Control) Excess(Plant plant, double[] point) =>
        point[plant.States..].Select((u, j) => (Math.Max(plant.Lower[j] - u, u - plant.Upper[j]) / plant.Push(j), j)).Max();

    /// <summary>Why the trim cannot be applied; null where it can.</summary>
    public static string? Bounds(Plant plant) =>
        WorstExcess(plant) is { } x ? Beyond(plant, [.. plant.RestAt(x)!, .. plant.TrimAt(x)]) : null;

    /// <summary>Why a steady state, which is the states and then the controls, cannot be held.</summary>
    public static string Beyond(Plant plant, double[] point)
    {
        int control = Excess(plant, point).Control;
        return $"The trim is beyond the control bounds: at {plant.Describe(point.AsSpan(0, plant.States))}, " +
            $"{plant.Names.Trim(control)} is {Show.Number(point[plant.States + control])} and its bounds are " +
            $"{Show.Vector([plant.Lower[control], plant.Upper[control]])}. Widen them, or " +
            (plant.Parameters > 0 ? "narrow the parameters' range." : "choose a set point that they can hold.");
    }

    /// <summary>Why the plant cannot be regulated to its equilibrium, with the remedies. Empty where it can.</summary>
    public static string[] Obstacles(Plant plant) =>
        OperatingPoints(plant).Select(point => point.Obstacles.Select(obstacle => For(plant, point) + obstacle).ToArray())
            .FirstOrDefault(obstacles => obstacles.Length > 0, []);

    /// <summary>Why no control that is held for the sample time can keep the equilibrium; null where one can.</summary>
    public static string? SampleTime(Plant plant)
    {
        if (plant.SampleTime is not { } h || plant.Equilibrium is null)
            return null;
        static bool Fails(OperatingPoint point) => point is { Obstacles: [], HeldRegulator: null };
        OperatingPoint[] probes = [.. OperatingPoints(plant)];
        if (probes.FirstOrDefault(Fails) is not { } failed)
            return Aliasing.Between(plant, probes).FirstOrDefault(Fails) is { } pole ? Unbounded(plant, pole.State) : null;

        // Two modes whose frequencies differ by a multiple of the sampling frequency look alike at the samples.
        const double Alike = 1e-3;
        System.Numerics.Complex[] modes = [.. Eigenvalues.Of(failed.Linearisation.A).OrderByDescending(mode => mode.Real)];
        string cause = modes.Where(mode => mode.Imaginary * h / Math.PI is > 0.5 and var halves
                && Math.Abs(halves - Math.Round(halves)) < Alike && mode.Real * h > -Alike).ToArray() is [var aliased, ..]
            ? $": its mode with eigenvalue {Show.Complex(aliased)} makes a whole number of half turns in each sample, where a " +
                "held control cannot reach it"
            : modes[0].Real * h > 1
                ? $": its mode with eigenvalue {Show.Complex(modes[0])} grows by a factor of " +
                    $"exp({Show.Number(modes[0].Real * h)}) in each sample, which is beyond what working precision can cancel"
                : " to working precision";
        return $"{For(plant, failed)}The plant cannot be stabilised with a sample time of {Show.Number(h)}{cause}. Shorten the " +
            "sample time.";
    }

    /// <summary>
    /// Why some parameters between the probes have no regulator; null where none were found. The regulator's cost has a pole at
    /// such a value, as where an actuator's gain changes its sign. So a pattern search climbs that cost while it keeps growing.
    /// The plant must have parameters.
    /// </summary>
    public static string? Pole(Plant plant)
    {
        const double FirstStep = 0.125, Growth = 1.2, Endless = 1e6;
        const int Patience = 6, MaxMoves = 200;
        double Size(double[] x) => plant.OperatingPointAt(x) is var point && plant.SampleTime is null
            ? point.Regulator?.Hessian.InfinityNorm() ?? double.PositiveInfinity
            : point.HeldRegulator?.Hessian.InfinityNorm() ?? double.PositiveInfinity;
        (double[] X, double Size)[] probes = [.. ParameterProbes.Of(plant, ParameterProbes.Few).Select(x => (x, Size(x)))];
        (double[] at, double size) = probes.MaxBy(probe => probe.Size);
        double step = FirstStep, mark = size, limit = Endless * size;
        for (int moves = 0, idle = 0; idle < Patience && moves < MaxMoves && size < limit; moves++)
        {
            double[] Moved(int axis, int side) => [.. at.Select((x, a) =>
                a == axis
                    ? Math.Clamp(x + side * step * plant.Domain.HalfWidth(a), plant.Domain.Lower[a], plant.Domain.Upper[a])
                    : x)];
            (double[] next, double higher) = Enumerable.Range(0, 2 * plant.Parameters)
                .Select(i => Moved(plant.DynamicStates + i / 2, 1 - 2 * (i % 2))).Select(x => (x, Size(x)))
                .MaxBy(move => move.Item2);
            (at, size, step) = higher > size ? (next, higher, step) : (at, size, step / 2);
            (mark, idle) = size > Growth * mark ? (size, 0) : (mark, idle + 1);
        }

        // A stable plant whose state cost has no curvature has a regulator that costs nothing.
        return size == 0 || size < limit ? null : Unbounded(plant, at);
    }

    /// <summary>At a few probes of the parameters, the nominal one first.</summary>
    public static IEnumerable<OperatingPoint> OperatingPoints(Plant plant) =>
        ParameterProbes.Of(plant, ParameterProbes.Few)
            .Select((x, i) => i == 0 ? plant.OperatingPoint! : plant.OperatingPointAt(x));

    /// <summary>How a message about an operating point begins; empty where there are no parameters.</summary>
    public static string For(Plant plant, OperatingPoint point) =>
        plant.Parameters > 0 ? $"For p = {Show.Vector(point.State.AsSpan(plant.DynamicStates))}: " : "";

    private static string Unbounded(Plant plant, double[] at) =>
        $"Near p = {Show.Vector(at.AsSpan(plant.DynamicStates))} the plant cannot be stabilised" +
        $"{(plant.SampleTime is { } h ? $" with a sample time of {Show.Number(h)}" : "")}: its regulator's cost grows without " +
        "bound there. Narrow the parameters' range to one side of that.";

    /// <summary>The size of each rate a half-width away along each axis, so that units do not matter.</summary>
    private static double[] RateScale(Tape model, Box domain, double[] point)
    {
        var scale = new double[domain.Dimension];
        for (int axis = 0; axis < point.Length; axis++)
        {
            double reach = axis < scale.Length ? domain.HalfWidth(axis) : point[axis];
            foreach (double step in (ReadOnlySpan<double>)[-reach, reach, reach / 3])
            {
                double[] moved = [.. point];
                moved[axis] += step;
                double[] rates = model.Evaluate(moved);
                for (int i = 0; i < scale.Length; i++)
                    scale[i] = double.IsFinite(rates[i]) ? Math.Max(scale[i], Math.Abs(rates[i])) : scale[i];
            }
        }

        return scale;
    }
}
