namespace HjbLearn.Programs.Building;

/// <summary>A run of an array or a table of a procedure that is being written, as a span is of an array in C#.</summary>
/// <param name="code">The procedure.</param>
/// <param name="array">The step that declares the array.</param>
/// <param name="capacity">The length of that.</param>
/// <param name="start">Where the run begins.</param>
/// <param name="length">Its length.</param>
internal sealed class Cells(Code code, int array, int capacity, Whole start, int length)
{
    public int Length => length;

    public Real this[Whole index]
    {
        get => new(code, code.Add(new(Verb.Load, Address(index))));
        set => code.Add(new(Verb.Store, [.. Address(index), value.In(code)]));
    }

    /// <summary>An entry of a table of wholes.</summary>
    public Whole Lookup(Whole index) => new(code, code.Add(new(Verb.Lookup, Address(index))));

    public Cells Slice(int first, int count) => From(first, count);

    public Cells From(Whole first, int count) => new(code, array, capacity, start + first, count);

    /// <summary>One row of a matrix that is stored by rows.</summary>
    public Cells Row(Whole row, int width) => From(row * width, width);

    /// <summary>Gives each cell a value, in their order.</summary>
    public void Set(Func<Whole, Real> value)
    {
        foreach (Whole i in code.Range(length))
            this[i] = value(i);
    }

    /// <summary>The operands that stand for so many cells from an index on.</summary>
    internal int[] Address(Whole index, int count = 1) => [array, (start + index).AtLeast(0).AtMost(capacity - count).In(code)];
}
