namespace HjbLearn.Pontryagin.Search;

/// <summary>Gathers the evidence of a solve's failed attempts, and names the likeliest cause.</summary>
internal sealed class Diagnosis(ScaledModel model)
{
    /// <summary>A path that ran this many units out was running away, and crossed any singular point only by the way.</summary>
    private const double Runaway = 100;

    private MeshPath? _evidence, _latest;
    private double? _conjugateTime;
    private string? _exhaustion;

    /// <summary>Why a start cannot be solved, where the model at the start itself shows it.</summary>
    public static SolveFailure? OfStart(ScaledModel model, double[] start)
    {
        Span<double> jet = model.JetLength <= 1024 ? stackalloc double[model.JetLength] : new double[model.JetLength];
        model.Jet(in start[0], ref jet[0]);
        int undefined = 0;
        while (undefined < jet.Length && double.IsFinite(jet[undefined]))
            undefined++;
        if (undefined == jet.Length && !((model.IsSmoothable || model.KinkCount > 0) && Differentiability.FailsAt(model.Plant, model.Plant.Unscale(start))))
            return null;

        string what = model.Plant.DescribeSingularity(model.Plant.Unscale(start));
        return undefined <= model.States
            ? new(SolveFailureKind.UndefinedModel, $"The {(undefined < model.States ? "dynamics are" : "state cost is")} not " +
                $"finite at the start: {what}. Shrink the domain to where the model is defined.")
            : new(SolveFailureKind.NotDifferentiable, $"The model is not differentiable at the start: {what}. {Smooth}");
    }

    private static string Smooth =>
        "Keep the domain away from that point, or smooth the model there, as Sqrt(x * x + 1e-6) smooths Abs(x).";

    /// <summary>Notes the path in hand, which is the evidence if the budget runs out before any attempt has failed.</summary>
    public void Trying(MeshPath path) => _latest = path;

    public void Failed(MeshPath path, double? conjugateTime) =>
        (_evidence, _conjugateTime) = (_evidence ?? path, _conjugateTime ?? conjugateTime);

    public void Exhausted(string how) => (_exhaustion, _evidence) = (how, _evidence ?? _latest);

    public SolveFailure Conclude(double[] start, Guesses guesses)
    {
        double[][] points = _evidence is null ? [] :
            [.. Enumerable.Range(0, _evidence.StageCount + 1)
                .Select(i => (double[])[.. model.Plant.Unscale(_evidence.Point(i)), .. model.Plant.Trim])];
        if (_conjugateTime is null && guesses.EscapeTime(start) is { } time)
        {
            return new(SolveFailureKind.Escape, $"The state escapes to infinity, by t = {Show.Number(time)}, under every " +
                "control tried. Shrink the domain or the horizon, widen the control bounds, or add an actuator.");
        }

        if (Singularities.Along(model.Plant.Model, points) is var (op, point)
            && !(_conjugateTime is not null && _evidence!.Amplitude() > Runaway))
        {
            return new(SolveFailureKind.NotDifferentiable, $"The trajectory runs into a point where {op} has no derivative, " +
                $"near x = {Show.Vector(point.AsSpan(0, model.States))}. {Smooth}");
        }

        if (_conjugateTime is { } conjugate)
        {
            return new(SolveFailureKind.ConjugatePoint, $"There is a conjugate point near t = {Show.Number(conjugate)}: the " +
                "Riccati solution blows up, so the trajectory is no minimum, and no descent led to one. The cost may have no " +
                "lower bound. Shorten the horizon, raise the control cost, or make the state cost bounded below.");
        }

        return new(SolveFailureKind.NoConvergence, _exhaustion is not null
            ? $"The solve stopped because {_exhaustion}. Raise that limit, loosen the tolerance, or shorten the horizon."
            : "No guess led to a minimum within the tolerance" + (model.IsInfinite ? " that ends at the equilibrium" : "") +
                ". The start may be beyond what the controls can recover. Shrink the domain, widen the control bounds, or " +
                "loosen the tolerance.");
    }
}
