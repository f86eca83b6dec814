namespace HjbLearn.Learning;

/// <summary>Fits a problem's smooth value models, anchored: a polynomial in the states, or one in learned coordinates.</summary>
internal sealed class ModelFitter
{
    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly Lazy<(Sample? Label, string? Obstacle)> _anchor;
    private readonly Lazy<double[][]> _probes;
    private readonly Dictionary<string, Sample?> _familyLabels = [];

    /// <summary>The kind of model, and the number of starts that it was chosen from. It stands until they have doubled.</summary>
    private (CoordinateChoice? Coordinates, int Starts) _choice;

    public ModelFitter(LearningPlan plan, Sampler sampler)
    {
        (_plan, _sampler) = (plan, sampler);
        _probes = new(() => (plan.KeptBack is { Listed: [] } ? plan.Starts : plan.TrialStarts).Probes(CalibratedError.MaxPoints));
        _anchor = new(() => (Anchor.Of(sampler.Solver, Plant.Equilibrium!, out string? obstacle, CancellationToken), obstacle));
        Regression = (plan.Regression ?? Regression.Auto()).With(settings => settings with
        {
            Region = plan.Starts.FillsDomain ? Plant.Limits?.Within(Plant.Domain) ?? Plant.Domain : null,
            MaxThreads = settings.MaxThreads ?? plan.Sampling.MaxThreads,
            Progress = settings.Progress ?? sampler.Progress,
        });
    }

    public Regression Regression { get; }

    /// <summary>The share of their largest basis that the next fits may use.</summary>
    public double Effort { get; set; } = 1;

    public Plant Plant => _plan.Problem.Plant;

    /// <summary>Why the equilibrium could not be labelled, if that was tried in vain.</summary>
    public string? AnchorObstacle => _anchor.IsValueCreated ? _anchor.Value.Obstacle : null;

    private double[][] Probes => [.. _probes.Value.Select(state => Plant.Turns.Wrap(state))];

    private CancellationToken CancellationToken => _sampler.Workers.CancellationToken;

    /// <param name="data">The domain's samples.</param>
    /// <param name="repairs">The others.</param>
    /// <param name="region">A box that holds them, where the starts fill the domain.</param>
    /// <param name="earlier">A fit to go on from; null to search from nothing.</param>
    /// <param name="mayDraft">Whether, in learned coordinates, a draft will do.</param>
    public FittedLaw Fit(Dataset data, Dataset repairs, Box region, FittedLaw? earlier, bool mayDraft = false)
    {
        (data, repairs) = (_sampler.Corrected(data), _sampler.Corrected(repairs));
        (Dataset all, Box box) = Gather(data, repairs, region);
        Groundwork? groundwork = earlier?.Law.ValueFunction.Groundwork;
        bool mayTurn = CoordinateChoice.IsOpen(Plant, box);
        if (mayTurn && data.StartCount >= 2 * _choice.Starts)
            _choice = (CoordinateChoice.Of(this, all, box), data.StartCount);
        if (!mayTurn || _choice.Coordinates is not { } choice)
            return Law(InStates(all, box, isDraft: false, groundwork));
        ProjectedFit projected = Project(all, box);
        int count = choice.Count(projected, _plan.Sampling.Solver.Tolerance);
        ValueFunction fit = InCoordinates(projected, count, choice.IsRough, mayDraft, groundwork);
        fit = mayDraft ? fit.With(fit.Model, fit.Report! with { EstimatedH1 = choice.Error }) : fit;
        return Law(fit) with { IsDraft = mayDraft, IsRough = choice.IsRough };

        FittedLaw Law(ValueFunction function)
        {
            IValueModel wrapped = WrappedModel.Around(function.Model, Plant, Plant.Turns, followsSetPoint: false);
            return new(FeedbackLaw.From(_plan.Problem, function.With(wrapped)), data, repairs);
        }
    }

