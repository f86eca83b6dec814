namespace HjbLearn.Learning.Sampling;

/// <summary>Passes cheaper trajectories on between the starts of one call. For one thread.</summary>
/// <remarks>
/// V is the least of several smooth branches, and a search may miss the least. A branch that one start has found goes on to the
/// starts near it, so following that start's trajectory finds it from there too.
/// <code>
/// 1. Offer each start the trajectories of its nearest neighbours that it has not followed yet.
/// 2. Follow all the offers at once. Only then replace the labels that they beat, so that no order of solves matters.
/// 3. Repeat until no offer is left. A label changes only for a cheaper minimum, so this ends.
/// 4. If any label fell, searches do miss, and the nearest neighbours may all have missed alike. So begin again with twice as
///    many neighbours.
/// </code>
/// A record has a trajectory only where minima have rivals, so a problem with one minimum has nothing to offer.
/// </remarks>
internal sealed class TrajectoryExchange
{
    /// <summary>Enough to surround a start in four states. Following them all costs about a fifth of its own search.</summary>
    private const int FirstNeighbours = 8;

    /// <summary>These cost about half of it. Twice as many again seldom correct one more label.</summary>
    private const int MostNeighbours = 32;

    private readonly List<Member> _members = [];

    /// <summary>For each sample or rejection that was replaced, its start; null for a sample along a trajectory.</summary>
    private readonly Dictionary<object, Member?> _replaced = [];

    /// <summary>Takes in a start's first record, and returns it with the start's origin.</summary>
    public CheckpointRecord Add(Start start, CheckpointRecord record)
    {
        _members.Add(new(start) { Record = record });
        return _members[^1].Record;
    }

    /// <param name="position">From a start to the coordinates that distances are measured in.</param>
    /// <param name="follow">From offers to the records of the cheaper trajectories; null where an offer leads to none.</param>
    /// <param name="workers">Find the neighbours.</param>
    public void Run(Func<double[], double[]> position, Func<Start[], CheckpointRecord?[]> follow, Workers workers)
    {
        for (int count = FirstNeighbours; count <= MostNeighbours && _members.Exists(Gives); count *= 2)
        {
            if (!Pass(count, position, follow, workers))
                break;
            while (Pass(count, position, follow, workers))
                continue;
        }
    }

    /// <summary>The trajectories of the present labels that have one.</summary>
    public Dictionary<Sample, Guide> Guides() =>
        _members.Where(Gives).ToDictionary(member => member.Record.Sample!, member => member.Record.Guide!);

    /// <summary>A dataset with the present label of each of its starts, in the order in which they were first labelled.</summary>
    public Dataset Corrected(Dataset data)
    {
        if (_replaced.Count == 0 || !data.Concat<object>(data.Rejected).Any(_replaced.ContainsKey))
            return data;
        Dictionary<Sample, int> places = _members
            .SelectMany((member, place) => member.Samples.Select(sample => (sample, place))).ToDictionary();
        IEnumerable<Sample> samples = data.Concat<object>(data.Rejected).SelectMany(old =>
            _replaced.TryGetValue(old, out Member? member) ? member?.Samples ?? [] : old is Sample kept ? [kept] : []);
        return new(
            samples.OrderBy(sample => places.GetValueOrDefault(sample, -1)),
            data.Rejected.Where(start => !_replaced.ContainsKey(start)),
            data.StateCount);
    }

    private static bool Gives(Member member) => member.Record.Guide is not null;

    /// <summary>Steps 1 and 2, with so many neighbours. Tells whether it replaced a label.</summary>
    private bool Pass(int count, Func<double[], double[]> position, Func<Start[], CheckpointRecord?[]> follow, Workers workers)
    {
        Member[] givers = [.. _members.Where(Gives)];
        var points = new NearestPoints(workers.Map(givers, giver => position(giver.Start.State)));
        Guide[] Unfollowed(Member member) =>
        [
            .. points.Near(position(member.Start.State), count + 1).Where(i => givers[i] != member).Take(count)
                .Select(i => givers[i].Record.Guide!).Where(member.Followed.Add),
        ];
        (Member Member, Guide[] Guides)[] open =
            [.. _members.Zip(workers.Map([.. _members], Unfollowed)).Where(each => each.Second.Length > 0)];
        CheckpointRecord?[] records = follow([.. open.Select(each => each.Member.Offer(each.Guides))]);
        foreach (((Member member, _), CheckpointRecord? record) in open.Zip(records))
        {
            if (record is { } cheaper)
                Replace(member, cheaper);
        }

        return records.Any(record => record is not null);
    }

    private void Replace(Member member, CheckpointRecord cheaper)
    {
        _replaced[member.Record.Sample ?? (object)member.Record.Rejected!] = member;
        foreach (Sample along in member.Record.Along)
            _replaced[along] = null;
        member.Record = cheaper;
    }

    private sealed class Member(Start start)
    {
        public Start Start => start;

        public CheckpointRecord Record
        {
            get;
            set => field = start.Origin is { } origin ? value with { Sample = value.Sample?.From(origin) } : value;
        }

        public IEnumerable<Sample> Samples => Record.Along.Prepend(Record.Sample).OfType<Sample>();

        public HashSet<Guide> Followed => field ??= [];

        public Start Offer(Guide[] guides) =>
            start with { Offered = guides, ToBeat = (Record.Sample?.Value ?? double.PositiveInfinity, Record.Guide) };
    }
}
