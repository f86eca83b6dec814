using System.Runtime.InteropServices;

namespace HjbLearn.Learning.Sampling;

/// <summary>Solves one start into its record. That depends on the arguments alone, so any thread or rank may do it.</summary>
internal static class Labeller
{
    /// <summary>The record, and the solution unless the start is rejected. Keeping its path changes no bit.</summary>
    public static (CheckpointRecord Record, Solution? Solution) Label(
        PontryaginSolver solver, SamplingSettings settings, Start start, bool keepPath, CancellationToken cancellationToken)
    {
        int along = start.Origin is null ? settings.SamplesAlong : 0;
        Wanted wanted =
            (start.KeepHessian ? Wanted.Hessian : Wanted.Nothing) | (along > 0 || keepPath ? Wanted.Path : Wanted.Nothing);
        if (solver.TrySolve(start.State, wanted, out SolveFailure? failure, cancellationToken) is not { } solution)
            return (new(start.Index, null, new RejectedStart([.. start.State], failure!.Reason)), null);

        var sample = new Sample(
            [.. start.State],
            solution.Value,
            ImmutableCollectionsMarshal.AsImmutableArray(solution.Gradient),
            start.KeepHessian ? ImmutableCollectionsMarshal.AsImmutableArray(solution.PackedHessian) : []);
        Sample[] later = along > 0 ? Along(solver, sample, solution.Path, along, cancellationToken) : [];
        return (new(start.Index, sample, null) { Along = later }, solution);
    }

    /// <summary>At most so many samples, spread over a trajectory.</summary>
    private static Sample[] Along(
        PontryaginSolver solver, Sample start, MeshPath path, int count, CancellationToken cancellationToken)
    {
        const int ToChooseFrom = 2;
        const double Closest = 1e-3;
        var density = new LabelDensity(Closest, ToChooseFrom * (count + 1));
        bool hessians = !start.PackedHessian.IsEmpty;
        List<TimedLabel> labels =
            solver.LabelAlong(path, density, Tolerances.For(solver.Options.Tolerance, hessians), cancellationToken);
        return [.. Enumerable.Range(1, labels.Count > 0 ? count : 0).Select(i => (int)((long)i * labels.Count / (count + 1)))
            .Distinct()
            .Select(i => Sample.Along(labels[i], start.Trajectory).On(solver.Problem.Plant.Turns))
            .Select(sample => hessians ? sample : sample.WithoutHessian())];
    }
}
