namespace HjbLearn.Labelling.Sampled;

/// <summary>A plan as far as it was solved. Its arrays have its machine's <see cref="PlanLayout"/>.</summary>
internal sealed record SolvedPlan(
    PlanMachine Machine, double[] Plan, double[] Run, double Cost, double Violation, bool HasConverged)
{
    public int Stages => Machine.Layout.Stages;

    public bool KeepsLimits => Violation <= Limits.Tolerance / 2;

    public bool IsSound => HasConverged && KeepsLimits;

    /// <summary>The state and the control at the start of a stage, or at the end of the last.</summary>
    public double[] Point(int stage) => Run.AsSpan(Machine.Layout.PointAt(stage), Machine.Layout.Model.PointLength).ToArray();
}

/// <summary>Runs the procedures of a <see cref="PlanSolver"/> from C#, for one model and number of stages. Thread-safe.</summary>
internal sealed class PlanMachine
{
    /// <summary>A solve looks at its token after so many sweeps, and has so many such rounds.</summary>
    private const int Sweeps = 40, Rounds = 10;

    /// <summary>The stiffness that stands for a limit that binds, in a label's Hessian.</summary>
    private const double Rigid = 1e9;

    /// <summary>A Hessian that is flat along some control may need this much damping against round-off.</summary>
    private const double Flat = 1e-11;

    private readonly Runner _seed, _improve, _sweep;

    public PlanMachine(PlanLayout layout, PlanTail tail, PlanAccuracy accuracy)
    {
        var solver = new PlanSolver(Layout = layout, tail, accuracy);
        (_seed, _improve, _sweep) = (new(solver.Seed), new(solver.Improve(Sweeps)), new(solver.Sweep));
    }

    public PlanLayout Layout { get; }

    /// <summary>The plan of a guess, from a point with the last control.</summary>
    public double[] Seed(double[] start, Guess guess) => Call(_seed, [.. start, .. guess.Numbers], Layout.PlanLength);

    /// <summary>
    /// A plan with its first stages from one of another length or model. Finer segments share the multipliers of a coarser one.
    /// </summary>
    public double[] Overwrite(double[] plan, SolvedPlan from)
    {
        (PlanLayout other, int rows) = (from.Machine.Layout, Layout.Model.RowCount);
        (int first, double share) =
            (Layout.StageLength - rows * Layout.Model.Segments, (double)other.Model.Segments / Layout.Model.Segments);
        for (int k = 0; k < Math.Min(Layout.Stages, other.Stages); k++)
        {
            (int to, int at) = (Layout.StageAt(k), other.StageAt(k));
            Array.Copy(from.Plan, at, plan, to, first);
            for (int r = 0; r < rows * Layout.Model.Segments; r++)
                plan[to + first + r] = share * from.Plan[at + first + (int)(r / rows * share) * rows + r % rows];
        }

        if (Layout.Stages == other.Stages)
            plan[(int)Dial.Stiffness] = from.Plan[(int)Dial.Stiffness];
        from.Plan.AsSpan(PlanLayout.Dials..other.StageAt(0)).CopyTo(plan.AsSpan(PlanLayout.Dials));
        return plan;
    }

    public SolvedPlan Improve(double[] start, double[] plan, bool isFirstFree, CancellationToken cancellationToken)
    {
        plan[(int)Dial.IsFirstFree] = isFirstFree ? 1 : 0;
        (var room, int run) = (new double[_improve.Cells], start.Length + plan.Length);
        ((double[])[.. start, .. plan]).CopyTo(room, 0);
        Span<double> results = room.AsSpan(run + Layout.RunLength, PlanSolver.Results);
        for (int round = 0; round < Rounds && results[2] == 0 && double.IsFinite(results[0]); round++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            _improve.RunIn(room);
        }

        return new(this, room[start.Length..run], room[run..(run + Layout.RunLength)], results[0], results[1], results[2] > 0);
    }

    /// <summary>The gradient and the Hessian of the cost to go at a solved plan's start; null where it is no minimum.</summary>
    public double[]? Derivatives(SolvedPlan solved)
    {
        double[] plan = [.. solved.Plan];
        plan[(int)Dial.Bend] = Rigid / plan[(int)Dial.Stiffness];
        foreach (double damping in (double[])[0, Flat])
        {
            plan[(int)Dial.Damping] = damping;
            if (Call(_sweep, [.. solved.Run, .. plan], Layout.ValueLength) is var value && value.All(double.IsFinite))
                return value[1..];
        }

        return null;
    }

    /// <summary>Runs a procedure on its first arguments, and returns the next.</summary>
    private static double[] Call(Runner runner, double[] arguments, int length)
    {
        var room = new double[runner.Cells];
        arguments.CopyTo(room, 0);
        runner.RunIn(room);
        return room[arguments.Length..(arguments.Length + length)];
    }
}
