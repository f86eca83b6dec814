namespace HjbLearn.Matlab;

/// <summary>Picks out the variables that make a dataset, from a file that may hold a whole workspace.</summary>
internal sealed class MatVariables(MatContents contents, string path)
{
    public const string RejectedStates = "RejectedX";
    public const string RejectedReasons = "RejectedReason";
    public const string Origins = "SampleOrigin";
    public const string Directions = "HessianDirections", Products = "HessianProducts";

    /// <summary>Whether a variable may matter, and so has to be loaded.</summary>
    public static bool IsWanted(string name) =>
        name is "X" or "V" or RejectedStates or RejectedReasons or Origins or Directions or Products ||
        DataName.HintsAt(name, Role.Gradient) || DataName.HintsAt(name, Role.Hessian);

    /// <summary>The real array with a name; null if there is no such variable.</summary>
    public MatArray? Numeric(string name) => contents.Arrays.GetValueOrDefault(name) switch
    {
        { OtherKind: { } kind } => throw new HjbFormatException(
            path,
            $"{name} must be a full array of real numbers, but is {kind}. Convert it" +
            (kind == MatArray.Cells ? $", with vertcat({name}{{:}}) for rows or cat(3, {name}{{:}}) for matrices" : "") +
            ", and save the file again."),
        var array => array,
    };

    public MatArray Required(string name)
    {
        if (Numeric(name) is { } array)
            return array;

        string[] names = [.. contents.Names.Where(other => other.Length > 0 && char.IsAsciiLetter(other[0]))];
        throw new HjbFormatException(
            path,
            $"There is no variable {name}; the file has {(names.Length == 0 ? "none" : Excerpt.List(names))}. " +
            "A dataset needs X and V, in capitals; G and H are optional. " +
            "To save the fields of a struct s, use save(file, '-struct', 's').");
    }

    /// <summary>
    /// The gradients or the Hessians, under their usual name or failing that another; null if there are none. A variable that is
    /// too small to hold them, such as g = 9.81 or a step h, is passed over.
    /// </summary>
    /// <exception cref="HjbFormatException">Some variables may hold them, but their names leave doubt.</exception>
    public MatArray? Derivative(Role role, int samples, int states)
    {
        string usual = role == Role.Gradient ? "G" : "H";
        if (Numeric(usual) is { Values.Length: > 0 } found)
            return found;

        MatArray[] hinted =
        [
            .. contents.Arrays.Values.Where(array =>
                array.Name is not (Directions or Products) && DataName.HintsAt(array.Name, role) && Width(array) > 0),
        ];
        MatArray[] named = Array.FindAll(
            hinted,
            array => Width(array) >= states &&
                DataName.Parse(array.Name) is { IsExact: true } name && name.Quantity == new Quantity(role));
        if (named is [var only])
            return Numeric(only.Name);
        string usualNames = role == Role.Gradient ? usual : $"{usual}, or as {Directions} with {Products}";
        return hinted.Length == 0 || hinted.Sum(Width) < states
            ? null
            : throw new HjbFormatException(path, DataName.Doubt(hinted.Select(array => array.Name), role, usualNames));

        // The numbers that an array has for each sample. A cell may hold any count of them.
        long Width(MatArray array) => array switch
        {
            _ when samples == 0 || !array.Dimensions.Contains(samples) || array.IsText => 0,
            { OtherKind: MatArray.Cells } => states,
            { OtherKind: null } => array.Values.Length / samples,
            _ => (long)array.Rows * array.Columns / samples,
        };
    }
}
