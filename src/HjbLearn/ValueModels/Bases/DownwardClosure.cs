namespace HjbLearn.ValueModels.Bases;

/// <summary>A growing set of terms that holds the constant, and every term below each of its members.</summary>
internal sealed class DownwardClosure
{
    private readonly HashSet<Factor[]> _members = new([[]], Terms.Comparer);
    private readonly List<Factor[]> _added = [];

    public DownwardClosure(IEnumerable<Factor[]> terms)
    {
        foreach (Factor[] term in terms)
            TryAdd(term, int.MaxValue);
    }

    public IEnumerable<Factor[]> Members => _members;

    /// <summary>Adds a term and those below it, unless that would be more than so many new members.</summary>
    public bool TryAdd(Factor[] term, int limit)
    {
        _added.Clear();
        Add(term);
        for (int i = 0; i < _added.Count && _added.Count <= limit; i++)
        {
            for (int k = 0; k < _added[i].Length; k++)
                Add(Terms.Lower(_added[i], k));
        }

        if (_added.Count > limit)
            _members.ExceptWith(_added);
        return _added.Count <= limit;
    }

    private void Add(Factor[] term)
    {
        if (_members.Add(term))
            _added.Add(term);
    }
}
