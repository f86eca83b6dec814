namespace HjbLearn.Learning.Forms;

/// <summary>Finds the smaller forms of a smooth value model: with fewer terms, and in fewer learned coordinates.</summary>
/// <param name="model">The model.</param>
/// <param name="reads">What the law reads of its costate.</param>
/// <param name="sampler">Its plant and its threads.</param>
/// <param name="isAnchored">Whether the model has the equilibrium's label.</param>
internal sealed class ModelShrinker(IValueModel model, ReadAxes reads, Sampler sampler, bool isAnchored)
{
    /// <summary>A term takes at least a float and an index.</summary>
    public const int TermBytes = sizeof(float) + 1;

    /// <summary>Each trial of fewer coordinates keeps this share of them.</summary>
    private const double CoordinateStep = 0.75;

    private readonly IValueModel _inner = model.Core;

    /// <summary>
    /// The least that is left: the Taylor polynomial at the equilibrium, which needs no continuation; or one learned coordinate.
    /// </summary>
    public IValueModel Smallest => field ??= Wrap(Bare(_inner is PolynomialModel polynomial
        ? Host.Of(polynomial with { Continuation = null }, sampler.Plant)
        : Hosts().Last()));

    /// <summary>The number of a smooth model's terms that are not 0.</summary>
    public static int Terms(IValueModel smooth) => ProjectedModel.PolynomialOf(smooth)!.UsedTerms;

    /// <summary>The form that is foretold to waste least within a size; null if none is so small.</summary>
    /// <param name="bytes">The size.</param>
    /// <param name="sites">What it must do.</param>
    /// <param name="candidates">The most terms to choose from.</param>
    public IValueModel? Within(long bytes, ControlSite[] sites, int candidates)
    {
        (IValueModel Model, double Waste)? best = null;
        foreach (Host host in Hosts().Where(host => Bare(host).Bytes(reads) <= bytes))
        {
            TermPruning pruning = Prune(host, bytes, sites, candidates);
            int dropped = First(pruning.Droppable, count => pruning.Outline(count).Bytes(reads) <= bytes);
            IValueModel fit = pruning.Fit(dropped);
            while (dropped < pruning.Droppable && fit.Bytes(reads) > bytes)
                fit = pruning.Fit(++dropped);
            if (pruning.Waste(dropped) >= best?.Waste)
                break;
            if (fit.Bytes(reads) <= bytes)
                best = (Wrap(fit), pruning.Waste(dropped));
        }

        return best?.Model;
    }

    /// <summary>For each waste, the form with the fewest terms that is foretold to waste no more, where there is one.</summary>
    public IEnumerable<IValueModel> Wasting(double[] wastes, ControlSite[] sites, int candidates)
    {
        TermPruning pruning = Prune(Hosts().First(), long.MaxValue, sites, candidates);
        return wastes.Select(waste => First(pruning.Droppable + 1, count => pruning.Waste(count) > waste) - 1).Distinct()
            .Where(dropped => dropped >= 0).Select(dropped => Wrap(pruning.Fit(dropped)));
    }

    /// <summary>The least number below an end that passes a test, which all later ones do too; or else the end.</summary>
    private static int First(int end, Func<int, bool> passes)
    {
        int low = 0;
        while (low < end)
        {
            int middle = (low + end) / 2;
            (low, end) = passes(middle) ? (low, middle) : (middle + 1, end);
        }

        return low;
    }

    private IEnumerable<Host> Hosts()
    {
        if (_inner is not ProjectedModel projected)
        {
            yield return Host.Of((PolynomialModel)_inner, sampler.Plant);
            yield break;
        }

        for (int count = projected.Trust.Axes; count > 0; count = (int)(CoordinateStep * count))
            yield return Host.Of(FewerCoordinates.Of(projected, count));
    }

    /// <summary>
    /// Along a family the exact Hessian may take thousands of terms. Where that is over half of the room, only the gradient stays
    /// exact, so that every set point is still held, and the Hessian is fitted.
    /// </summary>
    private TermPruning Prune(Host host, long bytes, ControlSite[] sites, int candidates)
    {
        var terms = new AnchoredTerms(host, isAnchored ? DerivativeOrder.Hessian : DerivativeOrder.Value);
        if (isAnchored && host.SlowAxes.Length > 0 && host.With(terms.With([])).Bytes(reads) > bytes / 2)
            terms = new(host, DerivativeOrder.Gradient);
        ReadAxes behind = _inner is PolynomialModel polynomial
            ? reads.Behind(polynomial.Chart?.PullBack)
            : ReadAxes.All(host.Rest.Length);
        return new(host, terms, sites, axis => behind[axis], candidates, sampler.Workers);
    }

    /// <summary>The Taylor polynomial alone. Along a family, its mean over the slow axes.</summary>
    private static IValueModel Bare(Host host)
    {
        Polynomial taylor = new AnchoredTerms(host, DerivativeOrder.Hessian).With([]);
        return host.With(taylor.WithTerms(taylor.Classical
            .Select((coefficient, term) => (Term: taylor.IndexSet.Factors(term), coefficient))
            .Where(each => !Array.Exists(each.Term, factor => host.SlowAxes.Contains(factor.Axis)))));
    }

    private IValueModel Wrap(IValueModel inner) => WrappedModel.Like(model, inner, sampler.Plant);
}
