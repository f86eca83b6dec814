namespace HjbLearn.Problems;

/// <summary>Finds the states that only record what the others do, as a distance records a speed.</summary>
internal static class FreeStates
{
    /// <summary>
    /// Those that no cost, limit or invariant reads, and no rate but that of another such state, in rising order. One that feeds
    /// back on itself is not among them, since it could grow exponentially. None is free where all would be.
    /// </summary>
    /// <param name="model">From the states and the controls to the rates and the two costs.</param>
    /// <param name="bounds">Those of the states.</param>
    /// <param name="others">The constraints and the invariants.</param>
    public static int[] Of(Tape model, (double[] Lower, double[] Upper) bounds, params Tape?[] others)
    {
        int n = bounds.Lower.Length;
        HashSet<int> free = [];
        int[] open =
            [.. Enumerable.Range(0, n).Where(a => double.IsInfinity(bounds.Lower[a]) && double.IsInfinity(bounds.Upper[a]))
            .Except(others.OfType<Tape>().SelectMany(tape => Read(tape, tape.Outputs)))];
        for (int before = -1; free.Count > before;)
        {
            before = free.Count;
            free.UnionWith([.. open.Except(Read(model, model.Outputs.Where((_, output) => !free.Contains(output))))]);
        }

        return free.Count < n ? [.. free.Order()] : [];
    }

    /// <summary>An equilibrium, as a function of the parameters, with each free state in the middle of the domain.</summary>
    public static Tape Centred(Plant plant, Tape rest)
    {
        var g = new ExprGraph();
        return plant.FreeAxes.Length == 0 ? rest : g.ToTape(rest.InputCount, [.. g.Inline(rest, g.Inputs(0, rest.InputCount))
            .Select((entry, a) => plant.FreeAxes.Contains(a) ? g.Constant(plant.Domain.Centre(a)) : entry)]);
    }

    /// <summary>What a law's report says of them; nothing where there are none.</summary>
    public static string[] Notes(int[] free, Naming names) => free.Length == 0 ? [] :
    [
        $"No cost or limit depends on {names.Where(free[^1] + 1, free.Contains)}, so the law ignores " +
        $"{(free.Length == 1 ? "it and lets it" : "them and lets them")} drift.",
    ];

    private static IEnumerable<int> Read(Tape tape, IEnumerable<int> roots) =>
        tape.Nodes.Zip(tape.StepsBehind(roots)).Where(step => step is { First.Op: Op.Input, Second: true })
            .Select(step => step.First.A);
}
