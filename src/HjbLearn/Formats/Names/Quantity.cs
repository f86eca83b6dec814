namespace HjbLearn.Formats.Names;

/// <summary>The part of a sample that a column or a variable holds.</summary>
internal enum Role
{
    Other,
    State,
    Value,
    Gradient,
    Hessian,
    Reason,
    Trajectory,
    Time,
    Direction,
    Product,
}

/// <summary>A part of a sample, with its indices, counted from 1.</summary>
/// <param name="Role">The part.</param>
/// <param name="I">The first index; 0 where there is none.</param>
/// <param name="J">The second index of a Hessian entry, or the number of a direction; otherwise 0.</param>
internal readonly record struct Quantity(Role Role, int I = 0, int J = 0)
{
    public const string Reason = "rejected_reason";

    /// <summary>The name of its column, as we write it.</summary>
    public override string ToString() => Role switch
    {
        Role.State => $"x{I}",
        Role.Value => "V",
        Role.Gradient => $"g{I}",
        Role.Hessian => $"h{I}_{J}",
        Role.Reason => Reason,
        Role.Trajectory => "origin_trajectory",
        Role.Time => "origin_time",
        Role.Direction => $"direction{J}_{I}",
        Role.Product => $"hvp{J}_{I}",
        _ => "",
    };
}
