namespace HjbLearn.Support;

/// <summary>Names states in a message, as "x[0], x[2] and x[3]".</summary>
internal static class StateNames
{
    private const int MaxNamed = 6;

    /// <summary>An entry below this share of a direction's largest does not characterise it.</summary>
    private const double Minor = 0.1;

    /// <summary>Empty if no state is meant.</summary>
    public static string Where(int states, Func<int, bool> isMeant)
    {
        string[] names = [.. Enumerable.Range(0, states).Where(isMeant).Select(i => $"x[{i}]")];
        if (names.Length > MaxNamed)
            names = [.. names[..(MaxNamed - 1)], $"{names.Length - MaxNamed + 1} more"];
        return names.Length > 1 ? $"{string.Join(", ", names[..^1])} and {names[^1]}" : string.Concat(names);
    }

    /// <summary>The states that make up a direction, which is given in units of the domain.</summary>
    public static string Leading(IList<double> direction)
    {
        double largest = direction.Max(Math.Abs);
        return Where(direction.Count, i => Math.Abs(direction[i]) >= Minor * largest);
    }
}
