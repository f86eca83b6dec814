namespace HjbLearn.Data;

/// <summary>
/// Recognises states that have been seen, also after a trip through a file has rounded them. A state is known if it lies far
/// nearer to one of these than chance would put it, so the rule needs no word on how many digits were kept.
/// </summary>
internal sealed class KnownStates
{
    /// <summary>The known states' neighbourhoods fill at most this share of the domain, so new states are easy to find.</summary>
    private const double Chance = 0.05;

    /// <summary>In half-widths. No rounding that leaves a state of any use moves it farther.</summary>
    private const double MaxRadius = 0.05;

    private readonly double[][] _states;
    private readonly double[] _firstEntries, _radii;
    private readonly bool[] _accountedFor;

    /// <summary>Knows the starts of a dataset, labelled or rejected.</summary>
    /// <param name="data">The dataset.</param>
    /// <param name="domain">
    /// The box that new states fill, which has no axis for their time. Null if they may all lie on one curve through the known
    /// ones.
    /// </param>
    public KnownStates(Dataset? data, Box? domain)
    {
        _states = data is null
            ? []
            : [.. data.Select(sample => sample.State).Concat(data.Rejected.Select(start => start.State))
                .Select(state => state.ToArray()).OrderBy(state => state[0])];
        _firstEntries = [.. _states.Select(state => state[0])];
        _accountedFor = new bool[_states.Length];
        double radius = Math.Min(MaxRadius, Math.Pow(Chance / Math.Max(1, _states.Length), 1.0 / (domain?.Dimension ?? 1)));
        double Radius(int axis) => axis >= domain?.Dimension ? 0 : radius * domain?.HalfWidth(axis) ?? Math.Max(
            radius * (_states.Max(state => state[axis]) - _states.Min(state => state[axis])) / 2,
            Box.RoundingSlack * _states.Max(state => Math.Abs(state[axis])));
        _radii = [.. Enumerable.Range(0, _states.FirstOrDefault()?.Length ?? 0).Select(Radius)];
    }

    /// <summary>
    /// Tells whether the next point of a sequence is known. A state that equals it to the bit is that point and no rounded copy
    /// of a later one, so it stands in the way of none: the first points of a sequence are followed by exactly the rest.
    /// </summary>
    public bool Claim(double[] point)
    {
        int[] near = _states.Length > 0 ? [.. Near(point)] : [];
        foreach (int i in near.Where(i => _states[i].AsSpan().SequenceEqual(point)))
            _accountedFor[i] = true;
        return near.Length > 0;
    }

    /// <summary>The known states that a point would be taken for.</summary>
    public IEnumerable<double[]> Copies(double[] point) => _states.Length > 0 ? Near(point).Select(i => _states[i]) : [];

    private IEnumerable<int> Near(double[] state)
    {
        // Just below the range, since among equal entries the search may land on any.
        int first = Array.BinarySearch(_firstEntries, Math.BitDecrement(state[0] - _radii[0]));
        for (int i = first < 0 ? ~first : first; i < _states.Length && _firstEntries[i] <= state[0] + _radii[0]; i++)
        {
            int axis = 0;
            while (axis < state.Length && Math.Abs(_states[i][axis] - state[axis]) <= _radii[axis])
                axis++;
            if (axis == state.Length && !_accountedFor[i])
                yield return i;
        }
    }
}
