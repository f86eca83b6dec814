namespace HjbLearn.Programs.Building;

/// <summary>
/// Writes a <see cref="Procedure"/> as if it were running it. Each operation on a <see cref="Real"/>, a <see cref="Whole"/> or
/// <see cref="Cells"/> adds its step at once, so a value is what it was when it was read, as in C#.
/// </summary>
/// <remarks>
/// <code>
/// foreach (Whole i in code.Range(n))      // The C# runs once, and the procedure n times.
/// {
///     using (code.If(x[i] > 0))
///         y[i] += 2 * x[i];
/// }
/// </code>
/// An index that cannot be shown to lie within its array is clamped to it, so whatever is written here is sound.
/// </remarks>
/// <param name="name">A word for the procedure.</param>
/// <param name="summary">A sentence on it.</param>
internal sealed class Code(string name, string summary)
{
    /// <summary>A loop of so few passes is written out, which leaves its indices constant and its sums in registers.</summary>
    private const int MaxUnrolled = 4;

    private readonly List<Instruction> _steps = [];
    private readonly List<Interval> _ranges = [];

    /// <summary>The procedure that takes the steps of a formula.</summary>
    public static Procedure Of(Formula formula)
    {
        (var code, (int Run, int Cell)[] inputs, List<int> steps) =
            (new Code(formula.Name, formula.Summary), formula.Inputs(), []);
        Cells[] runs =
            [.. formula.Parameters.Select(run => run.IsWritten ? code.Output("out", run.Length) : code.Input("in", run.Length))];
        Dictionary<Constants, Cells> tables = formula.Tape.Tables().ToDictionary(table => table, table => code.Table(new(table)));
        foreach (Node node in formula.Tape.Nodes)
        {
            int[] operands = [.. Enumerable.Range(0, node.Arity).Select(k => steps[node.Operand(k)])];
            steps.Add(node.Op switch
            {
                Op.Constant => ((Real)node.Value).In(code),
                Op.Input => runs[inputs[node.A].Run][inputs[node.A].Cell].In(code),
                Op.Entry => tables[node.Table!][new Real(code, operands[0]).ToWhole(tables[node.Table!].Length - 1)].In(code),
                _ => code.Add(new(Verb.Apply, operands) { Op = node.Op }),
            });
        }

        foreach ((int j, int output) in formula.Tape.Outputs.Index())
            runs[^1][j] = new(code, steps[output]);
        return code.Build();
    }

    public Cells Input(string word, int length) => Declare(new(Verb.Input) { Name = word, Value = length });

    public Cells Output(string word, int length) => Declare(new(Verb.Output) { Name = word, Value = length });

    public Cells Array(string word, int length) => Declare(new(Verb.Array) { Name = word, Value = length });

    /// <summary>A work array that begins with some values.</summary>
    public Cells Array(string word, IReadOnlyCollection<double> values)
    {
        Cells cells = Array(word, values.Count);
        foreach ((int i, double value) in values.Index())
            cells[i] = value;
        return cells;
    }

    public Cells Table(Table table) => Declare(new(Verb.Table) { Table = table });

    public Cells Table(string word, IEnumerable<double> entries) => Table(new(word, entries.ToArray()));

    /// <summary>A table of wholes, as a function of its index.</summary>
    public Func<Whole, Whole> Table(string word, IEnumerable<int> entries) => Table(new(word, entries.ToArray())).Lookup;

    public Variable Variable(string word, Real first) => new(this, Add(new(Verb.Variable, first.In(this)) { Name = word }));

    /// <inheritdoc cref="Verb.Size"/>
    public Whole Size(int size) => new(this, Add(new(Verb.Size) { Value = size }));

    /// <inheritdoc cref="Verb.ByPrecision"/>
    public Real ByPrecision(Real inDouble, Real inSingle) =>
        new(this, Add(new(Verb.ByPrecision, inDouble.In(this), inSingle.In(this))));

    public IEnumerable<Whole> Range(Whole end) => Range(0, end);

    /// <summary>The wholes from one up to another. They may be written out, so <see cref="BreakIf"/> needs a loop.</summary>
    public IEnumerable<Whole> Range(Whole first, Whole end) => end.Literal - first.Literal is <= MaxUnrolled and int count
        ? Enumerable.Range(first.Literal!.Value, Math.Max(count, 0)).Select(i => (Whole)i)
        : Loop(first, end);

