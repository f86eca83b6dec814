namespace HjbLearn.Learning.Library;

/// <summary>
/// The labels of many optimal trajectories, of which some are the pieces of a value model (after Atkeson and Stephens's
/// trajectory libraries). For one thread, which it shares its work out from.
/// </summary>
/// <remarks>
/// A trajectory that was solved from a neighbour's may be a dearer local minimum, and so may one that a search found. Its labels
/// would teach the pieces of the cheaper branch that they are wrong. So a piece that promises less than a label has is put to the
/// test: its trajectory is followed from that label's state. If that is cheaper it takes the label's place, and by Bellman's
/// principle every earlier label of the beaten trajectory goes too. In this way each branch spreads until it meets its kinks.
/// </remarks>
internal sealed class TrajectoryLibrary
{
    /// <summary>What all the pieces together are worth, in mean excess cost. The waste settles at about a third of it.</summary>
    private const double Price = 6e-6;

    /// <summary>The tables may take what a microcontroller's flash holds, less some room for the rest of the law.</summary>
    public const int MaxBytes = 950_000;

    /// <summary>A pass tests at most this many rivals for each start, which then take less time than the starts did.</summary>
    private const double RivalsPerStart = 0.15;

    /// <summary>A label that has withstood so many rivals is taken for the optimum.</summary>
    private const int MaxWithstood = 4;

    /// <summary>The least share of the labels that is kept. The penalties rest on those that waste nothing, too.</summary>
    private const double LeastChance = 0.25;

    /// <summary>The last passes, and the labels that they may read in all: a second or two.</summary>
    private const int MaxLastPasses = 10, MaxLastWork = 200_000;

    private readonly Tracer _tracer;
    private readonly Workers _workers;
    private readonly PieceFrame _frame;
    private readonly double _size;
    private readonly List<Entry> _entries = [];
    private (PieceTable Table, Entry[] Sources, double Typical) _pieces;

    /// <param name="tracer">Solves and labels.</param>
    /// <param name="seeds">Solutions from starts all over the domain; at least one.</param>
    /// <param name="quadratic">V at the equilibrium to second order; null where there is none to hold.</param>
    /// <param name="workers">The threads.</param>
    public TrajectoryLibrary(Tracer tracer, ISolution[] seeds, PolynomialModel? quadratic, Workers workers)
    {
        (_tracer, _workers) = (tracer, workers);
        _size = Validation.Quantile(seeds.Select(seed => Math.Abs(seed.Label.Value)), 0.5) is > 0 and var median ? median : 1;
        Entry[] entries = [.. _workers.Map(seeds, seed => Trace(seed, 1)).SelectMany(trajectory => trajectory)];
        _frame = PieceFrame.Of(
            tracer.Plant, tracer.Turns, [.. entries.Select(entry => entry.Label)], _size, quadratic, Price / 10 * seeds.Length);
        entries[0].IsPiece = true;
        _entries.AddRange(entries.Where(entry => entry.IsPiece || IsAway(entry)));
        (Starts, _pieces.Typical) = (seeds.Length, Calibration.FirstTypical);

        // A pass at most doubles the pieces.
        for (int count = 1; count < _entries.Count; count *= 2)
            Revise(mayDrop: true);
    }

    /// <summary>The number of starts whose trajectories it was given.</summary>
    public int Starts { get; private set; }

    public int LabelCount => _entries.Count;

    public int PieceCount => _pieces.Table.Count;

    /// <summary>How many of the labels are those of a trajectory's start.</summary>
    public int StartCount => _entries.Count(entry => entry.Sample.Time == 0);

    /// <summary>A label whose value is off by this share becomes a piece too, and none is dropped. Null as a rule.</summary>
    public double? ValueTolerance { get; init; }

    private int Room => MaxBytes / PieceTable.BytesEach(_tracer.Plant.States);

    /// <summary>The model as last calibrated, with at most so many pieces. The library keeps all, to guide its solves.</summary>
    public IValueModel ModelOf(int room)
    {
        if (_pieces.Table.Count <= room)
            return _frame.Model(_pieces.Table, _pieces.Sources.Select(entry => entry.Sample));
        Entry[] entries = [.. _entries.Union(_pieces.Sources)];
        (WeightedLabel[] labels, HashSet<Entry> sources) = ([.. entries.Select(entry => entry.Label)], [.. _pieces.Sources]);
        Calibration Calibrated(WeightedLabel[] some, int[] chosen) =>
            Calibration.Of(_frame.Units, some, chosen, _pieces.Typical, _tracer.Tolerance, (_, _) => false, _workers);
        int[] all = [.. Enumerable.Range(0, entries.Length).Where(j => sources.Contains(entries[j]))];
        Calibration thinned = Calibrated(labels, Thinning.To(_tracer.Plant, labels, all, room, Calibrated, _workers));
        return _frame.Model(thinned.Table, _pieces.Sources.Select(entry => entry.Sample));
    }

    /// <summary>The entry whose way on is likeliest from a state, and how far the value there may be off, as a share.</summary>
    public (Entry Entry, double Doubt) Ask(double[] state)
    {
        Verdict verdict = PieceModel.Ask(_pieces.Table, state, stackalloc double[state.Length]);
        return (_pieces.Sources[verdict.Best], verdict.Slack / (Math.Abs(verdict.Value) + Math.Sqrt(Visits.LeastCost)));
    }

    /// <summary>The labels of a solution, for a start that counts for so many evenly spread ones. Thread-safe.</summary>
    public Entry[] Trace(ISolution solution, double weight) =>
        _tracer.Entries(solution, weight / Math.Max(Math.Abs(solution.Label.Value), Visits.LeastCost * _size));

