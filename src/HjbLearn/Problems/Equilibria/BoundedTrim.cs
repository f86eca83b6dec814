namespace HjbLearn.Problems.Equilibria;

/// <summary>Finds the trim within the control bounds, as where actuators share a load and some of them saturate.</summary>
/// <remarks>
/// With a given set of controls held on their bounds, the trim is a smooth <see cref="TrimBranch"/> of the parameters. The best
/// steady state within the bounds is on one of those, so it is the best of the branches that keep the bounds there. A search
/// finds the branches that are best somewhere, and <see cref="TrimChoice"/> chooses between their tables.
/// </remarks>
internal sealed class BoundedTrim(Plant plant, TrimBranch free)
{
    /// <summary>A branch that so many halvings of the range miss changes the trim by too little to matter.</summary>
    private const int Halvings = 24;

    /// <summary>
    /// A branch need not exist far from where it is best. Its table covers the probes at which it is, and the first of these
    /// shares of a half-width around them that it can.
    /// </summary>
    private static readonly double[] Margins = [2, 0.5, 0.15, 0.04, 0.01];

    private readonly Dictionary<string, TrimBranch> _branches = new() { [Key(free.Sides)] = free };

    /// <summary>Each branch that is best somewhere, with the probes at which it is.</summary>
    private readonly List<(TrimBranch Branch, List<double[]> Probes)> _best = [];

    private readonly HashSet<string> _extendedAt = [];

    /// <summary>The trim for all the parameters, made right at one more point. Null once more points do not help.</summary>
    /// <exception cref="InvalidProblemException">No trim is within the bounds for some parameters.</exception>
    public Tape? Extend(double[] x)
    {
        if (!_extendedAt.Add(string.Join(' ', x)) || _extendedAt.Count > ParameterProbes.Few)
            return null;
        foreach (double[] probe in _best.Count == 0 ? ParameterProbes.Of(plant, ParameterProbes.Few).Prepend(x) : [x])
            Record(probe);

        // One control saturates at a time, unless by chance. So between two branches that differ in more, another is best.
        for (int i = 1; i < _best.Count; i++)
        {
            for (int k = 0; k < i; k++)
                Bisect(_best[i], _best[k]);
        }

        return TrimChoice.Of(
            plant, free, [.. _best.OrderBy(each => each.Branch.Sides.Count(side => side != 0)).Select(Tabulate)]);
    }

    private static string Key(int[] sides) => string.Join(' ', sides);

    private static int[] Changed(int[] sides, int control, int side) => [.. sides[..control], side, .. sides[(control + 1)..]];

    private void Bisect((TrimBranch Branch, List<double[]> Probes) one, (TrimBranch Branch, List<double[]> Probes) other)
    {
        (double[] near, double[] far) = (one.Probes[0], other.Probes[0]);
        for (int k = 0; k < Halvings && one.Branch.Sides.Zip(other.Branch.Sides, (a, b) => Math.Abs(a - b)).Sum() > 1; k++)
        {
            double[] middle = [.. near.Zip(far, (a, b) => (a + b) / 2)];
            TrimBranch best = Record(middle);
            if (best != one.Branch && best != other.Branch)
                return;
            (near, far) = best == one.Branch ? (middle, far) : (near, middle);
        }
    }

    /// <summary>A state cost names a set point, so a trim that gives some of that up for the bounds is refused.</summary>
    private TrimBranch Record(double[] x)
    {
        double[]? unbounded = free.At(x);
        if (unbounded is null || Search(x, unbounded) is not var (branch, point)
            || (!plant.HasRunningCost && Gap(point, unbounded) > TrimChoice.Level))
        {
            throw new InvalidProblemException([EquilibriumChecks.Beyond(plant, unbounded ?? free.Guess(x))]);
        }

        if (!_best.Exists(each => each.Branch == branch))
            _best.Add((branch, []));
        _best.Find(each => each.Branch == branch).Probes.Add(x);
        return branch;
    }

    /// <summary>
    /// An active-set search, depth first. A trim beyond the bounds has its worst control held, and one within them, or a set that
    /// has none, has each held control released. Holding never improves a trim, so one that is already worse is dropped.
    /// </summary>
    private (TrimBranch Branch, double[] Point)? Search(double[] x, double[] unbounded)
    {
        (TrimBranch Branch, double[] Point)? best = null;
        var pending = new Stack<(int[] Sides, double[] Start)>([(free.Sides, unbounded)]);
        HashSet<string> seen = [];
        while (seen.Count < Math.Pow(plant.Controls + 2, 2) && pending.TryPop(out (int[] Sides, double[] Start) next))
        {
            string key = Key(next.Sides);
            if (!seen.Add(key))
                continue;
            TrimBranch branch = _branches.GetValueOrDefault(key) ?? (_branches[key] = free.With(next.Sides));
            double[]? point = branch.At(x, next.Start);
            if (point is not null && best is not null && !IsBetter(point, best.Value.Point))
                continue;
            if (point is not null && EquilibriumChecks.Excess(plant, point) is ( > TrimBranch.Tolerance, int worst))
            {
                pending.Push((Changed(next.Sides, worst, point[plant.States + worst] < plant.Lower[worst] ? -1 : 1), point));
                continue;
            }

            best = point is null ? best : (branch, point);
            foreach (int j in Enumerable.Range(0, plant.Controls).Where(j => next.Sides[j] != 0))
                pending.Push((Changed(next.Sides, j, 0), point ?? next.Start));
        }

        return best;
    }

    private double Gap(double[] point, double[] other) => (free.Solver.Cost(point) - free.Solver.Cost(other)) / plant.CostScale;

    /// <summary>Whether a steady state is cheaper than another, or as cheap and nearer the guess.</summary>
    private bool IsBetter(double[] point, double[] other)
    {
        double Distance(double[] to) =>
            Vectors.Norm([.. to.Zip(free.Guess(to)).Select((pair, i) => (pair.First - pair.Second) / free.Solver.Scales[i])]);
        return Gap(point, other) is var gap && Math.Abs(gap) > TrimChoice.Level ? gap < 0 : Distance(point) < Distance(other);
    }

    private (Tape Tape, Box Box) Tabulate((TrimBranch Branch, List<double[]> Probes) best)
    {
        Box all = plant.Domain;
        for (int k = 0; ; k++)
        {
            double Room(int a) => (a < plant.DynamicStates ? double.PositiveInfinity : Margins[k]) * all.HalfWidth(a);
            var box = new Box(
                [.. all.Lower.Select((end, a) => Math.Max(end, best.Probes.Min(x => x[a]) - Room(a)))],
                [.. all.Upper.Select((end, a) => Math.Min(end, best.Probes.Max(x => x[a]) + Room(a)))]);
            try
            {
                return (best.Branch.Tabulate(box), box);
            }
            catch (InvalidProblemException) when (k < Margins.Length - 1)
            {
                // The branch ends within that margin.
            }
        }
    }
}
