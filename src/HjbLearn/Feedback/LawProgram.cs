namespace HjbLearn.Feedback;

/// <summary>
/// Puts a law's program together: a routine from the state, followed by any parameters, to the control. Where there is none, some
/// control is not finite.
/// </summary>
internal static class LawProgram
{
    /// <summary>The control that a minimiser gives at a model's costate.</summary>
    public static Procedure Continuous(Plant plant, IValueModel policy, HamiltonianMinimiser minimiser) => Write(
        plant, "The control that minimises the Hamiltonian at the gradient of V.",
        (code, x, u) => code.Call(minimiser.Routine, x, code.Result("costate", CostateRoutine.Of(policy, plant.Reads), x), u));

    public static Procedure Held(Plant plant, IValueModel policy, HeldControl hold) => Write(
        plant, hold.Probes > 0 ? "The control that minimises a hold's cost plus V at its end." : "The discrete regulator.",
        (code, x, u) => hold.Lower(code, x, u, hold.Probes > 0 ? CostateRoutine.Of(policy, plant.Reads) : null));

    /// <summary>
    /// The program of the states alone, which is the same with its parameters folded in as constants. A polynomial's tables are
    /// beyond folding, so a smooth model gives way to its section, which has far fewer terms.
    /// </summary>
    /// <param name="program">That of the law with parameters.</param>
    /// <param name="p">Their values.</param>
    /// <param name="plant">The plant that has those.</param>
    /// <param name="policy">The law's model there.</param>
    public static Routine At(Routine program, ReadOnlySpan<double> p, Plant plant, IValueModel policy)
    {
        var graph = new ExprGraph();
        Tape point = graph.ToTape(plant.States, [.. graph.Inputs(0, plant.States), .. p.ToArray().Select(graph.Constant)]);
        var fix = new Formula("fix", "The state, followed by the parameters.", point);
        Routine whole = policy.IsSmooth ? With(program, policy, plant) : program;
        return Rewriting.FoldConstants(
            Write(plant, program.Summary, (code, x, u) => code.Call(whole, code.Result("point", fix, x), u)));
    }

    /// <summary>The program with its costates read from another model.</summary>
    public static Routine With(Routine program, IValueModel policy, Plant plant) =>
        program.Routines().Find(routine => routine.Name == CostateRoutine.Name) is { } old
            ? Rewriting.Replace(program, CostateRoutine.Of(policy, plant.Reads, idle: old.Parameters[0].Length - plant.States))
            : program;

    private static Procedure Write(Plant plant, string summary, Action<Code, Cells, Cells> write)
    {
        var code = new Code("law", summary);
        write(code, code.Input("x", plant.States), code.Output("u", plant.Controls));
        return code.Build();
    }
}
