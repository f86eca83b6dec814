namespace HjbLearn.Programs;

/// <summary>
/// Constants that a program reads by their index. Routines that share this object share its storage. Immutable.
/// </summary>
internal sealed class Table
{
    private readonly Constants? _constants;

    /// <param name="name">A word for it in the C.</param>
    /// <param name="entries">Doubles; floats, which are so at either precision; or wholes that are not negative.</param>
    public Table(string name, Array entries)
    {
        (Name, Entries) = (Routine.RequireName(name), entries);
        if (entries is int[] { Length: > 0 } wholes)
            Range = new(wholes.Min(), wholes.Max());
    }

    /// <summary>One that formulas read. All with the same entries are equal, and so share their storage too.</summary>
    public Table(Constants constants)
        : this("entries", constants.Entries) => _constants = constants;

    public string Name { get; }

    public Array Entries { get; }

    public int Length => Entries.Length;

    public bool HasWholes => Entries is int[];

    /// <summary>That of a table of wholes.</summary>
    public Interval Range { get; }

    /// <summary>The size of an entry in single precision, where a whole takes the narrowest type that holds them all.</summary>
    public int BytesEach => !HasWholes ? sizeof(float) : Range.High switch { <= 255 => 1, <= 65535 => 2, _ => 4 };

    public override bool Equals(object? obj) => _constants?.Equals((obj as Table)?._constants) ?? ReferenceEquals(this, obj);

    public override int GetHashCode() => _constants?.GetHashCode() ?? Entries.GetHashCode();
}
