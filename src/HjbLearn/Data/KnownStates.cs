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
    public KnownStates(Dataset? data, Box domain)
    {
        _states = data is null
            ? []
            : [.. data.Select(sample => sample.State).Concat(data.Rejected.Select(start => start.State))
                .Select(state => state.ToArray()).OrderBy(state => state[0])];
        _firstEntries = [.. _states.Select(state => state[0])];
        _accountedFor = new bool[_states.Length];
        double radius = Math.Min(MaxRadius, Math.Pow(Chance / Math.Max(1, _states.Length), 1.0 / domain.Dimension));
        _radii = [.. Enumerable.Range(0, domain.Dimension).Select(axis => radius * domain.HalfWidth(axis))];
    }

    /// <summary>
    /// Tells whether the next point of a sequence is known. A state that equals it to the bit is that point and no rounded copy
    /// of a later one, so it stands in the way of none: the first points of a sequence are followed by exactly the rest.
    /// </summary>
    public bool Claim(double[] point)
    {
        int[] near = [.. Near(point)];
        foreach (int i in near.Where(i => _states[i].AsSpan().SequenceEqual(point)))
            _accountedFor[i] = true;
        return near.Length > 0;
    }

    private IEnumerable<int> Near(double[] state)
    {
        int first = Array.BinarySearch(_firstEntries, state[0] - _radii[0]);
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
