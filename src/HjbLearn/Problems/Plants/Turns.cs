namespace HjbLearn.Problems.Plants;

/// <summary>
/// The states along which a problem repeats, each with the one turn that stands for all the others: that about the middle of the
/// domain. Along a free state any offset is a whole number of turns, so that no departure has a part in it. Immutable.
/// </summary>
/// <param name="periods">One for each state and parameter; 0 where it has none.</param>
/// <param name="owner">The plant.</param>
internal sealed class Turns(double[] periods, Plant owner)
{
    /// <summary>The model repeats if it does so to this share of its size.</summary>
    private const double Repeats = 1e-9;

    /// <summary>
    /// The probes meet any feature that is a thousandth of a turn wide, unless that takes more steps than the last.
    /// </summary>
    private const int LeastProbes = 64, MostProbes = 8192, MostSteps = 20_000_000;

    /// <summary>A first look takes the probes before the first that lies in a corner, where many a model is 0.</summary>
    private const int FirstProbes = 3;

    private readonly Box _domain = owner.Domain;

    public double[] Periods => periods;

    public int[] Axes { get; } = [.. Enumerable.Range(0, periods.Length).Where(axis => periods[axis] > 0)];

    /// <summary>Whether the model repeats at a few states, which is enough where a mistake does no harm.</summary>
    public static bool SeemsToRepeat(Plant plant, int axis, double period) => Enumerable.Range(0, FirstProbes).All(probe =>
    {
        double[] point = plant.Probe(probe), here = plant.Model.Evaluate(point);
        point[axis] += period;
        return here.Zip(plant.Model.Evaluate(point)).All(pair =>
            Math.Abs(pair.First - pair.Second) <= Repeats * Math.Abs(pair.First) || (double.IsNaN(pair.First) && probe > 0));
    });

    /// <summary>The first output of a tape of the states and the controls that does not repeat; null if all do.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="tape">The tape.</param>
    /// <param name="axis">The state.</param>
    /// <param name="period">Its period.</param>
    /// <param name="domain">Each state in this is compared with those a turn before and a turn after it.</param>
    public static int? FirstChange(Plant plant, Tape tape, int axis, double period, Box domain)
    {
        var extremes = new (double Change, double Size)[tape.Outputs.Length];
        (double from, double length) = (domain.Lower[axis] - period, 2 * domain.HalfWidth(axis) + period);
        int count = Math.Clamp(MostSteps / (1 + tape.Nodes.Length), LeastProbes, MostProbes);
        for (int probe = 0; probe < count; probe++)
        {
            double[] point = plant.Probe(probe);
            point[axis] = from + length * (probe + PositionHash.Uniform(axis, probe)) / count;
            double[] here = tape.Evaluate(point);
            point[axis] += period;
            double[] there = tape.Evaluate(point);
            for (int i = 0; i < here.Length; i++)
            {
                // An output that is infinite or undefined on both turns alike has not changed.
                if (!there[i].Equals(here[i]))
                    extremes[i].Change = Math.Max(extremes[i].Change, Math.Abs(there[i] - here[i]));
                if (double.IsFinite(here[i]))
                    extremes[i].Size = Math.Max(extremes[i].Size, Math.Abs(here[i]));
            }
        }

        return Array.FindIndex(extremes, output => !(output.Change <= Repeats * output.Size)) is >= 0 and int first
            ? first
            : null;
    }

    /// <summary>The whole turns that come nearest an offset along an axis, as a length; 0 if it has no period.</summary>
    public double Nearest(int axis, double offset) => owner.FreeAxes.Contains(axis) ? offset : Whole(axis, offset);

    /// <summary>A copy of a point, on the turn that stands for all. One that is on it keeps its bits.</summary>
    public double[] Wrap(ReadOnlySpan<double> point)
    {
        double[] wrapped = [.. point];
        foreach (int axis in Axes.Where(axis => Math.Abs(wrapped[axis] - _domain.Centre(axis)) > periods[axis] / 2))
            wrapped[axis] -= Whole(axis, wrapped[axis] - _domain.Centre(axis));
        return wrapped;
    }

    /// <summary>
    /// The ends of the turn that stands for all. Where the domain is that turn but for rounding, they are its own.
    /// </summary>
    public (double Lower, double Upper) Turn(int axis) => Math.Abs(2 * _domain.HalfWidth(axis) / periods[axis] - 1) < Repeats
        ? (_domain.Lower[axis], _domain.Upper[axis])
        : (_domain.Centre(axis) - periods[axis] / 2, _domain.Centre(axis) + periods[axis] / 2);

    /// <summary>The shortest way from one point to another, as expressions.</summary>
    public int[] Difference(ExprGraph graph, int[] to, int[] from) => [.. to.Zip(from, graph.Subtract).Select((offset, axis) =>
    {
        if (owner.FreeAxes.Contains(axis))
            return graph.Zero;
        if (periods[axis] == 0)
            return offset;
        int angle = graph.Scale(Math.Tau / periods[axis], offset);
        return graph.Scale(
            periods[axis] / Math.Tau, graph.Apply(Op.Atan2, graph.Apply(Op.Sin, angle), graph.Apply(Op.Cos, angle)));
    })];

    private double Whole(int axis, double offset) => periods[axis] > 0 ? Math.Round(offset / periods[axis]) * periods[axis] : 0;
}