    public IEnumerable<Whole> Loop(Whole first, Whole end, int stride = 1)
    {
        if (end.Range.High <= first.Range.Low)
            yield break;
        yield return new(this, Add(new(Verb.For, first.In(this), end.In(this)) { Value = stride }));
        Add(new(Verb.End));
    }

    /// <summary>What is written until the result is disposed of runs only if the condition holds.</summary>
    public Block If(Truth condition)
    {
        Add(new(Verb.If, condition.Step));
        return new(this);
    }

    public void BreakIf(Truth condition) => Add(new(Verb.Break, condition.Step));

    /// <summary>A value that each whole of a range changes in turn.</summary>
    public Real Fold(Real start, Whole first, Whole end, Func<Real, Whole, Real> next)
    {
        if (end.Literal - first.Literal <= MaxUnrolled)
            return Range(first, end).Aggregate(start, next);
        Variable result = Variable("result", start);
        foreach (Whole i in Loop(first, end))
            result.Value = next(result.Value, i);
        return result.Value;
    }

    /// <summary>The sum of at least one term, taken in their order.</summary>
    public Real Sum(int count, Func<Whole, Real> term) => Fold(term(0), 1, count, (sum, i) => sum + term(i));

    /// <summary>Whether all of at least one condition hold.</summary>
    public Truth All(int count, Func<Whole, Truth> holds) => count <= MaxUnrolled
        ? Range(count).Select(holds).Aggregate((all, next) => all & next)
        : Fold(1, 0, count, (all, i) => Real.Choose(holds(i), all, 0)) > 0;

    public Real Dot(Cells left, Cells right) => Sum(left.Length, i => left[i] * right[i]);

    /// <summary>The arguments must have the lengths of the parameters, and none that is written may overlap another.</summary>
    public void Call(Routine routine, params Cells[] arguments)
    {
        if (!arguments.Select(cells => cells.Length).SequenceEqual(routine.Parameters.Select(parameter => parameter.Length)))
            throw new ArgumentException($"The arguments do not suit {routine.Name}.", nameof(arguments));
        Add(new(Verb.Call, [.. arguments.SelectMany(cells => cells.Address(0, cells.Length))]) { Callee = routine });
    }

    /// <summary>Calls a routine with a new work array for its last parameter, and returns that.</summary>
    public Cells Result(string word, Routine routine, params Cells[] arguments)
    {
        Cells result = Array(word, routine.Parameters[^1].Length);
        Call(routine, [.. arguments, result]);
        return result;
    }

    /// <summary>The procedure, without the steps that nothing needs.</summary>
    public Procedure Build()
    {
        // A write to the procedure's own memory is needed only if that is read, which a loop may do in an earlier step.
        bool IsOwnWrite(Instruction step) => step.Verb is Verb.Write or Verb.Store && !_steps[step.A].IsParameter;
        bool[] isNeeded = [.. _steps.Select(step => step.IsParameter || (step.HasEffect && !IsOwnWrite(step)))];
        for (int before = -1; before < (before = isNeeded.AsSpan().Count(true));)
        {
            for (int i = _steps.Count - 1; i >= 0; i--)
            {
                isNeeded[i] |= IsOwnWrite(_steps[i]) && isNeeded[_steps[i].A];
                foreach (int operand in isNeeded[i] ? _steps[i].Operands : [])
                    isNeeded[operand] = true;
            }
        }

        (List<Instruction> kept, var numbers) = ([], new int[_steps.Count]);
        foreach ((int i, Instruction step) in _steps.Index().Where(each => isNeeded[each.Index]))
        {
            numbers[i] = kept.Count;
            kept.Add(step with { Operands = System.Array.ConvertAll(step.Operands, operand => numbers[operand]) });
        }

        return new(name, summary, [.. kept]);
    }

    /// <summary>Adds a step, and returns its number.</summary>
    internal int Add(Instruction step)
    {
        _ranges.Add(step.Kind is Kind.Whole ? Interval.Of(step, _steps, _ranges) : default);
        _steps.Add(step);
        return _steps.Count - 1;
    }

    internal Interval RangeOf(int step) => _ranges[step];

    private Cells Declare(Instruction step) => new(this, Add(step), step.Length, 0, step.Length);

    internal readonly struct Block(Code code) : IDisposable
    {
        public void Dispose() => code.Add(new(Verb.End));
    }
}