    /// <summary>The samples to fit and the box to fit them in. A user's own starts have no box but that of the samples.</summary>
    private (Dataset Samples, Box Box) Gather(Dataset data, Dataset repairs, Box box)
    {
        (data, repairs) = (data.On(Plant.Turns), repairs.On(Plant.Turns));
        if (!_plan.Starts.FillsDomain)
        {
            (Box domain, int n) = (Plant.Domain, Plant.DynamicStates);
            double[][] states = [.. data.Concat(repairs).Select(sample => sample.State.ToArray()), .. Probes];
            double[] centre = double.IsInfinity(Plant.Horizon) || IsWithin(domain) ? Plant.Equilibrium! : states[0];
            double[] units = [.. Enumerable.Range(0, n).Select(domain.HalfWidth)];
            box = Hull.Of(states, centre, units, domain.Lower.Zip(domain.Upper).Skip(n));
        }

        box = Plant.Limits?.Within(box) ?? box;
        return (data.Within(box).Concat(repairs), box);
    }

    public ValueFunction InStates(Dataset samples, Box box, bool isDraft, Groundwork? earlier = null)
    {
        bool anchored = Regression.Anchors && IsWithin(box);
        bool followsFamily =
            Plant.Family is not null && Regression.AnchorsFamilies && (anchored || double.IsInfinity(Plant.Horizon));
        AnchorFamily? family = followsFamily ? FamilyOn(box) : null;
        Sample? anchor = anchored && family is null ? _anchor.Value.Label : null;
        ValueFunction fit = Regression
            .With(all => all with { IsDraft = isDraft, Effort = Effort, Probes = _plan.Starts.FillsDomain ? null : Probes })
            .Fit(samples, family?.Chart.Domain ?? box, anchor, CancellationToken, family, earlier);
        var model = (PolynomialModel)fit.Model;
        LinearContinuation? beyond =
            Regression.IsAuto && !isDraft ? LinearContinuation.For(model, samples, Plant.Equilibrium, Plant.Parameters) : null;
        return fit.With(model with { Continuation = beyond });
    }

    /// <summary>
    /// Learns coordinates. Starts that fill the domain decide them alone, since the few rough samples far outside would outweigh
    /// them.
    /// </summary>
    public ProjectedFit Project(Dataset samples, Box box)
    {
        bool hasCentre = IsWithin(box) || (Plant.Family is not null && double.IsInfinity(Plant.Horizon));
        samples = Regression.Settings.Uses(DerivativeOrder.Hessian) ? samples : samples.WithHessianFraction(0);
        return new(Plant, samples, box, hasCentre ? _anchor.Value.Label : null, _plan.Starts.FillsDomain, _sampler.Workers);
    }

    /// <remarks>
    /// On a wide margin Legendre polynomials are like monomials, which suits a V that is nearly a polynomial. A rough one needs
    /// a basis that is nearly orthogonal on the samples, with a margin only for new states that just pass them.
    /// </remarks>
    public ValueFunction InCoordinates(ProjectedFit projected, int count, bool isRough, bool isDraft, Groundwork? earlier = null)
    {
        const double WideMargin = 0.75, NarrowMargin = 0.05;
        Regression regression = Regression.With(settings => settings with
        {
            IsDraft = isDraft,
            Effort = Effort,
            IsBunched = isRough,
            Margin = settings.Margin ?? (isRough ? NarrowMargin : WideMargin),
        });
        return projected.Fit(regression, count, isDraft ? [] : Probes, earlier);
    }

    private bool IsWithin(Box box) => Plant.Equilibrium is { } rest && box.Contains(rest);

    /// <summary>Null where some equilibrium cannot be labelled; the nominal one alone is then the anchor.</summary>
    private AnchorFamily? FamilyOn(Box box) => AnchorFamily.Of(Plant, box, rest =>
    {
        CancellationToken.ThrowIfCancellationRequested();
        return _familyLabels.TryGetValue(string.Join(' ', rest), out Sample? known)
            ? known
            : _familyLabels[string.Join(' ', rest)] = Anchor.Of(_sampler.Solver, rest, out _, CancellationToken);
    });
}
