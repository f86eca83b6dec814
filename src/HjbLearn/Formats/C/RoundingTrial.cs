namespace HjbLearn.Formats.C;

/// <summary>A law's controls at fixed states of a box, against which its C in single precision is measured.</summary>
internal sealed class RoundingTrial
{
    /// <summary>The largest error over so many states is within a factor of about two of that over many more.</summary>
    private const int MaxStates = 4096;

    /// <summary>Enough to show the size of the error, however large the law.</summary>
    private const int MinStates = 64;

    /// <summary>Terms and steps, summed over the states: some tenths of a second.</summary>
    private const int MaxWork = 50_000_000;

    /// <summary>Every other state is drawn from a box so much wider and moved back, which puts it on faces and corners.</summary>
    private const double Overshoot = 2;

    private readonly FeedbackLaw _law;
    private readonly List<(double[] State, double[] Control)> _cases = [];

    public RoundingTrial(FeedbackLaw law, Box box)
    {
        _law = law;
        int work = law.ValueFunction.IndexSet.Count + law.Minimiser.Tape.Nodes.Length;
        for (int index = 0, count = Math.Clamp(MaxWork / work, MinStates, MaxStates); index < count; index++)
        {
            double[] state = State(box, index), control = new double[law.Problem.ControlCount];
            if (law.TryControl(state, control))
                _cases.Add((state, control));
        }
    }

    /// <summary>The number of states, which leaves out those where the law has no control.</summary>
    public int Count => _cases.Count;

    /// <summary>The error of the C that is written with a model.</summary>
    public double Error(ICValueModel model)
    {
        Func<float[], float[]> costate = model.CostateInFloat();
        return Error(x => Control([.. x, .. costate(x)]));
    }

    /// <summary>The error that comes of passing the state as floats, which no arithmetic can undo.</summary>
    public double ErrorOfRoundedStates() => Error(x =>
    {
        var control = new double[_law.Problem.ControlCount];
        return _law.TryControl([.. x], control) ? control : null;
    });

    private static double[] State(Box box, int index) => [.. Enumerable.Range(0, box.Dimension).Select(axis =>
    {
        double offset = (2 * PositionHash.Uniform(index, axis) - 1) * (index % 2 == 0 ? 1 : Overshoot);
        return Math.Clamp(box.Centre(axis) + offset * box.HalfWidth(axis), box.Lower[axis], box.Upper[axis]);
    })];

    /// <summary>The largest error of any control, as a share of its largest size. Infinite if one is missing.</summary>
    private double Error(Func<float[], double[]?> approximate)
    {
        var extremes = new (double Miss, double Size)[_law.Problem.ControlCount];
        foreach ((double[] state, double[] exact) in _cases)
        {
            if (approximate([.. state.Select(value => (float)value)]) is not { } control)
                return double.PositiveInfinity;
            for (int j = 0; j < exact.Length; j++)
            {
                extremes[j].Miss = Math.Max(extremes[j].Miss, Math.Abs(control[j] - exact[j]));
                extremes[j].Size = Math.Max(extremes[j].Size, Math.Abs(exact[j]));
            }
        }

        return extremes.Max(control => control.Miss == 0 ? 0 : control.Miss / control.Size);
    }

    /// <summary>The bounded controls, with every step rounded to a float; null where the C gives NaN.</summary>
    private double[]? Control(float[] stateAndCostate)
    {
        (Tape tape, Plant plant) = (_law.Minimiser.Tape, _law.Problem.Plant);
        var values = new float[tape.Nodes.Length];
        for (int i = 0; i < values.Length; i++)
        {
            Node node = tape.Nodes[i];
            values[i] = node.Arity > 0 ? (float)Operations.Evaluate(node.Op, values[node.A], values[node.B], values[node.C])
                : node.Op == Op.Input ? stateAndCostate[node.A] : (float)node.Value;
        }

        return tape.Outputs.All(step => float.IsFinite(values[step]))
            ? [.. tape.Outputs.Select((step, j) => (float)Math.Clamp(values[step], plant.Lower[j], plant.Upper[j]))]
            : null;
    }
}
