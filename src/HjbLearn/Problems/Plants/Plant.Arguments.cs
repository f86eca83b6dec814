namespace HjbLearn.Problems.Plants;

// The checks on the states and parameters that a user passes.
internal sealed partial class Plant
{
    /// <summary>See <see cref="Stepping.Preview"/>.</summary>
    public int Preview => Stepping?.Preview ?? 1;

    /// <summary>What a controller's step is given: the state, and then the parameters of each sample of the preview.</summary>
    public int StepInputs => DynamicStates + Preview * Parameters;

    /// <summary>Those numbers, for a point whose parameters stay as they are.</summary>
    public double[] Steady(double[] point) =>
        [.. point[..DynamicStates], .. Enumerable.Repeat(point[DynamicStates..], Preview).SelectMany(p => p)];

    /// <summary>Refuses a preview of the wrong length or outside the range, and allocates nothing otherwise.</summary>
    public void RequirePreview(ReadOnlySpan<double> p, string name)
    {
        if (Preview > 1 && p.Length != Preview * Parameters)
        {
            throw new ArgumentException(
                $"{name} must have {Preview * Parameters} entries, the {Parameters} parameters of each of {Preview} samples, " +
                $"but has {p.Length}. Give the present sample's first, and repeat the last that is known.",
                name);
        }

        for (int k = 0; k < Preview; k++)
            RequireParameters(Preview == 1 ? p : p.Slice(k * Parameters, Parameters), name);
    }

    /// <summary>Refuses parameters of the wrong length or outside their range, and allocates nothing otherwise.</summary>
    public void RequireParameters(ReadOnlySpan<double> p, string name)
    {
        if (p.Length != GivenParameters)
        {
            throw new ArgumentException(
                $"{name} must have {GivenParameters} entries, one for each parameter of the problem, but has {p.Length}.", name);
        }

        for (int i = 0, axis = DynamicStates; i < p.Length; i++, axis++)
        {
            double slack = ParameterSlack(axis);
            if (!(p[i] >= Domain.Lower[axis] - slack && p[i] <= Domain.Upper[axis] + slack))
            {
                throw new ArgumentOutOfRangeException(
                    name,
                    $"{name} must keep the parameters within their range, but {Names.Parameter(i)} = {Show.Exact(p[i])} " +
                    $"is outside {Show.Exact(Domain.Lower[axis])} to {Show.Exact(Domain.Upper[axis])}. " +
                    $"{(Angles.Length > 0 ? "Wrap it if it is an angle, and otherwise clamp it" : "Clamp it")}, or widen the " +
                    "box in WithParameters and learn again.");
            }
        }
    }

    /// <summary>Refuses anything but a finite state, followed by parameters within their range.</summary>
    public void RequirePoint(ReadOnlySpan<double> x, string name)
    {
        if (Parameters > 0 && x.Length != States)
        {
            throw new ArgumentException(
                $"{name} must have {States} entries, the {DynamicStates} states followed by {Appended}, but " +
                $"has {x.Length}. Append them{(HasClock ? "" : ", or fix them with At(p)")}.",
                name);
        }

        Guard.Vector(x, States, name);
        RequireAppended(x[DynamicStates..], name);
    }

    /// <summary>Refuses what follows the state in a point, unless it is the parameters and any time.</summary>
    public void RequireAppended(ReadOnlySpan<double> rest, string name)
    {
        RequireParameters(HasClock && rest.Length == Parameters ? rest[..^1] : rest, name);
        if (HasClock && !(rest.Length == Parameters && rest[^1] >= 0 && double.IsFinite(rest[^1])))
            throw new ArgumentOutOfRangeException(name, $"{name} must end with a time that is finite and not negative.");
    }

    private string Appended => !HasClock ? $"the {Parameters} parameters"
        : GivenParameters > 0 ? $"the {GivenParameters} parameters and the time"
        : "the time";

    /// <summary>How far rounding may put a parameter outside its range, as in lower + (upper - lower).</summary>
    public double ParameterSlack(int axis) => 1e-12 * Math.Max(Math.Abs(Domain.Lower[axis]), Math.Abs(Domain.Upper[axis]));
}
