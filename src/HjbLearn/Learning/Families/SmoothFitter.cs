namespace HjbLearn.Learning.Families;

/// <summary>Fits a problem's smooth value models, anchored: a polynomial in the states, or one in learned coordinates.</summary>
/// <param name="plan">The plan.</param>
/// <param name="sampler">Labels.</param>
/// <param name="atRest">Labels an equilibrium, where the samples are not the sampler's own.</param>
internal sealed class SmoothFitter(LearningPlan plan, Sampler sampler, Func<double[], Sample?>? atRest = null)
{
    /// <summary>Where a fit comes this near, V is nearly a polynomial.</summary>
    public const double NearlyPolynomial = 0.01;

    /// <summary>With fewer states a polynomial can afford all their interactions, however they are turned.</summary>
    public const int LeastStates = 8;

    /// <summary>
    /// Trajectories that go this many half-widths out do so along a few directions, and leave most of their box empty. V is then
    /// a narrow valley, which a polynomial follows only in axes that lie along it.
    /// </summary>
    private const double FarReach = 5;

    /// <summary>A first fit has no more coordinates than so many, whose quartic terms it can sample.</summary>
    private const int FirstCount = 16;

    private readonly Dictionary<string, (Sample? Label, string? Failure)> _anchors = [];

    public Plant Plant => sampler.Plant;

    /// <summary>The states that move.</summary>
    public int FastStates => Plant.States - Plant.SlowAxes.Length;

    /// <summary>Why the equilibrium could not be labelled, if that was tried in vain.</summary>
    public string? AnchorObstacle => _anchors.GetValueOrDefault(string.Join(' ', Plant.Equilibrium ?? [])).Failure;

    private Regression Regression => field ??= (plan.Regression ?? Regression.Auto()).With(settings => settings with
    {
        Region = plan.Starts.FillsDomain ? Plant.Limits?.Within(Plant.Domain) ?? Plant.Domain : null,
        MaxThreads = settings.MaxThreads ?? plan.Sampling.MaxThreads,
        Progress = settings.Progress ?? sampler.Progress,
    });

    private double[][] Probes => field ??= [.. (plan.KeptBack is { Listed: [] } ? plan.Starts : plan.TrialStarts)
        .Probes(CalibratedError.MaxPoints).Select(state => Plant.Turns.Wrap(state))];

    /// <summary>
    /// The box to fit in. A user's own starts have none but that of the samples. The domain is widened to hold the states of
    /// runs, and each axis keeps its centre if that costs little, since a fit finds the symmetries of V only in a centred basis.
    /// </summary>
    public Box BoxFor(Dataset starts, Dataset visited)
    {
        (Box domain, int n) = (Plant.Domain, Plant.DynamicStates);
        bool fills = plan.Starts.FillsDomain;
        double[][] states = [.. (fills ? visited : starts.Concat(visited)).Select(sample => sample.State.ToArray())];
        double[] centre = fills ? domain.CentrePoint()
            : Plant.MustSettle || Holds(domain) ? Plant.Equilibrium!
            : states[0];

        // Trajectories come ever nearer to an equilibrium outside the domain, and the box must hold that too.
        Box tight = Visits.Around(states, Plant, 0);
        if (!Holds(tight) && Holds(Visits.Around(states, Plant, 0.5)))
            tight = Visits.Around([.. states, Plant.Equilibrium!], Plant, Visits.Slack);
        Box box = fills && states.Length == 0 ? domain : Hull.Of(
            fills ? [[.. tight.Lower], [.. tight.Upper]] : [.. states, .. Probes], centre,
            [.. Enumerable.Range(0, n).Select(domain.HalfWidth)], domain.Lower.Zip(domain.Upper).Skip(n));
        return Plant.Limits?.Within(box) ?? box;
    }

