using System.Runtime.InteropServices;

namespace HjbLearn.Learning.Sampling;

/// <summary>Solves one start into its record. That depends on the arguments alone, so any thread or rank may do it.</summary>
internal static class Labeller
{
    /// <summary>
    /// About so many rough samples carry a fit from the start to the equilibrium. More slow it, for little gain.
    /// </summary>
    public const int RoughSamples = 5;

    /// <summary>
    /// These bound the error of a scheme of lower order, so the labels are far better than any fit in many states. They seldom
    /// take a finer mesh, and so cost a fraction of the solve.
    /// </summary>
    private static readonly Tolerances Rough = new(1e-3, 1e-2);

    /// <summary>The least way from one sample to the next, in half-widths.</summary>
    private const double Closest = 1e-3;

    /// <summary>The record, and the solution unless the start is rejected. Keeping its path changes no bit.</summary>
    public static (CheckpointRecord Record, Solution? Solution) Label(
        PontryaginSolver solver, SamplingSettings settings, Start start, bool keepPath, CancellationToken cancellationToken)
    {
        SearchResult found = solver.Search(
            start.State,
            Wants(start) | (keepPath || GoesAlong(settings, start) ? Wanted.Path : Wanted.Nothing),
            cancellationToken);
        return found.Solution is { } solution
            ? (Record(solver, settings, start, solution, cancellationToken) with { Guide = found.Guide }, solution)
            : (new(start.Index, null, new RejectedStart([.. start.State], found.Failure!.Reason)), null);
    }

    /// <summary>The record of a cheaper trajectory that an offer leads to; null if it leads to none.</summary>
    public static CheckpointRecord? Relabel(
        PontryaginSolver solver, SamplingSettings settings, Offer offer, CancellationToken cancellationToken) =>
        solver.TryUndercut(offer.Start.State, offer.Value, offer.Own, offer.Guides, Wants(offer.Start), cancellationToken)
            is { } solution
            ? Record(solver, settings, offer.Start, solution, cancellationToken) with { Guide = Guide.Of(solution.Path) }
            : null;

    private static Wanted Wants(Start start) => start.KeepHessian ? Wanted.Hessian : Wanted.Nothing;

    private static bool GoesAlong(SamplingSettings settings, Start start) =>
        start.Origin is null && (settings.SamplesAlong > 0 || settings.TakesRoughSamplesAlong);

    private static CheckpointRecord Record(
        PontryaginSolver solver, SamplingSettings settings, Start start, Solution solution, CancellationToken cancellationToken)
    {
        Plant plant = solver.Problem.Plant;
        Sample Kept(Sample whole) =>
            start.KeepHessian ? whole.WithDirections(settings.HessianDirections, plant) : whole.WithoutHessian();
        Sample sample = Kept(new(
            [.. start.State],
            solution.Value,
            ImmutableCollectionsMarshal.AsImmutableArray(solution.Gradient),
            ImmutableCollectionsMarshal.AsImmutableArray(solution.PackedHessian)));
        IEnumerable<TimedLabel> later = !GoesAlong(settings, start) ? []
            : settings.SamplesAlong is > 0 and int count
                ? Along(solver, solution.Path, count, start.KeepHessian, cancellationToken)
                : solver.LabelAlong(solution.Path, new(Closest, RoughSamples + 1), Rough, cancellationToken);
        Sample[] samples = [.. later.Select(label => Kept(Sample.Along(label, sample.Trajectory).On(plant.Turns)))];
        return new(start.Index, sample, null) { Along = samples };
    }

    /// <summary>At most so many labels, spread over a trajectory, that meet the solver's tolerance.</summary>
    private static IEnumerable<TimedLabel> Along(
        PontryaginSolver solver, MeshPath path, int count, bool hessians, CancellationToken cancellationToken)
    {
        // Some labels fail their check, so twice as many are asked for; but with many states each takes a finer mesh.
        const int ManyStates = 40;
        var density = new LabelDensity(Closest, (path.Model.States < ManyStates ? 2 : 1) * (count + 1));
        List<TimedLabel> labels =
            solver.LabelAlong(path, density, Tolerances.For(solver.Options.Tolerance, hessians), cancellationToken);
        return Enumerable.Range(1, labels.Count > 0 ? count : 0).Select(i => (int)((long)i * labels.Count / (count + 1)))
            .Distinct().Select(i => labels[i]);
    }
}
