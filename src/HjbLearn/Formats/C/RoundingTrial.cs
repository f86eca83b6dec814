namespace HjbLearn.Formats.C;

/// <summary>A law's controls at fixed states of a box, against which its C in single precision is measured.</summary>
internal sealed class RoundingTrial
{
    /// <summary>The largest error over so many states is within a factor of about two of that over many more.</summary>
    private const int MaxStates = 4096;

    /// <summary>Enough to show the size of the error, however large the law.</summary>
    private const int MinStates = 64;

    /// <summary>The worst-case operations, summed over the states: some tenths of a second.</summary>
    private const double MaxWork = 1e9;

    /// <summary>Every other state is drawn from a box so much wider and moved back, which puts it on faces and corners.</summary>
    private const double Overshoot = 2;

    private readonly FeedbackLaw _law;
    private readonly List<(double[] State, double[] Control)> _cases = [];

    public RoundingTrial(FeedbackLaw law, Box box)
    {
        _law = law;
        for (int index = 0, count = (int)Math.Clamp(MaxWork / law.Program.Work, MinStates, MaxStates); index < count; index++)
        {
            double[] state = State(box, law.Problem.Plant.Angles, index), control = new double[law.Problem.ControlCount];
            if (law.Policy.Core is ProjectedModel projected && index % 4 >= 2)
                MoveAlongCoordinates(state, projected, box, index);
            if (law.TryControl(state, control))
                _cases.Add((state, control));
        }
    }

    /// <summary>The number of states, which leaves out those where the law has no control.</summary>
    public int Count => _cases.Count;

    /// <summary>The error of a program whose every step is rounded to a float, as its C rounds it.</summary>
    public double Error(Routine program) => Error(new Runner(program, Arithmetic.Rounded));

    /// <summary>The error that comes of passing the state as floats, which no arithmetic can undo.</summary>
    public double ErrorOfRoundedStates() => Error(new Runner(_law.Program));

    /// <summary>An angle's face may be the seam, where a control may jump, and rounding only picks the side.</summary>
    private static double[] State(Box box, int[] angles, int index) => [.. Enumerable.Range(0, box.Dimension).Select(axis =>
    {
        double offset = (2 * PositionHash.Uniform(index, axis) - 1) * (index % 2 == 0 || angles.Contains(axis) ? 1 : Overshoot);
        return Math.Clamp(box.Centre(axis) + offset * box.HalfWidth(axis), box.Lower[axis], box.Upper[axis]);
    })];

    /// <summary>
    /// Scattered states average out in learned coordinates, and would try the polynomial only near 0. So some are moved to
    /// scattered points of its region, as far as the box allows.
    /// </summary>
    private void MoveAlongCoordinates(double[] state, ProjectedModel model, Box box, int index)
    {
        (Box region, int count, int n) = (model.Trust.Faces.Box, model.Trust.Axes, state.Length);
        double[] z = model.Frame.Coordinates(state);
        for (int j = 0; j < count; j++)
        {
            double share = (2 * PositionHash.Uniform(index, n + j) - 1) * Math.Min(1, model.Trust.Radius / Math.Sqrt(count));
            double way = region.Centre(j) + share * region.HalfWidth(j) - z[j];
            for (int a = 0; a < n; a++)
                state[a] += way * model.Frame.Axes[j * n + a] * Math.Pow(_law.Problem.Plant.Domain.HalfWidth(a), 2);
        }

        for (int a = 0; a < n; a++)
            state[a] = Math.Clamp(state[a], box.Lower[a], box.Upper[a]);
    }

    /// <summary>The largest error of any control, as a share of its largest size. Infinite if one is missing.</summary>
    private double Error(Runner approximate)
    {
        var extremes = new (double Miss, double Size)[_law.Problem.ControlCount];
        var control = new double[extremes.Length];
        foreach ((double[] state, double[] exact) in _cases)
        {
            if (!approximate.Run([.. state.Select(value => (float)value)], control))
                return double.PositiveInfinity;
            for (int j = 0; j < exact.Length; j++)
            {
                extremes[j].Miss = Math.Max(extremes[j].Miss, Math.Abs(control[j] - exact[j]));
                extremes[j].Size = Math.Max(extremes[j].Size, Math.Abs(exact[j]));
            }
        }

        return extremes.Max(each => each.Miss == 0 ? 0 : each.Miss / each.Size);
    }
}
