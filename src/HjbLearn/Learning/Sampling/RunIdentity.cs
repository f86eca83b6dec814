using System.Globalization;

namespace HjbLearn.Learning.Sampling;

/// <summary>
/// What a checkpoint must share with a run to serve it. The number of starts is no part of it, so a run can be extended.
/// Nor is the sample time, where no label depends on it.
/// </summary>
internal static class RunIdentity
{
    public static (string Name, string Value)[] Of(Plant problem, SamplingSettings settings) =>
    [
        ("problem's model (a hash of its dynamics and costs)", Hash(problem.Written)),
        ("problem's control cost", problem.HasRunningCost ? "in the running cost" : Text(problem.ControlCost)),
        ("problem's horizon", Text(problem.Horizon)),
        ("problem's domain", $"{Text([.. problem.Domain.Lower])} to {Text([.. problem.Domain.Upper])}"),
        ("problem's control bounds", $"{Text(problem.Lower)} to {Text(problem.Upper)}"),
        ("problem's equilibrium", problem.Equilibrium is { } state ? $"{Text(state)} with {Text(problem.Trim)}" : "none"),
        ("seed", Text(settings.Seed)),
        ("Hessian fraction", Text(settings.HessianFraction)),
        ("solver's tolerance", Text(settings.Solver.Tolerance)),
        ("solver's step limit", Text(settings.Solver.MaxSteps)),
        ("solver's search", settings.Solver.Search.ToString()),
        .. problem.Limits is not { } limits ? [] : new[]
        {
            ("problem's limits (its state bounds, and a hash of its constraints)",
                $"{Text(limits.Lower)} to {Text(limits.Upper)}, {Hash(limits.Constraints)}"),
        },
        .. problem.HasClock ? new[] { ("problem's kind of horizon", "a deadline") } : [],
        .. problem.Ends is { } ends ? new[] { ("problem's terminal constraint (a hash of it)", Hash(ends)) } : [],
        .. problem.Discount == 0 ? [] : new[] { ("problem's discount", Text(problem.Discount)) },
        .. problem.Invariants is { } kept ? new[] { ("problem's invariants (a hash of them)", Hash(kept)) } : [],
        .. problem.Stepping is not { } stepping ? [] : new[]
        {
            ("problem's samples (their length, their kind, and the cost and the bounds of a move)",
                $"{Text(problem.SampleTime!.Value)}, {(stepping.IsDiscrete ? "steps" : "holds")}, " +
                $"{Text(stepping.MoveCost ?? [])}, " +
                $"{Text([.. stepping.MoveBounds?.Lower ?? [], .. stepping.MoveBounds?.Upper ?? []])}"),
        },
        .. settings.SamplesAlong is > 0 and int along ? new[] { ("number of samples along a trajectory", Text(along)) } : [],
        .. settings.Starts is { } starts ? new[] { ("source of starts", starts.Identity) } : [],
        .. settings.HessianDirections is { } directions ? new[] { ("number of Hessian directions", Text(directions)) } : [],
        .. problem.Angles.Length == 0
            ? []
            : new[] { ("problem's list of angles", string.Join(", ", problem.Angles.Select(a => $"x[{a}]"))) },
        .. problem.Parameters == 0 ? [] : new[]
        {
            ("problem's parameters (their number, and a hash of the trim)",
                $"{problem.Parameters} {(problem.Family is { } family ? Hash(family.Tape) : "none")}"),
        },
    ];

    private static string Text(params double[] numbers) =>
        string.Join(' ', numbers.Select(number => number.ToString(CultureInfo.InvariantCulture)));

    private static string Hash(Tape model)
    {
        var hash = new Fingerprint();
        foreach (Node node in model.Nodes)
        {
            hash.Add(node.Op.ToString());
            hash.Add(node.Op == Op.Constant ? node.Value : node.A);
            hash.Add(node.B);
            if (node.Arity > 2)
                hash.Add(node.Operand(2));
            Array.ForEach(node.Table?.Entries ?? [], hash.Add);
        }

        foreach (int output in model.Outputs)
            hash.Add(output);
        return hash.ToString();
    }
}
