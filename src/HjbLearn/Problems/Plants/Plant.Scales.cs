namespace HjbLearn.Problems.Plants;

// The typical sizes of a plant's cost and controls, and points that show them.
internal sealed partial class Plant
{
    /// <summary>A bound further from the trim than this stands for none, and says nothing about the control's scale.</summary>
    private const double MostPushes = 100;

    /// <summary>How much the running cost typically changes over a half-width of one state.</summary>
    public double CostScale { get => field > 0 ? field : field = MeasureCost(); init; }

    /// <summary>The departure of a control from its trim that costs about that much.</summary>
    public double Push(int control) => Math.Sqrt(CostScale / ControlWeight(control));

    /// <summary>That, or the width of its bounds if that is less and not 0.</summary>
    public double Span(int control) =>
        IsFixed(control) ? Push(control) : Math.Min(Push(control), Upper[control] - Lower[control]);

    /// <summary>One of a sequence of states that are spread at random over the domain.</summary>
    public double[] ScatteredState(int index) =>
        [.. Domain.Lower.Select((lower, a) => lower + 2 * Domain.HalfWidth(a) * PositionHash.Uniform(a, index))];

    /// <summary>
    /// A scattered state of the domain, followed by a scattered control: within its bounds, or a push from the trim on a side
    /// that has none. Every fourth has its entries at their extremes.
    /// </summary>
    public double[] Probe(int index)
    {
        double Between(double low, double high, int axis) => PositionHash.Uniform(axis, index) is var share && index % 4 == 3
            ? share < 0.5 ? low : high
            : low + share * (high - low);
        static double End(double bound, double trim, double push) =>
            double.IsInfinity(bound) ? trim + push : (bound - trim) / push > MostPushes ? trim + MostPushes * push : bound;
        double[] x = [.. Domain.Lower.Select((lower, a) => Between(lower, Domain.Upper[a], a))];
        double Control(double trim, int j) => Between(End(Lower[j], trim, -Push(j)), End(Upper[j], trim, Push(j)), ~j);
        return [.. x, .. Clip(TrimAt(x)).Select(Control)];
    }

    private double MeasureCost()
    {
        double[] centre = Domain.CentrePoint();
        double At(int axis, double side) =>
            Model.Evaluate([.. centre.Select((x, a) => a == axis ? x + side * Domain.HalfWidth(a) : x), .. Trim])[^2];
        double here = At(0, 0), mean = Enumerable.Range(0, 2 * DynamicStates)
            .Select(i => Math.Abs(At(i / 2, 1 - 2 * (i % 2)) - here)).Where(double.IsFinite).DefaultIfEmpty().Average();
        mean = HasClock && ControlCost is not [] && (mean == 0 || Ends is not null) ? Math.Max(mean, MeasureEffort()) : mean;
        return mean > 0 ? mean : 1;
    }
}
