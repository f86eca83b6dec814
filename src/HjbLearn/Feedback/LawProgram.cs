namespace HjbLearn.Feedback;

/// <summary>
/// Puts a law's program together: a routine from the state, followed by any parameters, to the control. Where there is none, some
/// control is not finite.
/// </summary>
internal static class LawProgram
{
    /// <param name="plant">The plant.</param>
    /// <param name="guidance">What the law reads of its model.</param>
    /// <param name="ahead">Null for the policy alone, which under a hold is the discrete regulator.</param>
    public static Procedure Of(Plant plant, Guidance guidance, LookAheadPlan? ahead) =>
        ahead is not null ? LookAhead.For(plant, ahead, guidance)
        : plant.SampleTime is null ? Policy(plant, guidance.Costate, guidance.Minimiser)
        : Write(plant, "The discrete regulator.", (code, x, u) =>
        {
            Cells local = code.Result("local", guidance.Local, x);
            for (int j = 0; j < plant.Controls; j++)
                u[j] = Real.Clamp(local[j], plant.Lower[j], plant.Upper[j]);
        });

    /// <summary>
    /// The program of a law that plans: the first step of a controller whose last controls were the trim. Its parameters stay as
    /// they are.
    /// </summary>
    public static Procedure FirstSample(Plant plant, Routine step) => Write(plant, "The first sample of a run.", (code, x, u) =>
    {
        Cells memory = code.Array("memory", step.Parameters[1].Length);
        ControllerMemory.Clear(code, plant, memory, code.Array("trim", plant.Clip(plant.Trim)));
        (Cells inputs, int n) = (code.Array("inputs", plant.StepInputs), plant.DynamicStates);
        inputs[..n].Set(a => x[a]);
        foreach (Whole k in code.Loop(0, plant.Parameters > 0 ? plant.Preview : 0))
            inputs[n..].Row(k, plant.Parameters).Set(i => x[n + i]);
        code.Call(step, inputs, memory, u);
    });

    /// <summary>The control that a minimiser gives at a costate.</summary>
    public static Procedure Policy(Plant plant, Routine costate, HamiltonianMinimiser minimiser) => Write(
        plant, "The control that minimises the Hamiltonian at the gradient of V.",
        (code, x, u) => code.Call(minimiser.Routine, x, code.Result("costate", costate, x), u));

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
        (int[] given, int n) = (graph.Inputs(0, plant.States), plant.DynamicStates);
        Tape point = graph.ToTape(plant.States, [.. given[..n], .. p.ToArray().Select(graph.Constant), .. given[n..]]);
        var fix = new Formula("fix", "The state, followed by the parameters.", point);
        Routine whole = policy.IsSmooth && !plant.HasClock ? With(program, policy, plant) : program;
        return Rewriting.FoldConstants(
            Write(plant, program.Summary, (code, x, u) => code.Call(whole, code.Result("point", fix, x), u)));
    }

    /// <summary>The program with its costates read from another model.</summary>
    public static Routine With(Routine program, IValueModel policy, Plant plant) =>
        program.Routines().Find(CostateRoutine.Is) is { } old
            ? Rewriting.Replace(program, CostateRoutine.Like(old, policy, plant))
            : program;

    public static Procedure Write(Plant plant, string summary, Action<Code, Cells, Cells> write)
    {
        var code = new Code("law", summary);
        write(code, code.Input("x", plant.States), code.Output("u", plant.Controls));
        return code.Build();
    }
}
