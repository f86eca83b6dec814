namespace HjbLearn.Problems.Plants;

/// <summary>The coordinate σ = log(T - t + ε), in which V(x, t) is smooth up to a deadline.</summary>
/// <remarks>Under a terminal cost the gain changes like 1/(T - t) until shortly before the end, so ε is then small.</remarks>
/// <param name="plant">It has a clock.</param>
internal sealed class TimeScale(Plant plant)
{
    /// <summary>ε over T, with a cost or a constraint at the end, and without.</summary>
    private const double Steep = 0.02, Gentle = 1;

    /// <summary>No label is taken in this last share of the time, in which the problem all but vanishes.</summary>
    private const double Vanishing = 1e-3;

    /// <summary>Towards a terminal constraint V grows without bound, so it is learned for this first share of the time.</summary>
    private const double BeforeArrival = 0.75;

    /// <summary>T + ε.</summary>
    private readonly double _pole = plant.Horizon
        * (1 + (plant.Ends is null && plant.Written.Nodes[plant.Written.Outputs[^1]].Op == Op.Constant ? Gentle : Steep));

    /// <summary>The time from which σ stays as it is.</summary>
    public double End => plant.Horizon * (plant.Ends is null ? 1 : BeforeArrival);

    public double Of(double time) => Math.Log(_pole - Math.Min(time, End));

    /// <summary>The time that lies some share of the way in σ from a start to the last label.</summary>
    public double TimeAt(double start, double share) =>
        _pole - Math.Exp(double.Lerp(Of(start), Of(Math.Max(start, (1 - Vanishing) * End)), share));

    /// <summary>σ as an expression.</summary>
    public int Of(ExprGraph g, int time) => g.Apply(Op.Log, g.Subtract(g.Constant(_pole), Held(g, time)));

    /// <summary>The time, or the <see cref="End"/> if that is earlier.</summary>
    public int Held(ExprGraph g, int time) => g.Apply(Op.Select, g.Subtract(g.Constant(End), time), time, g.Constant(End));

    /// <summary>The way back.</summary>
    public int TimeOf(ExprGraph g, int sigma) => g.Subtract(g.Constant(_pole), g.Apply(Op.Exp, sigma));
}
