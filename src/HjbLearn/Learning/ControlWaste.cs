namespace HjbLearn.Learning;

/// <summary>Estimates what a law loses by its fit alone, where a finite horizon makes even an exact fit lose.</summary>
/// <remarks>
/// The exact stationary law minimises H(x, u, ∇V) at every state, with the whole horizon ahead. Over an infinite horizon another
/// law costs more by the integral of H − min H along its run. That integral is taken here too, over the optimal trajectories of
/// some starts, each relative to its value. It is drawn at a few of their states, which are labelled as starts.
/// </remarks>
internal sealed class ControlWaste
{
    /// <summary>The share of the draw that is even. The rest follows the squared way to go, as a running cost does.</summary>
    private const double EvenShare = 0.25;

    /// <summary>A start at the equilibrium has the value 0, so a value counts as at least this share of the mean.</summary>
    private const double LeastValue = 1e-3;

    private readonly Plant _plant;
    private readonly (Sample Label, double Weight, double Least)[] _sites;

    private ControlWaste(Plant plant, IEnumerable<(Sample Label, double Weight)> sites)
    {
        _plant = plant;
        _sites = [.. sites.Select(site => (site.Label, site.Weight, Hamiltonian(site.Label, control =>
            plant.Minimiser.Apply([.. site.Label.State, .. site.Label.Gradient], control))))];
    }

    /// <summary>Labels about as many states as there are trajectories. Null if none can be labelled.</summary>
    public static ControlWaste? Along(IEnumerable<Optimum?> optima, Sampler sampler)
    {
        Plant plant = sampler.Solver.Problem.Plant;
        Optimum[] known = [.. optima.OfType<Optimum>().Where(optimum => optimum.Path.Length > 0)];
        double least = LeastValue * known.Select(optimum => Math.Abs(optimum.Start.Value)).DefaultIfEmpty().Average();
        (double[] State, double Weight, double Score)[] visits = [.. known.SelectMany(optimum => optimum.Path.Select((visit, i) =>
        {
            double next = i + 1 < optimum.Path.Length ? (visit.Time + optimum.Path[i + 1].Time) / 2 : plant.Horizon / 2;
            double duration = next - (i > 0 ? (optimum.Path[i - 1].Time + visit.Time) / 2 : 0);
            double weight = duration / Math.Max(Math.Abs(optimum.Start.Value), least) / known.Length;
            double way = Vectors.Distance(plant.Scale(visit.State), plant.Scale(optimum.Path[^1].State));
            return (visit.State, weight, weight * way * way);
        }))];
        double mean = visits.Select(visit => visit.Score).DefaultIfEmpty().Average();
        if (visits.Length <= known.Length || !(mean > 0 && double.IsFinite(mean)))
            return null;

        Dictionary<double[], double> weights = visits.ToDictionary(visit => visit.State, visit => visit.Weight);
        WeightedState[] drawn = PrioritySampling.Draw(
            [.. visits.Select(visit => visit.State)],
            [.. visits.Select(visit => EvenShare + (1 - EvenShare) * visit.Score / mean)], known.Length);
        var starts = new ValidationStarts([.. drawn.Select(site => site.State)], sampler);
        (Optimum? First, WeightedState Second)[] labelled = [.. starts.Optima.Zip(drawn).Where(site => site.First is not null)];
        return labelled.Length == 0 ? null : new(plant, labelled.Select(site =>
            (site.First!.Start, weights[site.Second.State] * site.Second.Weight * drawn.Length / labelled.Length)));
    }

    /// <summary>As a mean excess cost; NaN where the law has no control at one of the states.</summary>
    public double Of(FeedbackLaw law) => _sites.Sum(site => site.Weight
        * Math.Abs(Hamiltonian(site.Label, control => law.TryControl(site.Label.State.AsSpan(), control)) - site.Least));

    private double Hamiltonian(Sample label, Func<Span<double>, bool> control)
    {
        int n = _plant.States;
        double[] point = [.. label.State, .. _plant.Trim], rates = new double[n + 1];
        if (!control(point.AsSpan(n)))
            return double.NaN;
        _plant.Rates(in point[0], ref rates[0]);
        return rates[n] + Vectors.Dot(rates.AsSpan(0, n), label.Gradient.AsSpan());
    }
}
