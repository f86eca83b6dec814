namespace HjbLearn.Programs;

/// <summary>
/// A routine with what a tape lacks: tables, work arrays, variables, bounded loops, branches and calls. As on a tape, each step
/// uses only earlier ones. It cannot be made unless it is sound, so no back end checks anything.
/// </summary>
/// <remarks>
/// Only reals can be written. A whole comes from literals, tables and loops, or from a real through a stated bound, so its
/// <see cref="Interval"/> follows from its operands'. That proves every index to be within its array, and bounds every loop.
/// </remarks>
internal sealed class Procedure : Routine
{
    /// <summary>The most blocks within each other, and the longest chain of calls. The back ends recurse over both.</summary>
    private const int MaxDepth = 32;

    /// <summary>A procedure may have some steps for each of two thousand controls. IL has room for a local for each.</summary>
    private const int MaxSteps = 60_000;

    /// <summary>An array that is longer gets a power of two and a cache line, so that like procedures have like frames.</summary>
    private const int LongestExact = 64, CacheLine = 8;

    private readonly Instruction[] _steps;
    private readonly Lazy<double> _work;

    /// <exception cref="ArgumentException">It is not sound. The message says where and why.</exception>
    public Procedure(string name, string summary, Instruction[] steps)
        : base(name, summary)
    {
        _steps = steps.Length <= MaxSteps ? steps : throw new ArgumentException($"{name} has more than {MaxSteps} steps");
        (Partners, Ranges, Places) = (new int[steps.Length], new Interval[steps.Length], new long[steps.Length]);
        Parameters =
            [.. steps.TakeWhile(step => step.IsParameter).Select(step => new Parameter(step.Length, step.Verb is Verb.Output))];
        (Stack<int> open, var isGone, OwnFrame) = ([], new bool[steps.Length], steps.Length);
        foreach ((int i, Instruction step) in steps.Index())
        {
            if ((OperandFault(i, isGone) ?? Fault(i, open)) is { } fault)
                throw new ArgumentException($"step {i} of {name}, {step.Verb}, {fault}");
            if (step.Verb is Verb.For or Verb.If)
            {
                open.Push(i);
            }
            else if (step.Verb is Verb.Break)
            {
                Partners[i] = open.First(block => steps[block].Verb is Verb.For);
            }
            else if (step.Verb is Verb.End)
            {
                Partners[Partners[i] = open.Pop()] = i;
                isGone.AsSpan(Partners[i]..i).Fill(true);
            }
            else if (step.Verb is Verb.Array)
            {
                Places[i] = OwnFrame;
                OwnFrame += step.Length <= LongestExact ? step.Length : (2L << int.Log2(step.Length - 1)) + CacheLine;
            }
        }

        if (open.Count > 0)
            throw new ArgumentException($"step {open.Peek()} of {name} has no End");
        Frame = OwnFrame + steps.Select(step => step.Callee?.Frame ?? 0).DefaultIfEmpty().Max();
        Depth = steps.Select(step => step.Callee?.Depth + 1 ?? 0).DefaultIfEmpty().Max();
        _work = new(() => WorstCase.Of(this));
    }

    public override Instruction[] Steps => _steps;

    public override Parameter[] Parameters { get; }

    /// <summary>For a For or an If, its End, and the other way round. For a Break, its For.</summary>
    public int[] Partners { get; }

    /// <summary>For each step that gives a whole, its values.</summary>
    public Interval[] Ranges { get; }

    /// <summary>For each work array, its first cell in the frame. Before them all comes a cell for each step.</summary>
    public long[] Places { get; }

    /// <summary>The cell at which the frames of its calls begin.</summary>
    public long OwnFrame { get; }

    public override long Frame { get; }

    public override int Depth { get; }

    public override double Work => _work.Value;

    private string? OperandFault(int i, bool[] isGone)
    {
        (int[] operands, Kind[] kinds) = (_steps[i].Operands, _steps[i].OperandKinds);
        if (operands.Length != kinds.Length)
            return $"must have {kinds.Length} operands";
        foreach ((int operand, Kind kind) in operands.Zip(kinds))
        {
            if (operand < 0 || operand >= i || isGone[operand] || _steps[operand].Kind != kind)
                return $"needs an earlier {kind} of an open block, which step {operand} is not";
        }

        return null;
    }

    /// <summary>What else is wrong with a step; null if nothing is. It finds the step's interval on the way.</summary>
    private string? Fault(int i, Stack<int> open)
    {
        Instruction step = _steps[i];
        bool IsCount(int least) => double.IsInteger(step.Value) && step.Value >= least && step.Value <= Interval.Limit;
        string? fault = step.Verb switch
        {
            Verb.Input or Verb.Output when i >= Parameters.Length => "must come before all other steps",
            Verb.Input or Verb.Output or Verb.Array or Verb.For when !IsCount(1) => "must have a positive whole number",
            Verb.Literal or Verb.Size when !IsCount(-Interval.Limit) => "must have a whole number",
            Verb.Apply when step.Operands.Length == 0 || step.Op is Op.Entry => "must have an operation",
            Verb.Load => AccessFault(step.A, step.B, 1, isWritten: false),
            Verb.Store => AccessFault(step.A, step.B, 1, isWritten: true),
            Verb.Lookup when _steps[step.A].Table is not { HasWholes: true } => "must read a table of wholes",
            Verb.Lookup when !Ranges[step.B].IsWithin(0, _steps[step.A].Length - 1) => "may reach outside its table",
            Verb.Quotient when Ranges[step.A].Low < 0 || Ranges[step.B].Low < 1 => "may divide by 0, or meet a negative number",
            Verb.ToWhole when Ranges[step.B].Low < 0 => "may have a negative bound",
            Verb.For or Verb.If when open.Count == MaxDepth => "lies within too many blocks",
            Verb.Break when open.All(block => _steps[block].Verb is Verb.If) => "lies in no loop",
            Verb.End when open.Count == 0 => "ends no block",
            Verb.Call when step.Callee!.Depth == MaxDepth => "begins too long a chain of calls",
            Verb.Call => step.Arguments.Select(each => _steps[each.Array].Table is not null
                ? "may not pass a table"
                : AccessFault(each.Array, each.Start, each.Parameter.Length, each.Parameter.IsWritten)).Max(),
            _ => null,
        };
        if (step.Kind is Kind.Variable or Kind.Array && step.Table is null)
            RequireName(step.Name);
        if (fault is not null || step.Kind != Kind.Whole)
            return fault;
        Ranges[i] = Interval.Of(step, _steps, Ranges);
        return Ranges[i].IsWithin(-Interval.Limit, Interval.Limit) ? null : "may overflow";
    }

    private string? AccessFault(int array, int start, int length, bool isWritten) =>
        _steps[array].Table is { HasWholes: true } ? "takes wholes for reals"
        : isWritten && _steps[array].Verb is Verb.Input or Verb.Table ? "writes what may only be read"
        : Ranges[start].IsWithin(0, _steps[array].Length - length) ? null
        : "may reach outside its array";
}
