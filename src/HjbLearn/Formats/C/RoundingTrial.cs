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

    /// <summary>A search seldom takes more steps than this.</summary>
    private const int TypicalSteps = 8;

    /// <summary>Every other state is drawn from a box so much wider and moved back, which puts it on faces and corners.</summary>
    private const double Overshoot = 2;

    private readonly FeedbackLaw _law;
    private readonly Func<float[], float[], float[]?>? _search;
    private readonly List<(double[] State, double[] Control)> _cases = [];

    public RoundingTrial(FeedbackLaw law, Box box)
    {
        (_law, _search) = (law, law.Search is null ? null : CSearch.InFloat(law.Search));
        int readings = 1 + (law.Hold?.Program.Probes ?? 0);
        int terms = law.ValueFunction.Model.Polynomial.IndexSet.Count + (law.Report.Fit?.PieceCount ?? 0);
        int work = readings * (terms + (law.Hold?.Program.Tape ?? law.Minimiser.Tape).Nodes.Length)
            + (law.Search is { } search ? TypicalSteps * search.Tape.Nodes.Length : 0);
        for (int index = 0, count = Math.Clamp(MaxWork / work, MinStates, MaxStates); index < count; index++)
        {
            double[] state = State(box, law.Problem.Plant.Angles, index), control = new double[law.Problem.ControlCount];
            if (WrappedModel.Unwrap(law.Fitted.Model) is ProjectedModel projected && index % 4 >= 2)
                MoveAlongCoordinates(state, projected, box, index);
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
        return Error(x => Control(x, costate));
    }

    /// <summary>The error that comes of passing the state as floats, which no arithmetic can undo.</summary>
    public double ErrorOfRoundedStates() => Error(x =>
    {
        var control = new double[_law.Problem.ControlCount];
        return _law.TryControl([.. x], control) ? control : null;
    });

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
    private double[]? Control(float[] x, Func<float[], float[]> costate)
    {
        Plant plant = _law.Problem.Plant;
        float[] read = _law.Hold?.Program is { } program ? Held(program, x, costate) : costate(x);
        float[]? control = _law.Hold is null
            ? CTape.EvaluateInFloat(_law.Minimiser.Guess, [.. x, .. read])
            : read[..plant.Controls];
        control = _search is not null && control.All(float.IsFinite) ? _search(control, [.. x, .. read]) : control;
        return control is not null && control.All(float.IsFinite)
            ? [.. control.Select((u, j) => (float)Math.Clamp(u, plant.Lower[j], plant.Upper[j]))]
            : null;
    }

    /// <summary>Each pass over the program settles one more probe.</summary>
    private static float[] Held(ControlProgram program, float[] x, Func<float[], float[]> costate)
    {
        int n = x.Length;
        float[] inputs = [.. x, .. new float[program.Probes * n]];
        for (int probe = 0; probe < program.Probes; probe++)
            costate(CTape.EvaluateInFloat(program.Tape, inputs)[(probe * n)..((probe + 1) * n)]).CopyTo(inputs, (probe + 1) * n);
        return CTape.EvaluateInFloat(program.Tape, inputs)[(program.Probes * n)..];
    }
}
