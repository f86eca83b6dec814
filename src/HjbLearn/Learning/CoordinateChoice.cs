namespace HjbLearn.Learning;

/// <summary>Whether to fit in learned coordinates, and in how many, from drafts of each kind on held-out trajectories.</summary>
/// <param name="Error">The relative gradient error of the draft in learned coordinates.</param>
internal sealed record CoordinateChoice(double Error)
{
    /// <summary>With fewer states a polynomial can afford all their interactions, however they are turned.</summary>
    private const int LeastStates = 8;

    /// <summary>
    /// Trajectories that go this many half-widths out do so along a few directions, and leave most of their box empty. V is then
    /// a narrow valley, which a polynomial follows only in axes that lie along it.
    /// </summary>
    private const double FarReach = 5;

    /// <summary>
    /// Up to the first, a polynomial in the states always competes. Up to the second it does where no few coordinates serve, as
    /// for many weakly coupled parts.
    /// </summary>
    private const int FewStates = 32, MostStates = ValueFunction.MaxPolynomialStates;

    /// <summary>One trajectory in so many is held out. A draft learns no more from samples beyond the second number.</summary>
    private const int HeldOutStride = 4, MaxSamples = 800;

    /// <summary>
    /// The draft has the coordinates for this error, but no more than so many, whose quartic terms it can sample.
    /// </summary>
    private const double FirstFloor = 1e-3;

    private const int FirstCount = 16;

    /// <summary>
    /// The whole fit has about a quarter of a draft's error, and what the coordinates leave out must be well below that.
    /// </summary>
    private const double FloorShare = 0.1;

    /// <summary>Where a draft comes this near, V is nearly a polynomial.</summary>
    private const double NearlyPolynomial = 0.01;

    public bool IsRough => Error > NearlyPolynomial;

    /// <summary>
    /// Whether coordinates are worth trying, for samples in this box. They have one gradient for a whole family of equilibria,
    /// which an economic cost has not.
    /// </summary>
    public static bool IsOpen(Plant plant, Box box) => plant.States - plant.SlowAxes.Length is var n
        && (n > MostStates || plant.Parameters == 0 || plant.Storage is null)
        && (n >= LeastStates
            || (n > 1 && Math.Max(plant.Domain.Reach(box.Lower.AsSpan()), plant.Domain.Reach(box.Upper.AsSpan())) > FarReach));

    /// <summary>Null for a polynomial in the states.</summary>
    public static CoordinateChoice? Of(ModelFitter fitter, Dataset samples, Box box)
    {
        Plant plant = fitter.Plant;
        int n = plant.States - plant.SlowAxes.Length;
        Sample[][] trajectories = [.. samples.GroupBy(sample => sample.Trajectory).Select(group => group.ToArray())
            .Where(group => !group[0].Gradient.IsEmpty).Index().OrderBy(each => PositionHash.Bits(-8, each.Index))
            .Select(each => each.Item)];
        bool mayProject = fitter.Regression.AllowsAnyModel && fitter.Regression.Settings.Uses(DerivativeOrder.Gradient);
        if (!mayProject || trajectories.Length == 0)
            return null;
        if (trajectories.Length < HeldOutStride)
            return n > FewStates ? new(Error: 1) : null;

        int kept = trajectories.Length / HeldOutStride;
        Sample[] heldOut = [.. trajectories[..kept].SelectMany(group => group).Where(s => !s.Gradient.IsEmpty).Take(MaxSamples)];
        var training = new Dataset(trajectories[kept..].SelectMany(group => group).Take(MaxSamples));
        var plain = new Lazy<(double Gradient, double Control)>(
            () => Errors(fitter.InStates(training, box, isDraft: true), heldOut, plant));

        // In a few states the plain polynomial is the smaller law, and is kept unless it is poor.
        if (n < LeastStates && plain.Value.Gradient <= NearlyPolynomial)
            return null;
        ProjectedFit projected = fitter.Project(training, box);
        int count = Math.Min(Enough(projected, FirstFloor), FirstCount);
        (double gradient, double control) =
            Errors(fitter.InCoordinates(projected, count, isRough: true, isDraft: true), heldOut, plant);
        bool fewServe = projected.Floors[^1] < Math.Max(gradient / 2, FirstFloor);
        if (n > MostStates || (n > FewStates && fewServe))
            return new(gradient);

        // A state that V hardly depends on may still decide the control, so that must not suffer.
        bool isBetter = gradient < (1 - TrialResults.Worthwhile) * plain.Value.Gradient && control <= plain.Value.Control;
        return isBetter ? new(gradient) : null;
    }

    /// <summary>The number of coordinates for a fit. None is taken for what may be the labels' own error.</summary>
    public int Count(ProjectedFit projected, double tolerance) =>
        Enough(projected, Math.Max(FloorShare * Math.Min(Error, 1), tolerance));

    /// <summary>A few states are only turned.</summary>
    private static int Enough(ProjectedFit projected, double floor) => projected.Floors.Length <= LeastStates
        ? projected.Floors.Length - 1
        : Math.Clamp(projected.Floors.TakeWhile(left => left > floor).Count(), 1, projected.Floors.Length - 1);

    /// <summary>Sums of norms over sums of norms, which one sample far out does not rule. States count in half-widths.</summary>
    private static (double Gradient, double Control) Errors(ValueFunction fit, Sample[] samples, Plant plant)
    {
        (double miss, double size, double controlMiss) = (0, double.Epsilon, 0);
        double[] widths = [.. Enumerable.Range(0, plant.States).Select(plant.Domain.HalfWidth)];
        foreach (Sample sample in samples)
        {
            double[] fitted = new double[plant.States], exact = [.. sample.Gradient];
            fit.Model.Evaluate(sample.State.AsSpan(), fitted);
            double[] Control(double[] costate) => [.. plant.Minimiser.Tape.Evaluate([.. sample.State, .. costate])
                .Select((u, j) => u * Math.Sqrt(plant.ControlWeight(j)))];
            controlMiss += Vectors.Distance(Control(fitted), Control(exact));
            Vectors.Multiply(widths, fitted);
            Vectors.Multiply(widths, exact);
            (miss, size) = (miss + Vectors.Distance(fitted, exact), size + Vectors.Norm(exact));
        }

        return (double.MinNumber(miss / size, double.MaxValue), controlMiss);
    }
}
