namespace HjbLearn.Programs;

/// <summary>A tape as a routine. Its parameters are the tape's inputs, in one or more runs, and then its outputs.</summary>
internal sealed class Formula : Routine
{
    private Kernel? _kernel;

    /// <param name="name">A word for it.</param>
    /// <param name="summary">A sentence on it.</param>
    /// <param name="tape">The tape.</param>
    /// <param name="runs">The lengths of the runs of its inputs; none for a single run.</param>
    public Formula(string name, string summary, Tape tape, params int[] runs)
        : base(name, summary)
    {
        runs = runs.Length > 0 ? runs : [tape.InputCount];
        Tape = runs.Sum() == tape.InputCount ? tape : throw new ArgumentException("The runs must make up the inputs.");
        Parameters =
            [.. runs.Select(length => new Parameter(length, IsWritten: false)), new(tape.Outputs.Length, IsWritten: true)];
    }

    public Tape Tape { get; }

    /// <summary>The tape as machine code, which is made when it is first needed.</summary>
    public Kernel Kernel => _kernel ?? LazyInitializer.EnsureInitialized(ref _kernel, () => TapeCompiler.Compile(Tape));

    public override Parameter[] Parameters { get; }

    public override long Frame => (long)Parameters.Length + Tape.InputCount + Tape.Nodes.Length;

    public override double Work => Tape.Nodes.Count(node => node.Arity > 0) + Tape.Outputs.Length;

    protected override IEnumerable<Table> OwnTables => field ??= [.. Tape.Tables().Select(table => new Table(table))];

    /// <summary>Which parameter holds each input of the tape, and where.</summary>
    public (int Run, int Cell)[] Inputs() =>
        [.. Parameters[..^1].SelectMany((each, run) => Enumerable.Range(0, each.Length).Select(cell => (run, cell)))];
}
