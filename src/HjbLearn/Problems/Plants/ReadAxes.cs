namespace HjbLearn.Problems.Plants;

/// <summary>The entries of a costate, or of a gradient, that a law's control depends on. The rest need not be computed.</summary>
internal sealed class ReadAxes
{
    private readonly bool[] _isRead;
    private Lazy<ControlSpan?>? _span;

    private ReadAxes(int dimension, IEnumerable<int> axes)
    {
        Axes = [.. axes.Distinct().Order().DefaultIfEmpty()];
        _isRead = new bool[dimension];
        foreach (int axis in Axes)
            _isRead[axis] = true;
    }

    /// <summary>In rising order; at least one.</summary>
    public int[] Axes { get; }

    /// <summary>The shortest run of axes that holds them all.</summary>
    public (int First, int Count) Run => (Axes[0], Axes[^1] + 1 - Axes[0]);

    /// <summary>The directions within those axes that are read; null where that is all of them, or is not known.</summary>
    public ControlSpan? Span => _span?.Value;

    public bool this[int axis] => _isRead[axis];

    public static ReadAxes First(int count, int dimension) => new(dimension, Enumerable.Range(0, count));

    public static ReadAxes Among(int[] axes, int dimension) => new(dimension, axes);

    public static ReadAxes All(int dimension) => First(dimension, dimension);

    public static ReadAxes Dynamic(Plant plant) => First(plant.DynamicStates, plant.States);

    /// <summary>Those of the states whose rates have a control in them. Within a hold, a control may move every state.</summary>
    public static ReadAxes Of(Plant plant) => plant.SampleTime is null
        ? new(plant.States, new PlantGraph(plant).InputMatrix().Select(entry => entry.Row))
        {
            _span = new(() => ControlSpan.Of(plant)),
        }
        : Dynamic(plant);

    /// <summary>
    /// The entries of a gradient that these are made from, by a tape from a point and that gradient to the costate.
    /// </summary>
    public ReadAxes Behind(Tape? pullBack)
    {
        if (pullBack is null)
            return this;
        int n = _isRead.Length;
        bool[] needed = pullBack.StepsBehind(Axes.Select(axis => pullBack.Outputs[axis]));
        return new(n, pullBack.Nodes.Where((node, step) => needed[step] && node.Op == Op.Input && node.A >= n)
            .Select(node => node.A - n));
    }
}
