namespace HjbLearn.Pontryagin.Search;

/// <summary>Gathers the evidence of a solve's failed attempts, and names a cause where that establishes one.</summary>
internal sealed class Diagnosis(ScaledModel model)
{
    /// <summary>A path that ran this many units out was running away, and crossed any singular point only by the way.</summary>
    private const double Runaway = 100;

    /// <summary>A start that passes a limit by less than this distance is on it, but for rounding.</summary>
    private const double OnLimit = 1e-9;

    private readonly List<MeshPath> _failures = [];
    private Candidate? _unrefined;
    private double? _conjugateTime;
    private string? _exhaustion;
    private (int Limit, double Excess)? _passed;

    /// <summary>Whether every minimum that was refined passes a limit.</summary>
    public bool IsBeyondLimits => _passed is not null && _unrefined is null;

    /// <summary>Why a start cannot be solved, where the model at the start itself shows it.</summary>
    public static SolveFailure? OfStart(ScaledModel model, double[] start)
    {
        var worst = model.Plant.Limits?.Worst([.. model.Plant.Unscale(start), .. model.Plant.Trim], statesOnly: true);
        if (worst is { Value: > OnLimit, Limit: int limit })
        {
            return new(
                SolveFailureKind.BeyondLimits,
                $"{Limits.CannotBeKept} It is outside {model.Plant.Limits!.Names[limit]} already.");
        }

        Span<double> jet = model.JetLength <= 1024 ? stackalloc double[model.JetLength] : new double[model.JetLength];
        model.Jet(in start[0], ref jet[0]);
        int undefined = 0;
        while (undefined < jet.Length && double.IsFinite(jet[undefined]))
            undefined++;
        bool mayHaveKink = model.IsSmoothable || model.KinkCount > 0;
        if (undefined == jet.Length && !(mayHaveKink && Differentiability.FailsAt(model.Plant, model.Plant.Unscale(start))))
            return null;

        string what = model.Plant.DescribeSingularity(model.Plant.Unscale(start));
        return undefined <= model.States
            ? new(SolveFailureKind.UndefinedModel, $"The {(undefined < model.States ? "dynamics are" : "state cost is")} not " +
                $"finite at the start: {what}. Shrink the domain to where the model is defined.")
            : new(SolveFailureKind.NotDifferentiable, $"The model is not differentiable at the start: {what}. {Smooth}");
    }

    /// <summary>
    /// Why an endless path from a start has nowhere to end: its parameters lie between those that were checked.
    /// </summary>
    public static SolveFailure? OfTargets(ScaledModel model, double[] start, SteadyStates targets) =>
        model.IsInfinite && targets.Found is [{ Regulator: null }, ..]
            ? new(SolveFailureKind.NoConvergence, "The plant has no regulator with these parameters. " +
                string.Join(' ', model.Plant.OperatingPointAt(model.Plant.Unscale(start)).Obstacles))
            : null;

    private static string Smooth =>
        "Keep the domain away from that point, or smooth the model there, as Sqrt(x * x + 1e-6) smooths Abs(x).";

    /// <summary>
    /// Notes a descent that ended at no minimum. Rounding, too, can make a Riccati solution blow up; so that counts only where
    /// the cost has gone below 0.
    /// </summary>
    public void Failed(MeshPath path, double? conjugateTime)
    {
        _failures.Add(path);
        if (conjugateTime is not null && new Merit(model).Measure(path).Cost <= 0)
            _conjugateTime ??= conjugateTime;
    }

    public void Unrefined(Candidate minimum) => _unrefined = _unrefined?.Cost <= minimum.Cost ? _unrefined : minimum;

    public void Passed(int limit, double excess) => _passed = _passed?.Excess <= excess ? _passed : (limit, excess);

    public void Exhausted(string how) => _exhaustion = how;

    public SolveFailure Conclude(double[] start, Guesses guesses)
    {
        if (_unrefined is not null)
        {
            string finding = $"A trajectory that costs about {Show.Number(_unrefined.Cost)} was found, but not to the tolerance.";
            if (model.Branches?.IsAstray(_unrefined.Path) == true)
            {
                return new(SolveFailureKind.AmbiguousControl, $"{finding} The Hamiltonian has several minima along it, and " +
                    "the best control seems to chatter between them. Narrow the control bounds, or raise the control cost.");
            }

            return Singularity(_unrefined.Path, kinks: true) is { } meeting
                ? meeting with { Reason = $"{finding} {meeting.Reason} A looser tolerance may serve too." }
                : Unexplained(finding, "Loosen the tolerance, raise the control cost, or smooth the model.");
        }

        if (_passed is var (limit, excess))
        {
            return new(SolveFailureKind.BeyondLimits, $"{Limits.CannotBeKept} The best trajectory found passes " +
                $"{model.Plant.Limits!.Names[limit]} by {Show.Scientific(excess)} of a half-width.");
        }

        if (_conjugateTime is null && _failures.Count > 0 && guesses.Escape(start) is var (time, states))
        {
            return new(SolveFailureKind.Escape, $"The state escapes to infinity in {states}, by t = {Show.Number(time)}, under " +
                "every control tried. Shrink the domain or the horizon, widen the control bounds, or add an actuator.");
        }

        // One descent may stray to a singular point that the optimum keeps clear of. A kink stops none, since it is smoothed.
        SolveFailure[] singular = [.. _failures.Where(path => path.Amplitude() < Runaway || _conjugateTime is null)
            .Select(path => Singularity(path, kinks: false)).OfType<SolveFailure>()];
        if (2 * singular.Length > _failures.Count)
            return singular[0];
        if (_conjugateTime is { } conjugate)
        {
            return new(SolveFailureKind.ConjugatePoint, $"There is a conjugate point near t = {Show.Number(conjugate)}: the " +
                "Riccati solution blows up, so the trajectory is no minimum, and no descent led to one. The cost may have no " +
                "lower bound. Shorten the horizon, raise the control cost, or make the state cost bounded below.");
        }

        return Unexplained(
            $"No guess led to a minimum{(model.IsInfinite ? " that ends at the equilibrium" : "")}.",
            model.IsBounded ? "Shrink the domain, widen the control bounds, or raise the control cost."
                : "Shrink the domain, or raise the control cost.");
    }

    private SolveFailure Unexplained(string finding, string remedy) => new(SolveFailureKind.NoConvergence, _exhaustion is null
        ? $"{finding} {remedy}"
        : $"{finding} The solve stopped because {_exhaustion}. Raise that limit, loosen the tolerance, or shorten the horizon.");

    private SolveFailure? Singularity(MeshPath path, bool kinks)
    {
        double[][] points = [.. Enumerable.Range(0, path.StageCount + 1)
            .Select(i => (double[])[.. model.Plant.Unscale(path.Point(i)), .. model.Plant.Trim])];
        return Singularities.Along(model.Plant.Model, points, kinks) is var (op, point)
            ? new(SolveFailureKind.NotDifferentiable, $"The trajectory runs into a point where {op} has no derivative, " +
                $"near x = {Show.Vector(point.AsSpan(0, model.States))}. {Smooth}")
            : null;
    }
}
