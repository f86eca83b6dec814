namespace HjbLearn.Programs;

/// <summary>An array of reals that a routine is given.</summary>
internal readonly record struct Parameter(int Length, bool IsWritten);

/// <summary>
/// A function from arrays to arrays that ends within a known number of operations and touches nothing else: a
/// <see cref="Formula"/> or a <see cref="Procedure"/>. With those that it calls it is a program, which can be run, printed as C
/// and stored. Immutable and thread-safe.
/// </summary>
/// <param name="name">A word for it in the C, which need not be unique.</param>
/// <param name="summary">A sentence for the reader of the C.</param>
internal abstract class Routine(string name, string summary)
{
    private const int MaxNameLength = 32;

    public string Name { get; } = RequireName(name);

    public string Summary => summary;

    public abstract Parameter[] Parameters { get; }

    /// <summary>The cells of memory that a run takes, with its calls. The first hold the addresses of its arguments.</summary>
    public abstract long Frame { get; }

    /// <summary>The most operations of a run, whatever its inputs.</summary>
    public abstract double Work { get; }

    /// <summary>The longest chain of calls below it.</summary>
    public virtual int Depth => 0;

    /// <summary>The size of the program's tables in single precision.</summary>
    public long TableBytes => Tables().Sum(table => (long)table.Length * table.BytesEach);

    /// <summary>Those of a procedure. A formula has its tape instead.</summary>
    public virtual Instruction[] Steps => [];

    /// <summary>The tables that it reads itself.</summary>
    protected virtual IEnumerable<Table> OwnTables => Steps.Select(step => step.Table).OfType<Table>();

    /// <exception cref="ArgumentException">The name could be more than a word in C.</exception>
    public static string RequireName(string name) =>
        name.Length <= MaxNameLength && name is [>= 'a' and <= 'z', ..] && name.All(letter => letter is '_' or >= 'a' and <= 'z')
            ? name
            : throw new ArgumentException($"a name must be up to {MaxNameLength} small letters and underscores");

    /// <summary>The program's routines, each once and after those that it calls. This is the last.</summary>
    public List<Routine> Routines()
    {
        (List<Routine> order, HashSet<Routine> seen) = ([], []);
        void Visit(Routine routine)
        {
            foreach (Routine callee in routine.Steps.Select(step => step.Callee).OfType<Routine>().Where(seen.Add))
                Visit(callee);
            order.Add(routine);
        }

        Visit(this);
        return order;
    }

    /// <summary>The program's tables, each once.</summary>
    public List<Table> Tables() => [.. Routines().SelectMany(routine => routine.OwnTables).Distinct()];
}
