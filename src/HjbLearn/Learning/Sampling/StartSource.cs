namespace HjbLearn.Learning.Sampling;

/// <summary>A start as it was drawn.</summary>
/// <param name="Index">Its place in its sequence or list.</param>
/// <param name="Coefficients">The point of <see cref="StartSource.Box"/> that it was made from.</param>
/// <param name="State">The state, followed by any parameters.</param>
internal readonly record struct DrawnStart(int Index, double[] Coefficients, double[] State);

/// <summary>
/// Where starts come from: the domain, a user's function of a box of coefficients, or a user's list. They lie on the
/// problem's invariants. Immutable.
/// </summary>
internal sealed class StartSource
{
    /// <summary>A function is tried at so many points when it is given.</summary>
    private const int FirstTries = 16;

    private readonly Plant _plant;
    private readonly Func<double[], double[]>? _toState;

    private StartSource(Plant plant, Box box, Func<double[], double[]>? toState, DrawnStart[]? listed) =>
        (_plant, Box, _toState, Listed) = (plant, box, toState, listed);

    /// <summary>The box that points are drawn from. A list has none, and gives the domain.</summary>
    public Box Box { get; }

    /// <summary>Null unless the starts are a list.</summary>
    public DrawnStart[]? Listed { get; }

    /// <summary>Whether the starts are spread evenly over the problem's domain.</summary>
    public bool FillsDomain => _toState is null && Listed is null;

    /// <summary>Tells one source from another in a checkpoint. A list may grow at its end.</summary>
    public string Identity { get; private init; } = "";

    public static StartSource Domain(Plant plant) =>
        new(plant, plant.HasClock ? plant.Domain.Slice(..^1) : plant.Domain, null, null);

    /// <exception cref="ArgumentException">The function gives a bad state, or the same one twice.</exception>
    public static StartSource Of(Plant plant, Box coefficients, Func<double[], double[]> toState)
    {
        if (coefficients.Dimension > DirectionNumbers.MaxDimension)
        {
            throw new ArgumentException(
                $"coefficients must have at most {DirectionNumbers.MaxDimension} axes, but has {coefficients.Dimension}. " +
                "Use fewer, or pass a list of states.",
                nameof(coefficients));
        }

        double[][] states = new StartSource(plant, coefficients, toState, null).Probes(FirstTries);
        return states.DistinctBy(state => SampleOrigin.OfStart(state)).Count() == states.Length
            ? new(plant, coefficients, toState, null) { Identity = $"a function on {coefficients}, {Hash(states)}" }
            : throw new ArgumentException(
                "toState must give different states for different coefficients, but repeats itself, so a law would be tried " +
                "on the starts that it was fitted to. Make it use its argument; for a finite set of starts, pass the list.",
                nameof(toState));
    }

    /// <exception cref="ArgumentException">The list is empty, or has a bad state.</exception>
    public static StartSource Of(Plant plant, IEnumerable<double[]> states)
    {
        // Only a lazy list can be endless, and it fills the memory with starts long before it fills it with labels.
        int most = (int)Math.Min(Array.MaxLength - 1, SizeLimits.AvailableBytes / Dataset.BytesEach(plant.States, 0));
        DrawnStart[] listed = [.. states.Take(most + 1).Select((state, i) =>
            new DrawnStart(i, [], Checked(plant, state, nameof(states), () => $"states[{i}]")))];
        return listed.Length > 0 && listed.Length <= most
            ? new(plant, plant.Domain, null, listed) { Identity = $"a list, {Hash([listed[0].State])}" }
            : throw new ArgumentException(
                listed.Length == 0
                    ? "states must have at least one start, but is empty. To draw starts from the domain, leave out WithStarts."
                    : $"states must fit in memory with their labels, but has more than {most}. Take fewer.",
                nameof(states));
    }

    /// <summary>A part of a list.</summary>
    public StartSource Only(IEnumerable<DrawnStart> starts) => new(_plant, Box, null, [.. starts]) { Identity = Identity };

    /// <summary>
    /// The state of a point of <see cref="Box"/>. Call it from one thread, since a user's function may ask for that.
    /// </summary>
    public double[] State(double[] coefficients) => _toState is null
        ? OnInvariants(_plant.HasClock ? [.. coefficients, 0] : coefficients)
        : Checked(_plant, _toState([.. coefficients]), "toState", () => $"toState{Show.Vector(coefficients)}");

    /// <summary>At most so many states that are spread as the starts are. They are not for labelling.</summary>
    public double[][] Probes(int count) => Listed is null
        ? [.. CalibratedError.Probes(Box).Take(count).Select(State)]
        : [.. Listed.OrderBy(start => PositionHash.Bits(-6, start.Index)).Take(count).Select(start => start.State)];

    private double[] OnInvariants(double[] point) => _plant.Manifold is not { } manifold ? point
        : manifold.Project(point) ?? throw new InvalidProblemException([InvariantChecks.Unreachable(_plant, point)]);

    /// <summary>A copy, since a user may fill one array again and again.</summary>
    private static double[] Checked(Plant plant, double[]? state, string name, Func<string> which)
    {
        state = plant.HasClock && state?.Length == plant.States - 1 ? [.. state, 0] : state;
        if (state?.Length != plant.States)
        {
            string parameters =
                plant.Parameters > 0 ? $", {plant.DynamicStates} states and then {plant.Parameters} parameters" : "";
            throw new ArgumentException(
                $"A start must have length {plant.States}{parameters}, but {which()} " +
                $"{(state is null ? "is null" : $"has length {state.Length}")}.",
                name);
        }

        if (Array.FindIndex(state, x => !double.IsFinite(x)) is >= 0 and int bad)
            throw new ArgumentException($"A start must be finite, but {which()}[{bad}] is {Show.Number(state[bad])}.", name);
        plant.RequireAppended(state.AsSpan(plant.DynamicStates), name);
        return plant.Manifold?.Miss(state) is { } miss
            ? throw new ArgumentException($"A start must lie on the invariants, but {which()} does not: {miss}.", name)
            : [.. state];
    }

    /// <summary>Of the leading digits alone, since another machine's sine may differ in the last.</summary>
    private static string Hash(double[][] states)
    {
        var hash = new Fingerprint();
        foreach (double[] state in states)
            hash.Add(Show.Scientific(Vectors.Norm(state)) + Show.Scientific(state.Select((x, a) => x * (a + 1)).Sum()));
        return $"with the hash {hash}";
    }
}
