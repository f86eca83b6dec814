namespace HjbLearn.Problems;

/// <summary>Checks that the states which are said to be angles are, and fits the domain to them.</summary>
internal static class AngleChecks
{
    /// <summary>A side this share short of a turn is meant as one, as -3.14 to 3.14 is.</summary>
    private const double NearlyWhole = 1e-3;

    /// <summary>A guess this near the middle of the domain, in radians, may well be meant for it.</summary>
    private const double Near = 0.5;

    /// <summary>Returns the angles in rising order, but for those that are no state.</summary>
    public static int[] Indices(int[] angles, int states, List<string> mistakes)
    {
        mistakes.AddRange(angles.Where(axis => axis < 0 || axis >= states).Distinct().Select(axis =>
            $"WithAngles names the state {axis}, but the states are numbered from 0 to {states - 1}."));
        return [.. angles.Where(axis => axis >= 0 && axis < states).Distinct().Order()];
    }

    /// <summary>
    /// The same starts, written so that no equilibrium lies on the seam between two turns: a whole turn or more becomes the one
    /// about the equilibrium, and less is moved by whole turns to lie nearest it. With it comes a note on any change.
    /// </summary>
    /// <param name="domain">The domain as it was given.</param>
    /// <param name="angles">The angles.</param>
    /// <param name="rest">The equilibrium; null if none is known, and the middle of the domain then serves.</param>
    /// <param name="isGuess">Whether that is only a guess. The domain's own middle then serves too, if it is near.</param>
    /// <param name="names">Those of the states.</param>
    public static (Box Domain, string[] Notes) Centre(Box domain, int[] angles, double[]? rest, bool isGuess, Naming names)
    {
        double[] lower = [.. domain.Lower], upper = [.. domain.Upper];
        List<string> notes = [];
        foreach (int a in angles)
        {
            double middle = rest is not null && double.IsFinite(rest[a]) ? rest[a] : domain.Centre(a);
            double turns = Math.Tau * Math.Round((middle - domain.Centre(a)) / Math.Tau);
            middle = isGuess && Math.Abs(domain.Centre(a) + turns - middle) < Near ? domain.Centre(a) + turns : middle;
            (double low, double high) = domain.HalfWidth(a) >= (1 - NearlyWhole) * Math.PI
                ? (middle - Math.PI, middle + Math.PI)
                : (lower[a] + turns, upper[a] + turns);
            if (Math.Abs(low - lower[a]) + Math.Abs(high - upper[a]) > NearlyWhole * Math.Tau)
            {
                notes.Add($"The angle {names.State(a)} is taken from {Show.Number(low)} to {Show.Number(high)}, which " +
                    "holds the same starts.");
            }

            (lower[a], upper[a]) = (low, high);
        }

        return (new(lower, upper), [.. notes]);
    }

    /// <summary>Adds a mistake for each angle along which the problem does not repeat, over the domain as it was given.</summary>
    public static void Periodicity(
        Plant plant, Box given, Tape constraints, (double[] Lower, double[] Upper) bounds, List<string> mistakes)
    {
        foreach (int a in plant.Angles)
        {
            string name = plant.Names.State(a);
            string? part = Turns.FirstChange(plant, plant.Model, a, Math.Tau, given) is { } output
                ? output < plant.States ? $"dynamics component {output}"
                    : output > plant.States ? "the terminal cost"
                    : plant.HasRunningCost ? "the running cost" : "the state cost"
                : Turns.FirstChange(plant, ExponentScaling.Apply(constraints), a, Math.Tau, given) is { } i
                    ? $"constraint {i}"
                    : null;
            if (part is not null)
            {
                mistakes.Add($"{name} is an angle, but {part} is not periodic in it: a turn of 2π changes it. Write it with " +
                    $"Sin and Cos, as 2 * (1 - Cos(x[{a}])) stands for x[{a}] squared; or leave the state out of WithAngles.");
            }

            if (double.IsFinite(bounds.Lower[a]) || double.IsFinite(bounds.Upper[a]))
            {
                mistakes.Add($"{name} is an angle, and a bound on it is not periodic. Leave it out of WithAngles, or use a " +
                    $"constraint such as Cos(limit) - Cos(x[{a}]).");
            }
        }
    }

    /// <summary>Null unless the plant has both angles and a conserved quantity.</summary>
    public static string? Conserved(Plant plant) => plant.Angles.Length > 0 && plant.HasConservedStates
        ? "The plant conserves a quantity, and then only one family of equilibria is sought, so a turn of an angle would not " +
            "be free. Leave out WithAngles, or make the conserved quantity a parameter."
        : null;

    /// <summary>A function of the states, taken to its nearest <see cref="Turn"/>. It must then repeat with each angle.</summary>
    public static int OnAnyTurn(Plant plant, ExprGraph g, int function, string name, List<string> mistakes)
    {
        function = Wrapped(g, function, g[function].Op == Op.Atan2 ? 0 : Turn(plant, g, function));
        Tape tape = g.ToTape(plant.States + plant.Controls, [function]);
        bool Changes(int angle) => Turns.FirstChange(plant, tape, angle, Math.Tau, plant.Domain) is not null;
        mistakes.AddRange(plant.Angles.Where(Changes).Select(a =>
            $"{name} must be linear in the angle {plant.Names.State(a)}, or repeat with each turn of it. Write it so, or leave " +
            "that state out of WithAngles."));
        return function;
    }

    /// <summary>
    /// What a function that is itself an angle gains in a turn: a bearing, or one that is linear in an angle. Else 0.
    /// </summary>
    public static double Turn(Plant plant, ExprGraph g, int function) => g[function].Op == Op.Atan2 ? Math.Tau
        : Derivatives.Gradient(g, function, plant.States).Where((_, a) => plant.Angles.Contains(a))
            .Select(slope => g[slope] is { Op: Op.Constant } node ? Math.Tau * Math.Abs(node.Value) : 0)
            .Where(turn => turn > 0).DefaultIfEmpty().Min();

    /// <summary>A function less the nearest multiple of a turn, unless that is 0.</summary>
    public static int Wrapped(ExprGraph g, int function, double turn)
    {
        if (turn == 0)
            return function;
        int angle = g.Scale(Math.Tau / turn, function);
        return g.Scale(turn / Math.Tau, g.Apply(Op.Atan2, g.Apply(Op.Sin, angle), g.Apply(Op.Cos, angle)));
    }
}
