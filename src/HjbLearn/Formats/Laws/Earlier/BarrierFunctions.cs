namespace HjbLearn.Formats.Laws.Earlier;

/// <summary>
/// A function ψ of the state that a control can steer directly. Keeping dψ/dt ≤ -αψ keeps it from turning positive.
/// </summary>
/// <param name="Function">
/// ψ, and then what stands for it in αψ. Beyond the limit that is less where the controls' hold on ψ fades: to insist there would
/// pin the state where the hold is 0, as at rest outside an ellipse of position and speed.
/// </param>
/// <param name="Rate">α.</param>
/// <param name="Rank">
/// The lower prevails in a conflict: the limits that a control steers directly, then stopping distances, then the rest by their
/// relative degree. So the way back from beyond one limit does not lead through another.
/// </param>
internal sealed record Barrier(Tape Function, double Rate, int Rank);

/// <summary>
/// The control barrier functions (Ames et al., 2019) by which an unheld law of format 2 keeps limits on the state.
/// </summary>
/// <remarks>
/// A limit c whose r-th derivative in time is the first that a control enters has ψ = (1 + D/α)ʳ⁻¹c, where D is that derivative
/// (Xiao and Belta, 2019). With r = 2 a bounded control must also begin to brake in time, so there is a second function: c plus
/// the stopping distance. The value function anticipates the limits, so α is high, and these act only at the last moment.
/// </remarks>
internal static class BarrierFunctions
{
    /// <summary>α, beside the rate at which a typical control moves a limit across its scale.</summary>
    private const double Haste = 20;

    /// <summary>
    /// The stopping distance counts on this share of the braking at hand. That is taken as at least the second share of the
    /// typical, so that a place without any does not forbid all motion; and as at most the third multiple, for a control without
    /// a bound.
    /// </summary>
    private const double Reserve = 0.95, LeastBraking = 0.5, MostBraking = 200;

    /// <summary>The rows dψ/dt + αψ of all of a plant's limits of the state, in their order of priority.</summary>
    public static int[] Rows(Plant plant, PlantGraph model)
    {
        ExprGraph g = model.Graph;
        int Row(int[] psi, double rate) =>
            g.Add(g.Dot(Derivatives.Gradient(g, psi[0], plant.States), model.Dynamics), g.Scale(rate, psi[1]));
        return [.. (plant.Limits?.ReadsControl ?? []).Select((readsControl, i) => readsControl ? null : LimitChain.Of(plant, i))
            .OfType<LimitChain>().SelectMany(chain => Of(plant, chain)).OrderBy(barrier => barrier.Rank)
            .Select(barrier => Row(g.Inline(barrier.Function, g.Inputs(0, plant.States)), barrier.Rate))];
    }

    private static Barrier[] Of(Plant plant, LimitChain chain)
    {
        (ExprGraph g, int all, int[] resting, double typical) = (chain.Model.Graph, plant.States, chain.Resting, chain.Typical);
        double alpha = Haste * Math.Pow(typical, 1.0 / chain.Degree);
        int[] leads = [.. chain.Links];
        for (int k = 1; k < chain.Degree; k++)
            leads = [.. leads.Zip(leads[1..], (value, slope) => g.Add(value, g.Scale(1 / alpha, slope)))];
        int[] grips =
            [.. chain.Holds.Select((hold, j) => plant.IsFixed(j) ? g.Zero : g.Scale(plant.Push(j), chain.With(hold, resting)))];
        int grip = g.Dot(grips, grips);
        double[] gripSizes = chain.Sizes(grip);
        int faded = g.InputsOf(grip).Any() && gripSizes[gripSizes.Length / 2] is > 0 and var median
            ? g.Apply(Op.Max, g.Zero, g.Subtract(g.One, g.Scale(1 / median, grip)))
            : g.Zero;
        int Demand(int function) => g.Subtract(function, g.Multiply(faded, g.Apply(Op.Max, function, g.Zero)));
        Barrier Guard(int function, int rank) => new(g.ToTape(all, [function, Demand(function)]), alpha, rank);
        if (chain.Degree != 2)
            return [Guard(leads[0], chain.Degree)];

        // Each control brakes at the bound that the sign of its hold picks.
        int Bound(double bound, int j, int side) =>
            double.IsFinite(bound) ? g.Constant(bound) : g.Add(resting[j], g.Constant(side * MostBraking * plant.Push(j)));
        int[] hardest = [.. chain.Holds.Select((hold, j) => hold == g.Zero ? resting[j]
            : g.Apply(Op.Select, chain.With(hold, resting), Bound(plant.Lower[j], j, -1), Bound(plant.Upper[j], j, 1)))];
        int braking = g.Negate(chain.With(chain.Rate, plant.Limits!.Retract(g, g.Inputs(0, all), resting, hardest)));
        double[] found = chain.Sizes(g.Apply(Op.Max, braking, g.Zero));
        double most = MostBraking * typical;
        double least = Math.Clamp(LeastBraking * found[found.Length / 2], typical / MostBraking, most);
        int stop = g.Add(chain.Links[0], StoppingDistance(plant, g, chain.Links[1], braking, least, most));
        return [Guard(stop, rank: 2), Guard(leads[0], rank: 3)];
    }

    /// <summary>
    /// The integral of s / b(s) over the speeds s from 0 to the present one, by Gauss's rule of two points. The braking b is
    /// taken as linear in s, since what drag adds to it is lost on the way.
    /// </summary>
    private static int StoppingDistance(Plant plant, ExprGraph g, int rate, int braking, double least, double most)
    {
        const double Tiny = 1e-15;
        int[] Slopes(int node) =>
            [.. Derivatives.Gradient(g, node, plant.DynamicStates).Select((slope, a) => g.Scale(plant.Units[a], slope))];
        int[] faster = Slopes(rate);
        int speed = g.Apply(Op.Max, rate, g.Zero), norm = g.Apply(Op.Max, g.Dot(faster, faster), g.Constant(Tiny * least));
        int drag = g.Multiply(speed, g.Apply(Op.Max, g.Divide(g.Dot(Slopes(braking), faster), norm), g.Zero));
        int Term(double node) => g.Divide(g.Constant(node), g.Apply(
            Op.Min, g.Apply(Op.Max, g.Subtract(braking, g.Scale(1 - node, drag)), g.Constant(least)), g.Constant(most)));
        double offset = 0.5 / Math.Sqrt(3);
        return g.Multiply(g.Scale(0.5 / Reserve, g.Multiply(speed, speed)), g.Add(Term(0.5 - offset), Term(0.5 + offset)));
    }
}
