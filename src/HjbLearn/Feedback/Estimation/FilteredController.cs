namespace HjbLearn.Feedback.Estimation;

/// <summary>
/// Puts a filter before a law. What the two agree on is here; stored filters depend on it, so it must not change.
/// </summary>
/// <remarks>
/// A filter goes from the readings and what follows the state in <see cref="Plant.StepInputs"/>, to its memory, which it also
/// reads. That begins with the law's inputs, then the last control, and then 0 until its first sample. The law's memory follows.
/// </remarks>
internal static class FilteredController
{
    public static int Inputs(Plant plant) => plant.Sensing!.Count + plant.StepInputs - plant.DynamicStates;

    /// <summary>The length of the part of a filter's memory that is agreed on.</summary>
    public static int Shared(Plant plant) => plant.StepInputs + plant.Controls + 1;

    /// <summary>The routines of the whole controller.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="filter">Its filter.</param>
    /// <param name="law">Those of its law alone.</param>
    public static ControllerRoutines Of(Plant plant, Routine filter, ControllerRoutines law)
    {
        (int n, int m, int own) = (plant.DynamicStates, plant.Controls, filter.Parameters[1].Length);
        var step = new Code("filtered_step", "One sample: it estimates the state, and gives the law's control there.");
        (Cells given, Cells memory) = (step.Input("y", Inputs(plant)), step.Output("memory", own + law.Memory));
        (Cells u, Cells point) = (step.Output("u", m), step.Array("point", law.Inputs));
        step.Call(filter, given, memory[..own]);
        point.Set(a => memory[a]);
        step.Call(law.Step, law.Reset is null ? [point, u] : [point, memory[own..], u]);
        using (step.If(step.All(m, j => u[j].IsFinite)))
            memory.Slice(plant.StepInputs, m).Set(j => u[j]);

        var reset = new Code("filtered_reset", "Begins a run, from a guess of the state.");
        (Cells x, Cells acting) = (reset.Input("x", n), reset.Input("u", m));
        Cells cleared = reset.Output("memory", own + law.Memory);
        cleared[..own].Set(_ => 0);
        foreach ((int a, double middle) in plant.Domain.CentrePoint().Index())
            cleared[a] = a < n ? Real.Choose(x[a].IsFinite, x[a], middle) : middle;
        cleared.Slice(plant.StepInputs, m).Set(j => acting[j]);
        if (law.Reset is not null)
            reset.Call(law.Reset, x, acting, cleared[own..]);
        return new(step.Build(), reset.Build());
    }
}
