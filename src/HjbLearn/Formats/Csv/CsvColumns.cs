namespace HjbLearn.Formats.Csv;

/// <summary>Which cell of a row holds which number, by the names in the header. Refuses a header that leaves doubt.</summary>
internal sealed class CsvColumns
{
    private readonly string _path;
    private readonly Dictionary<CsvColumnName, int> _cells = [];

    public CsvColumns(string path, CsvRow header)
    {
        (_path, Header) = (path, header);
        var lookalikes = new List<(CsvColumnName Name, int Cell)>();
        for (int cell = 0; cell < header.Cells.Count; cell++)
        {
            CsvColumnName name = CsvColumnName.Parse(header.Cells[cell], out bool exact);
            if (!exact)
                lookalikes.Add((name, cell));
            else if (name.Role != CsvRole.Other)
                Register(name, cell);
        }

        // Beside x2, a column x2_raw is an extra. Alone, it may be a state, and to pass over it would lose one in silence.
        foreach ((CsvColumnName name, int cell) in lookalikes)
        {
            if (name.I > 0 && !_cells.ContainsKey(name) && (name.Role != CsvRole.Hessian || name.J > 0))
                throw Error(cell, $"may or may not be {name}. Name it {name}, or something unlike that if it is not.");
        }

        int n = _cells.Keys.Where(name => name.Role == CsvRole.State).Select(name => name.I).DefaultIfEmpty().Max();
        State = Block(CsvRole.State, Enumerable.Range(1, n).Select(i => (i, 0)));
        foreach ((CsvColumnName name, int cell) in _cells)
        {
            if (Math.Max(name.I, name.J) > n)
                throw Error(cell, $"refers to state {Math.Max(name.I, name.J)}, but the last state column is x{n}.");
        }

        Value = _cells[new CsvColumnName(CsvRole.Value)];
        Gradient = Block(CsvRole.Gradient, Enumerable.Range(1, n).Select(i => (i, 0)));
        IEnumerable<(int I, int J)> upper =
            Enumerable.Range(1, n).SelectMany(i => Enumerable.Range(i, n - i + 1).Select(j => (i, j)));
        Hessian = Block(CsvRole.Hessian, upper);
        Mirror = Block(CsvRole.Hessian, upper.Select(entry => (entry.J, entry.I)));
        Reason = _cells.TryGetValue(new CsvColumnName(CsvRole.Reason), out int reason) ? reason : null;
        NamedCount = header.Cells.FindLastIndex(cell => cell.Length > 0) + 1;
    }

    public CsvRow Header { get; }

    /// <summary>The number of cells up to the last that has a name.</summary>
    public int NamedCount { get; }

    public int[] State { get; }

    public int Value { get; }

    /// <summary>Empty if the file has no gradients.</summary>
    public int[] Gradient { get; }

    /// <summary>The upper triangle by rows; empty if the file has no Hessians.</summary>
    public int[] Hessian { get; }

    /// <summary>
    /// The transposed entry for each of <see cref="Hessian"/>: the same cell, unless the file has both triangles.
    /// </summary>
    public int[] Mirror { get; }

    public int? Reason { get; }

    /// <summary>The roles that a row's cells name exactly.</summary>
    public static HashSet<CsvRole> Roles(CsvRow row) =>
        [.. row.Cells.Select(cell => CsvColumnName.Parse(cell, out bool exact) is var name && exact ? name.Role : CsvRole.Other)];

    public bool IsUsed(int cell) => _cells.ContainsValue(cell);

    /// <summary>Tells whether a row has numbers where the state and the value belong.</summary>
    public bool LooksLikeSample(CsvRow row) =>
        State.Append(Value).All(cell => cell < row.Cells.Count && CsvNumbers.IsNumber(row.Cells[cell]));

    private void Register(CsvColumnName name, int cell)
    {
        if (name.Role == CsvRole.Hessian && name.J == 0)
            throw Error(cell, "does not say which entry of the Hessian it is. Name those by row and column: h1_1, h1_2, ...");
        if (name.I == 0 && name.Role is CsvRole.State or CsvRole.Gradient or CsvRole.Hessian)
            throw Error(cell, "is numbered from 0, but states are numbered from 1. Renumber the columns.");
        if (!_cells.TryAdd(name, cell))
            throw Error(cell, $"and column {_cells[name] + 1} both stand for {name}. Rename or remove one.");
    }

    /// <summary>The cells of a group of columns that must be there whole or not at all.</summary>
    private int[] Block(CsvRole role, IEnumerable<(int I, int J)> entries)
    {
        int[] present = [.. _cells.Where(column => column.Key.Role == role).Select(column => column.Value)];
        if (present.Length == 0)
            return [];

        var cells = new List<int>();
        foreach ((int i, int j) in entries)
        {
            var name = new CsvColumnName(role, i, j);
            if (!_cells.TryGetValue(name, out int cell) && !_cells.TryGetValue(new CsvColumnName(role, j, i), out cell))
            {
                string remedy =
                    role == CsvRole.State ? "Number the states from 1 without gaps" : "Add it, or remove the others too";
                throw Error(present.Max(), $"is there, but {name} is missing. {remedy}.");
            }

            cells.Add(cell);
        }

        return [.. cells];
    }

    private HjbFormatException Error(int cell, string problem) =>
        Header.Error(_path, cell, $"The column {Excerpt.Of(Header.Cells[cell])} {problem}");
}