    /// <summary>Takes in trajectories, and returns the mean excess cost that the pieces foretold on them without them.</summary>
    /// <remarks>
    /// Most labels lie on the way home that many trajectories share, and say nothing new. So one that wastes less than the mean
    /// is kept only by chance, and then counts for more.
    /// </remarks>
    public double Add(Entry[][] trajectories)
    {
        Entry[] entries = [.. trajectories.SelectMany(trajectory => trajectory)];
        double[] wastes = _workers.Map(entries, entry => IsAway(entry) ? Waste(entry) : 0);
        double mean = wastes.DefaultIfEmpty().Average();
        foreach ((int i, Entry entry) in entries.Index().Where(each => IsAway(each.Item)))
        {
            double chance = entry.Time == 0 ? 1 : double.MinNumber(1, Math.Max(LeastChance, wastes[i] / mean));
            if (PositionHash.Uniform(Starts, i) < chance)
                _entries.Add(new(entry.Label.Times(1 / chance), entry.Guide, entry.Time, entry.Weight));
        }

        Starts += trajectories.Length;
        return wastes.Sum() / Math.Max(1, trajectories.Length);
    }

    /// <summary>
    /// Adds pieces where labels are served badly, drops idle ones, and tests the rivals. Tells whether a label was still on a
    /// wrong branch, or led to one.
    /// </summary>
    public bool Improve()
    {
        (Entry[] entries, Calibration calibration, int misled) = Revise(mayDrop: true);
        Rival[] rivals = [.. calibration.Rivals.OrderByDescending(rival => rival.Strength)
            .DistinctBy(rival => entries[rival.Label].Guide).Take((int)(RivalsPerStart * Starts))];
        Entry[][] winners = _workers.Map(rivals, rival => entries[rival.Label] is var label
            && _tracer.Follow([.. label.Sample.State], entries[rival.Piece]) is { } found
            && _tracer.Beats(found, label.Sample.Value)
                ? _tracer.Entries(found, label.Weight)
                : []);
        Dictionary<Guide, double> beatenUntil = [];
        foreach ((Rival rival, Entry[] winner) in rivals.Zip(winners))
        {
            Entry label = entries[rival.Label];
            label.Withstood = [.. label.Withstood, entries[rival.Piece].Guide];
            if (winner.Length > 0)
                (beatenUntil[label.Guide], winner[0].IsPiece) = (label.Time, true);
        }

        _entries.RemoveAll(entry => beatenUntil.TryGetValue(entry.Guide, out double time) && entry.Time <= time);
        _entries.AddRange(winners.SelectMany(winner => winner).Where(entry => entry.IsPiece || IsAway(entry)));
        return beatenUntil.Count > 0 || misled > 0;
    }

    /// <summary>
    /// Lets the branches finish spreading, since a loop can stall at the edge of one that has not. Then fills the gaps that this
    /// leaves, and calibrates the result.
    /// </summary>
    public void Finish()
    {
        for (int left = Math.Min(MaxLastPasses, MaxLastWork / _entries.Count); left > 0 && Improve();)
            left--;
        Revise(mayDrop: false);
        Calibrate();
    }

    private bool IsAway(Entry entry) => _frame.IsAway(entry.Label);

    private bool IsMisvalued(Entry entry) => Math.Abs(entry.Sample.Value - _frame.Units.Value
        * PieceModel.Ask(_pieces.Table, entry.Sample.State.AsSpan(), stackalloc double[_tracer.Plant.States]).Value)
        > ValueTolerance * Math.Abs(entry.Sample.Value);

    private double Waste(Entry entry)
    {
        Span<double> costate = stackalloc double[_tracer.Plant.States];
        PieceModel.Ask(_pieces.Table, entry.Sample.State.AsSpan(), costate);
        return entry.Label.Waste(_tracer.Plant, costate);
    }

    private (Entry[] Entries, WeightedLabel[] Labels, Calibration Calibration) Calibrate()
    {
        Entry[] entries = [.. _entries];
        WeightedLabel[] labels = [.. entries.Select(entry => entry.Label)];
        bool IsOpen(int label, int piece) => entries[label].Guide != entries[piece].Guide
            && entries[label].Withstood is { Length: < MaxWithstood } withstood
            && Array.IndexOf(withstood, entries[piece].Guide) < 0;
        int[] chosen = [.. Enumerable.Range(0, entries.Length).Where(j => entries[j].IsPiece).Take(Room)];
        var calibration =
            Calibration.Of(_frame.Units, labels, chosen, _pieces.Typical, _tracer.Tolerance, IsOpen, _workers);
        _pieces = (calibration.Table, [.. calibration.Sources.Select(j => entries[j])], calibration.Typical);
        return (entries, labels, calibration);
    }

    private (Entry[] Entries, Calibration Calibration, int Misled) Revise(bool mayDrop)
    {
        (Entry[] entries, WeightedLabel[] labels, Calibration calibration) = Calibrate();
        mayDrop &= ValueTolerance is null;
        var revision = Revision.Of(_tracer.Plant, labels, calibration, Price * Starts, Room, mayDrop, _workers);
        IEnumerable<Entry> misvalued = ValueTolerance is null ? [] : entries.Where(IsMisvalued).DistinctBy(entry => entry.Guide);
        foreach (Entry entry in revision.Added.Select(j => entries[j]).Concat(misvalued))
            entry.IsPiece = true;
        foreach (int j in revision.Dropped)
            entries[j].IsPiece = false;
        return (entries, calibration, revision.Misled);
    }
}
