namespace HjbLearn.Formats.Laws;

/// <summary>
/// Gives a law of format 1 or 2 its program. Those files hold a model, a flag for a regulator, and the steps of any hold; the
/// rest of their control follows from the problem. Stored laws of each kind hold this to the controls that they had.
/// </summary>
internal static class EarlierFormats
{
    /// <summary>More than any hold or search has. They keep the sizes that follow from these numbers within bounds.</summary>
    private const int MaxProbes = 16, MaxRows = 20_000;

    /// <param name="root">The file.</param>
    /// <param name="hold">Its hold, if it has one.</param>
    /// <param name="problem">Its problem.</param>
    /// <param name="function">Its value function.</param>
    public static FeedbackLaw Law(Field root, Field? hold, ControlProblem problem, ValueFunction function)
    {
        (Plant plant, bool linear) = (problem.Plant, root["linear"].Flag());
        if (linear && plant.Equilibrium is null)
            throw root["linear"].Wrong("false for a problem without an equilibrium");
        if (hold is null != plant.SampleTime is null)
            throw root["hold"].Wrong("given with a sample time, and null without one");
        if (hold is { } field && Hold(field, plant) is var held)
        {
            Routine? costate = held.Probes > 0 ? CostateRoutine.Of(function.Model, plant.Reads) : null;
            Routine program =
                LawProgram.Write(plant, "The control for one hold.", (code, x, u) => held.Lower(code, x, u, costate));
            return new(problem, function, function.Model, program, held.Correction);
        }

        HamiltonianMinimiser minimiser = (linear ? HamiltonianMinimiser.Linearised(plant) : plant.Minimiser)
            .With(model => BarrierFunctions.Rows(plant, model));
        Routine policy = LawProgram.Policy(plant, CostateRoutine.Of(function.Model, plant.Reads), minimiser);
        return new(problem, function, function.Model, policy, correction: null);
    }

    private static HeldControl Hold(Field field, Plant plant)
    {
        (int n, int m, int probes) = (plant.States, plant.Controls, field["probes"].Whole(0, MaxProbes));
        ControlSearch? search = plant.Limits is null ? null : Search(field["search"], plant);
        int results = m + (search is null ? 0 : HeldControl.ModelLength(m));
        Tape? correction = field["correction"] is { IsNull: false } steps ? ProgramFormat.ReadTape(steps, n, 1) : null;
        return new(ProgramFormat.ReadTape(field, (1 + probes) * n, probes * n + results), probes, correction, search);
    }

    private static ControlSearch Search(Field field, Plant plant)
    {
        int m = plant.Controls, rows = field["rows"].Whole(0, MaxRows), hard = field["hardRows"].Whole(0, rows);
        Tape tape =
            ProgramFormat.ReadTape(field, 2 * m + hard + plant.States + HeldControl.ModelLength(m), 1 + (m + rows) * (1 + m));
        double[] units = [.. field["units"].Items(m).Select(item => item.Positive())];
        return new(plant, tape, hard, field["iterations"].Whole(1, ControlSearch.GeneralSteps), units);
    }
}
