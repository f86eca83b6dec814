using static HjbLearn.Benchmarks.ClusterRun;

namespace HjbLearn.Benchmarks;

internal static class ClusterGroup
{
    /// <summary>One rank and two take turns so often, and the turn with the median ratio is given.</summary>
    private const int Turns = 3;

    private static readonly int[] EstimatedThreads = [2, 8, 32, 128];

    public static Group Group { get; } = new(
        "cluster", "two MPI ranks against one, and where the time goes; needs Debian's Open MPI", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        (ClusterRun One, ClusterRun Two, double Apart)[] turns =
            [.. Enumerable.Range(0, Turns).Select(_ => (Launch(1, Generate), Launch(2, Generate), SideBySide()))];
        (ClusterRun one, ClusterRun two, _) = turns.OrderBy(turn => turn.One.Seconds / turn.Two.Seconds).ElementAt(Turns / 2);
        yield return Compare(Generate, one, two) with
        {
            Wrong = turns.Any(turn => turn.One.Checksum != turn.Two.Checksum),
        };

        double[] ceilings = [.. turns.Select(turn => 2 * turn.One.Seconds / turn.Apart).Order()];
        yield return new Row(
            "What the cores allow: two separate jobs of one rank, side by side",
            string.Join(", ", ceilings.Select(ceiling => $"{ceiling:F2}x")));

        double message = two.Messages / two.Travelled, label = one.Labelling / one.Tasks;
        yield return new Row(
            "The leader's time on messages, for each label of another rank",
            $"{Timing.Format(message)}; {two.Messages / two.Seconds:P1} of the run", $"a label: {Timing.Format(label)}",
            label / message);

        (one, two) = (Launch(1, Learn), Launch(2, Learn));
        yield return Compare(Learn, one, two);
        double serial = one.Seconds - one.Labelling, messages = two.Messages / two.Travelled * one.Tasks;
        yield return new Row(
            "Shares of that on one rank",
            $"labelling {one.Labelling / one.Seconds:P0}, fitting {one.Fitting / one.Seconds:P0}, the rest " +
            $"{(serial - one.Fitting) / one.Seconds:P0}; messages would add {messages / one.Seconds:P1}");
        double Gain(int threads) => one.Seconds / (serial + Math.Max(messages, (one.Labelling + messages) / threads));
        yield return new Row(
            "Estimate from those shares, for ranks of one thread",
            string.Join(", ", EstimatedThreads.Select(threads => $"{Gain(threads):F1}x on {threads}")));
    }

    /// <summary>The mean time of two jobs that share the caches and the memory, but no message.</summary>
    private static double SideBySide()
    {
        Task<ClusterRun> other = Task.Run(() => Launch(1, Generate));
        return (Launch(1, Generate).Seconds + other.Result.Seconds) / 2;
    }

    private static Row Compare(string call, ClusterRun one, ClusterRun two) => new(
        $"{Title(call)}, two ranks of one thread", Timing.Format(two.Seconds), $"one rank: {Timing.Format(one.Seconds)}",
        one.Seconds / two.Seconds)
    {
        Wrong = one.Checksum != two.Checksum,
    };
}
