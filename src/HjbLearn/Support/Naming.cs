namespace HjbLearn.Support;

/// <summary>What a user calls the states, the controls and the parameters. A list is empty where they have no names.</summary>
internal sealed record Naming(string[] States, string[] Controls, string[] Parameters)
{
    /// <summary>The most names in a list of states, and beside the numbers of a point.</summary>
    private const int MostListed = 6, MostInPoint = 16;

    /// <summary>An entry below this share of a direction's largest does not characterise it.</summary>
    private const double Minor = 0.1;

    public static Naming None { get; } = new([], [], []);

    public string State(int index) => index < States.Length ? States[index] : $"x[{index}]";

    public string Control(int index) => index < Controls.Length ? Controls[index] : $"u[{index}]";

    public string Parameter(int index) => index < Parameters.Length ? Parameters[index] : $"p[{index}]";

    /// <summary>An entry of the equilibrium's control.</summary>
    public string Trim(int index) => index < Controls.Length ? $"the trim of {Controls[index]}" : $"u*[{index}]";

    /// <summary>A state and any parameters, as "x = (1, 2) with p = (3)" or "level = 1, flow = 2 with load = 3".</summary>
    public string Point(ReadOnlySpan<double> x, ReadOnlySpan<double> p) =>
        Values("x", States, x) + (p.IsEmpty ? "" : $" with {Values("p", Parameters, p)}");

    /// <summary>Some of the states, as "x[0], x[2] and x[3]"; empty if none is meant.</summary>
    public string Where(int states, Func<int, bool> isMeant)
    {
        string[] names = [.. Enumerable.Range(0, states).Where(isMeant)
            .Select(i => States.Length > 0 && i >= States.Length ? Parameter(i - States.Length) : State(i))];
        if (names.Length > MostListed)
            names = [.. names[..(MostListed - 1)], $"{names.Length - MostListed + 1} more"];
        return names.Length > 1 ? $"{string.Join(", ", names[..^1])} and {names[^1]}" : string.Concat(names);
    }

    /// <summary>The states that make up a direction, which is given in units of the domain.</summary>
    public string Leading(IList<double> direction)
    {
        double largest = direction.Max(Math.Abs);
        return Where(direction.Count, i => Math.Abs(direction[i]) >= Minor * largest);
    }

    /// <summary>These names if they suit a problem of such a size; otherwise none, with the mistakes.</summary>
    public Naming Checked(int states, int controls, int parameters, List<string> mistakes)
    {
        int before = mistakes.Count;
        (string[] Names, int Count, string What)[] lists =
            [(States, states, "states"), (Controls, controls, "controls"), (Parameters, parameters, "parameters")];
        foreach ((string[] names, int count, string what) in lists)
        {
            if (names.Length > 0 && names.Length != count)
                mistakes.Add($"WithNames has {names.Length} names for {count} {what}. Give one for each, or none.");
            if (Array.FindIndex(names, name => string.IsNullOrWhiteSpace(name) || name.Any(char.IsControl)) is >= 0 and var bad)
                mistakes.Add($"A name must be one line of text, but entry {bad} of the names of the {what} is blank or is not.");
        }

        if (mistakes.Count == before)
        {
            mistakes.AddRange(lists.SelectMany(list => list.Names).CountBy(name => name).Where(name => name.Value > 1)
                .Select(name => $"The name \"{name.Key}\" is given {name.Value} times. Give each its own."));
        }

        return mistakes.Count == before ? this : None;
    }

    private static string Values(string symbol, string[] names, ReadOnlySpan<double> values) => names.Length is 0 or > MostInPoint
        ? $"{symbol} = {Show.Vector(values)}"
        : string.Join(", ", names.Zip(values.ToArray(), (name, value) => $"{name} = {Show.Number(value)}"));
}