    /// <summary>
    /// Whether coordinates are worth trying, for samples in a box. They have one gradient for a whole family of equilibria, which
    /// an economic cost has not.
    /// </summary>
    public bool MayProject(Dataset samples, Box box) =>
        Regression.AllowsAnyModel && Regression.Settings.Uses(DerivativeOrder.Gradient)
        && Plant.Stepping is null && samples.Any(sample => !sample.Gradient.IsEmpty)
        && (FastStates > ValueFunction.MaxPolynomialStates || Plant.Parameters == 0 || Plant.Storage is null)
        && (FastStates >= LeastStates || (FastStates > 1
            && Math.Max(Plant.Domain.Reach(box.Lower.AsSpan()), Plant.Domain.Reach(box.Upper.AsSpan())) > FarReach));

    /// <summary>The search goes on from that of an earlier fit, if there is one.</summary>
    public ValueFunction InStates(Dataset samples, Box box, double effort, ValueFunction? earlier)
    {
        bool anchored = Regression.Anchors && Holds(box);
        bool followsFamily =
            Plant.Family is not null && Regression.AnchorsFamilies && (anchored || Plant.MustSettle);

        // Where some equilibrium of a family cannot be labelled, the nominal one alone is the anchor.
        AnchorFamily? family = followsFamily ? AnchorFamily.Of(Plant, box, Anchor) : null;
        Sample? anchor = anchored && family is null ? Anchor(Plant.Equilibrium!) : null;
        ValueFunction fit = Regression.With(all => all with { Effort = effort, Probes = plan.Starts.FillsDomain ? null : Probes })
            .Fit(samples, family?.Chart.Domain ?? box, anchor, sampler.Token, family, earlier?.Groundwork);
        var model = (PolynomialModel)fit.Model;
        return fit.With(model with
        {
            Continuation = Regression.IsAuto ? LinearContinuation.For(model, samples, Plant.Equilibrium, Plant.Parameters) : null,
        });
    }

    /// <summary>
    /// Learns coordinates. Starts that fill the domain decide them alone, since the few rough samples far outside would outweigh
    /// them.
    /// </summary>
    public ProjectedFit Project(Dataset samples, Box box)
    {
        bool hasCentre = Holds(box) || (Plant.Family is not null && Plant.MustSettle);
        samples = Regression.Settings.Uses(DerivativeOrder.Hessian) ? samples : samples.WithHessianFraction(0);
        return new(Plant, samples, box, hasCentre ? Anchor(Plant.Equilibrium!) : null, plan.Starts.FillsDomain, sampler.Workers);
    }

    /// <remarks>
    /// A fit has about a quarter of the least error so far, and what the coordinates leave out must be well below that; but
    /// none is taken for the labels' own error. A few states are only turned.
    /// On a wide margin Legendre polynomials are like monomials, which suits a V that is nearly a polynomial. A rough one needs
    /// a basis that is nearly orthogonal on the samples, with a margin only for new states that just pass them.
    /// </remarks>
    public ValueFunction InCoordinates(Dataset samples, Box box, double effort, ValueFunction? earlier, double? leastError)
    {
        const double WideMargin = 0.75, NarrowMargin = 0.05;
        ProjectedFit projected = Project(samples, box);
        double error = Math.Min(5 * NearlyPolynomial, leastError ?? NearlyPolynomial);
        int all = projected.Floors.Length - 1, most = leastError is null ? Math.Min(all, FirstCount) : all;
        int needed = projected.Floors.TakeWhile(left => left > Math.Max(error / 10, sampler.Labeller.Tolerance)).Count();
        bool isRough = error >= NearlyPolynomial;
        Regression regression = Regression.With(settings => settings with
        {
            Effort = effort,
            IsBunched = isRough,
            Margin = settings.Margin ?? (isRough ? NarrowMargin : WideMargin),
        });
        return projected.Fit(regression, all < LeastStates ? all : Math.Clamp(needed, 1, most), Probes, earlier?.Groundwork);
    }

    /// <summary>The exact label of an equilibrium; null where it has none.</summary>
    public Sample? Anchor(double[] rest)
    {
        sampler.Token.ThrowIfCancellationRequested();
        string key = string.Join(' ', rest);
        if (!_anchors.ContainsKey(key))
            _anchors[key] = atRest is null ? sampler.Labeller.AtRest(rest, sampler.Token) : (atRest(rest), null);
        return _anchors[key].Label;
    }

    private bool Holds(Box box) => Plant.Equilibrium is { } rest && box.Contains(rest);
}
