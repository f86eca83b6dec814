namespace HjbLearn.Problems.Plants;

/// <summary>The coordinate σ = log(T - t + ε), in which V(x, t) is smooth up to a deadline.</summary>
/// <remarks>Under a terminal cost the gain changes like 1/(T - t) until shortly before the end, so ε is then small.</remarks>
/// <param name="plant">It has a clock.</param>
internal sealed class TimeScale(Plant plant)
{
    /// <summary>ε over T, with a terminal cost and without.</summary>
    private const double Steep = 0.02, Gentle = 1;

    /// <summary>No label is taken in this last share of the time, in which the problem all but vanishes.</summary>
    private const double Last = 1e-3;

    /// <summary>T + ε.</summary>
    private readonly double _pole = plant.Horizon * (1 + (plant.Written.Nodes[plant.Written.Outputs[^1]].Op == Op.Constant ? Gentle : Steep));

    public double Of(double time) => Math.Log(_pole - time);

    /// <summary>The time that lies some share of the way in σ from a start to the last label.</summary>
    public double TimeAt(double start, double share) =>
        _pole - Math.Exp(double.Lerp(Of(start), Of(Math.Max(start, (1 - Last) * plant.Horizon)), share));

    /// <summary>σ as an expression. After the deadline it stays as it was then.</summary>
    public int Of(ExprGraph g, int time) =>
        g.Apply(Op.Log, g.Subtract(g.Constant(_pole), g.Apply(Op.Select, g.Subtract(g.Constant(plant.Horizon), time), time, g.Constant(plant.Horizon))));

    /// <summary>The way back.</summary>
    public int TimeOf(ExprGraph g, int sigma) => g.Subtract(g.Constant(_pole), g.Apply(Op.Exp, sigma));
}
