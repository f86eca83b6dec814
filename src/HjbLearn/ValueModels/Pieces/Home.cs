namespace HjbLearn.ValueModels.Pieces;

/// <summary>
/// The quadratic that stands for V near the equilibrium, or near each of a family, so that a law of pieces holds it exactly.
/// Immutable and thread-safe.
/// </summary>
internal sealed class Home
{
    /// <param name="plant">A plant with an equilibrium.</param>
    /// <param name="quadratic">It has the exact label there.</param>
    /// <param name="radius">In half-widths. Within it the quadratic serves alone, and beyond twice that the pieces do.</param>
    public Home(Plant plant, PolynomialModel quadratic, double radius)
    {
        (Quadratic, Radius) = (quadratic, radius);
        var g = new ExprGraph();
        int[] x = g.Inputs(0, plant.States);
        int[] rest = plant.Family is { } family ? g.Inline(family.Tape, x) : [.. plant.Equilibrium!.Select(g.Constant)];
        int[] away = [.. x.Select((entry, a) => g.Scale(1 / (radius * plant.Domain.HalfWidth(a)), g.Subtract(entry, rest[a])))];
        int t = g.Apply(Op.Min, g.Apply(Op.Max, g.Scale(1 / 3.0, g.Subtract(g.Constant(4), g.Dot(away, away))), g.Zero), g.One);
        Tape share = g.ToTape(x.Length, [g.Multiply(g.Multiply(t, t), g.Subtract(g.Constant(3), g.Scale(2, t)))]);
        Share = new("home_share", "The share of the quadratic that takes over near the equilibrium.", share);
    }

    public PolynomialModel Quadratic { get; }

    public double Radius { get; }

    /// <summary>From the inputs to the quadratic's share, which falls smoothly from 1 to 0.</summary>
    public Formula Share { get; }

    public double ShareAt(ReadOnlySpan<double> x)
    {
        double share = 0;
        Share.Kernel(in x[0], ref share);
        return share;
    }
}
