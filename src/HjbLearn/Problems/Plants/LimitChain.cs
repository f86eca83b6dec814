namespace HjbLearn.Problems.Plants;

/// <summary>How the controls reach a limit of the state.</summary>
/// <param name="Degree">Its relative degree.</param>
/// <param name="Crossing">The time in which a typical control moves it across its scale.</param>
/// <param name="Stopping">About the longest that it takes to stop short of it, from across the domain.</param>
internal sealed record LimitLag(int Degree, double Crossing, double Stopping);

/// <summary>A limit of the state and its derivatives in time, up to the first that a control enters.</summary>
internal sealed class LimitChain
{
    /// <summary>Each derivative multiplies the size of a model.</summary>
    public const int MaxDegree = 5;

    private const int Probes = 64;

    private readonly Plant _plant;
    private readonly double[][] _probes;

    private LimitChain(Plant plant, int limit)
    {
        (_plant, Model, _probes) = (plant, new(plant), [.. Enumerable.Range(0, Probes).Select(plant.Probe)]);
        Resting = [.. Model.Trim.Select((trim, j) => plant.IsFixed(j) ? Model.Graph.Constant(plant.Lower[j]) : trim)];
        Links = [Model.Graph.Inline(plant.Limits!.Scaled, Model.Graph.Inputs(0, Size))[limit]];
    }

    public PlantGraph Model { get; }

    /// <summary>The trim, with any fixed control at its value.</summary>
    public int[] Resting { get; }

    /// <summary>The limit, and each derivative that no control enters.</summary>
    public List<int> Links { get; }

    /// <summary>The relative degree.</summary>
    public int Degree => Links.Count;

    /// <summary>The derivative of that order.</summary>
    public int Rate { get; private set; }

    /// <summary>Its slope in each control.</summary>
    public int[] Holds { get; private set; } = [];

    /// <summary>Its usual size.</summary>
    public double Typical { get; private set; }

    private int Size => _plant.States + _plant.Controls;

    /// <summary>Null if no control affects the limit.</summary>
    public static LimitChain? Of(Plant plant, int limit)
    {
        var chain = new LimitChain(plant, limit);
        ExprGraph g = chain.Model.Graph;
        while (chain.Degree <= Math.Min(MaxDegree, plant.DynamicStates))
        {
            chain.Rate = g.Dot(Derivatives.Gradient(g, chain.Links[^1], plant.States), chain.Model.Dynamics);
            chain.Holds = Derivatives.Gradient(g, chain.Rate, chain.Size)[plant.States..];
            double[] rates = chain.Sizes(chain.Rate);
            chain.Typical = rates[rates.Length * 3 / 4] is > 0 and var usual ? usual : rates[^1];
            if (chain.Holds.Where(
                (hold, j) => !plant.IsFixed(j) && chain.Sizes(hold)[^1] * plant.Push(j) > 1e-12 * chain.Typical).Any())
            {
                return chain;
            }

            chain.Links.Add(chain.With(chain.Rate, chain.Resting));
        }

        return null;
    }

    /// <summary>The sizes of an expression over the domain, in rising order.</summary>
    public double[] Sizes(int node)
    {
        Tape tape = Model.Graph.ToTape(Size, [node]);
        return [.. _probes.Select(point => Math.Abs(tape.Evaluate(point)[0])).Where(double.IsFinite).DefaultIfEmpty().Order()];
    }

    /// <summary>An expression under other controls.</summary>
    public int With(int node, IEnumerable<int> controls) =>
        Model.Graph.Inline(Model.Graph.ToTape(Size, [node]), [.. Model.Graph.Inputs(0, _plant.States), .. controls])[0];

    /// <summary>The braking is the hardest that the controls allow, at the lower quartile of the states that have any.</summary>
    public LimitLag Lags()
    {
        ExprGraph g = Model.Graph;
        Tape rate = g.ToTape(Size, [With(Rate, _plant.Limits!.Retract(g, g.Inputs(0, _plant.States), Resting, Model.Controls))]);
        double[] braking = [.. _probes.Take(Probes / 2)
            .Select(at => _probes.Max(by => -rate.Evaluate([.. at[.._plant.States], .. by[_plant.States..]])[0]))
            .Where(hardest => hardest > 0 && double.IsFinite(hardest)).DefaultIfEmpty(Typical).Order()];
        double crossing = Math.Pow(Typical, -1.0 / Degree), stopping = Math.Pow(braking[braking.Length / 4], -1.0 / Degree);

        // A limit that a control steers directly has no momentum. It is only at risk while the rest of the plant outweighs that.
        return new(Degree, crossing, Degree == 1 ? 3 * crossing : (Degree + 1) * stopping);
    }
}
