namespace HjbLearn.Feedback.Plans;

/// <summary>
/// What a controller and its law's step agree on. The step goes from <see cref="Plant.StepInputs"/> and the memory, which it also
/// writes, to the control. Stored laws depend on this, so it must not change.
/// </summary>
/// <remarks>
/// The memory begins with the controls that were given, the last first, and then has its phase. The rest is the step's own.
/// </remarks>
internal static class ControllerMemory
{
    public const string StepName = "step";

    /// <summary>In the first phase a step only makes a plan for the next. The second, 0, stands for no plan.</summary>
    public const double Preparing = -1, Prepared = 1, Running = 2;

    /// <summary>The delay in samples. One that is a whole number of them but for round-off is that.</summary>
    public static double Delay(Plant plant) => Math.Round(plant.Stepping?.Delay / plant.SampleTime ?? 0, 9);

    /// <summary>How many numbers the controls take.</summary>
    public static int Remembered(Plant plant) => Math.Max(1, (int)Math.Ceiling(Delay(plant))) * plant.Controls;

    /// <summary>A point with the parameters and the time that a reset plans for.</summary>
    public static double[] Nominal(Plant plant) => plant.AtStart(plant.Domain.CentrePoint());

    /// <summary>The step that a law's program calls; null where it has none.</summary>
    public static Routine? StepOf(Routine program) =>
        program.Steps.Select(step => step.Callee).FirstOrDefault(callee => callee?.Name == StepName);

    /// <summary>
    /// From the state and the control that acts to a new memory. Where the state is finite, it has a plan for the middle of the
    /// parameters' range.
    /// </summary>
    public static Procedure Reset(Plant plant, Routine step)
    {
        (var code, int n) = (new Code("reset", "Begins a run, and makes its first plan."), plant.DynamicStates);
        (Cells x, Cells u) = (code.Input("x", n), code.Input("u", plant.Controls));
        (Cells memory, Cells point) =
            (code.Output("memory", step.Parameters[1].Length), code.Array("point", plant.Steady(Nominal(plant))));
        Clear(code, plant, memory, u);
        point[..n].Set(a => x[a]);
        using (code.If(code.All(n, a => x[a].IsFinite)))
        {
            memory[Remembered(plant)] = Preparing;
            code.Result("first", step, point, memory);
        }

        return code.Build();
    }

    /// <summary>The step of the states and any time, with its parameters fixed.</summary>
    /// <param name="step">The step.</param>
    /// <param name="inputs">What it is given, with any state.</param>
    /// <param name="plant">The plant that has those parameters.</param>
    public static Procedure At(Routine step, double[] inputs, Plant plant)
    {
        var code = new Code(StepName, step.Summary);
        (Cells x, Cells memory) = (code.Input("x", plant.States), code.Output("memory", step.Parameters[1].Length));
        (Cells u, Cells point) = (code.Output("u", step.Parameters[2].Length), code.Array("point", inputs));
        point[..plant.DynamicStates].Set(a => x[a]);
        point[(inputs.Length - plant.Parameters)..].Set(a => x[plant.DynamicStates + a]);
        code.Call(step, point, memory, u);
        return code.Build();
    }

    /// <summary>A memory with no plan, whose last controls are all one.</summary>
    public static void Clear(Code code, Plant plant, Cells memory, Cells control)
    {
        memory.Set(_ => 0);
        foreach (Whole i in code.Range(Remembered(plant) / plant.Controls))
            memory.Row(i, plant.Controls).Set(j => control[j]);
    }
}
