namespace HjbLearn.Formats.Csv;

/// <summary>Which cell of a row holds which number, by the names in the header. Refuses a header that leaves doubt.</summary>
internal sealed class CsvColumns
{
    private readonly string _path;
    private readonly Dictionary<Quantity, int> _cells = [];
    private readonly HashSet<int> _used = [];

    public CsvColumns(string path, CsvRow header)
    {
        (_path, Header) = (path, header);

        // A name that is not understood is passed over, which must not be for want of decoding it.
        DataName[] names = [.. header.Cells.Select((name, cell) =>
            DataName.Parse(name) is { IsExact: true } known ? known : DataName.Parse(header.Decoded(path, cell)))];
        RegisterExact(names);
        RequireNoNearMiss(names);

        int n = StateCount;
        State = Block(Role.State, Enumerable.Range(1, n).Select(i => (i, 0)));
        RequireWithin(n);
        Value = _cells[new Quantity(Role.Value)];
        Gradient = Block(Role.Gradient, Enumerable.Range(1, n).Select(i => (i, 0)));
        IEnumerable<(int I, int J)> upper =
            Enumerable.Range(1, n).SelectMany(i => Enumerable.Range(i, n - i + 1).Select(j => (i, j)));
        Hessian = Block(Role.Hessian, upper);
        Mirror = Block(Role.Hessian, upper.Select(entry => (entry.J, entry.I)));
        (Directions, Products) = DirectionalBlocks(n);
        Reason = _cells.TryGetValue(new Quantity(Role.Reason), out int reason) ? reason : null;
        Origin = OriginCells();

        NamedCount = header.Cells.FindLastIndex(cell => cell.Length > 0) + 1;
        RequireNoneLost(Role.Gradient, Gradient, "g1, g2, ...");
        RequireNoneLost(Role.Hessian, Hessian, "h1_1, h1_2, ..., or as direction1_1, ... with hvp1_1, ...");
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

    /// <summary>The directions that Hessians are known along, one after another; empty if the file has none.</summary>
    public int[] Directions { get; }

    /// <summary>The Hessian times each of <see cref="Directions"/>.</summary>
    public int[] Products { get; }

    public int? Reason { get; }

    /// <summary>The trajectory and the time; empty if the file has none.</summary>
    public int[] Origin { get; }

    private int StateCount => _cells.Keys.Where(name => name.Role == Role.State).Select(name => name.I).DefaultIfEmpty().Max();

    /// <summary>The roles that a row's cells name exactly.</summary>
    public static HashSet<Role> Roles(CsvRow row)
    {
        // A plain x is the only state just if nothing else could be one, as y could.
        DataName[] names = [.. row.Cells.Where(cell => cell.Length > 0).Select(DataName.Parse)];
        bool allKnown = Array.TrueForAll(names, name => name.IsExact);
        return [.. names
            .Where(name => name.IsExact && (allKnown || name is not { Quantity.Role: Role.State, Spelling: Spelling.Letter }))
            .Select(name => name.Quantity.Role)];
    }

    public bool IsUsed(int cell) => _used.Contains(cell);

    /// <summary>Tells whether a row has numbers where the state and the value belong.</summary>
    public bool LooksLikeSample(CsvRow row) => State.Append(Value).All(cell => HasNumber(row, cell));

    /// <summary>Tells whether a row, less its first so many cells, has a state, a value and no derivative in part.</summary>
    public bool IsWholeSample(CsvRow row, int skipped)
    {
        int Numbers(int[] cells) => cells.Count(cell => HasNumber(row, cell + skipped));
        bool AllOrNone(int[] cells) => Numbers(cells) is var count && (count == 0 || count == cells.Length);
        return Numbers([.. State, Value]) > State.Length && AllOrNone(Gradient) && AllOrNone(Hessian);
    }

    private static bool HasNumber(CsvRow row, int cell) => cell < row.Cells.Count && CsvNumbers.IsNumber(row.Cells[cell]);

    /// <summary>Takes columns in the order of their roles, since what a name without numbers means depends on others.</summary>
    private void RegisterExact(DataName[] names)
    {
        foreach (IGrouping<Role, int> cells in Enumerable.Range(0, names.Length)
            .Where(cell => names[cell].IsExact)
            .GroupBy(cell => names[cell].Quantity.Role)
            .OrderBy(cells => cells.Key))
        {
            // Beside g1 and g2, the columns dVdx1 and g are extras.
            Spelling best = cells.Min(cell => names[cell].Spelling);
            foreach (int cell in cells.Where(cell => names[cell].Spelling == best))
                Register(names[cell], cell);
        }
    }

    private void Register(DataName name, int cell)
    {
        Quantity quantity = name.Quantity;
        Role role = quantity.Role;
        if (role is Role.State or Role.Gradient or Role.Hessian && name.Spelling >= Spelling.Word)
        {
            // One column holds no derivative by several states, and with no gradient beside it h may be a height or a step.
            bool single = role == Role.State || StateCount == 1;
            if (name.Spelling == Spelling.Letter &&
                (!single || (role == Role.Hessian && !_cells.ContainsKey(new Quantity(Role.Gradient, 1)))))
            {
                return;
            }

            quantity = single
                ? quantity with { I = 1 }
                : throw Error(
                    cell, "does not say which entry it is. Give each its own column, as g1 or h1_2, or rename this one.");
        }

        if (quantity is { Role: Role.Hessian, J: 0 })
        {
            quantity = quantity.I == 1 && StateCount == 1
                ? quantity with { J = 1 }
                : throw Error(
                    cell, "does not say which entry of the Hessian it is. Name those by row and column: h1_1, h1_2, ...");
        }

        if (quantity is { I: 0, Role: Role.State or Role.Gradient or Role.Hessian or Role.Direction or Role.Product })
            throw Error(cell, "is numbered from 0, but states are numbered from 1. Renumber the columns.");
        if (quantity is { J: 0, Role: Role.Direction or Role.Product })
            throw Error(cell, "is numbered from 0, but directions are numbered from 1. Renumber the columns.");
        if (!_cells.TryAdd(quantity, cell))
            throw Error(cell, $"and column {_cells[quantity] + 1} both stand for {quantity}. Rename or remove one.");
        _used.Add(cell);
    }

    /// <summary>Beside x2, a column x2_raw is an extra. Alone, it may be a state, which must not be lost in silence.</summary>
    private void RequireNoNearMiss(DataName[] names)
    {
        for (int cell = 0; cell < names.Length; cell++)
        {
            Quantity name = names[cell].Quantity;
            if (!names[cell].IsExact && name.I > 0 && !_cells.ContainsKey(name) && (name.Role != Role.Hessian || name.J > 0))
                throw Error(cell, $"may or may not be {name}. Name it {name}, or something unlike that if it is not.");
        }
    }

    private void RequireWithin(int n)
    {
        foreach ((Quantity name, int cell) in _cells)
        {
            if (name.J > n && name.Role != Role.Hessian)
                throw Error(cell, $"makes more directions than the {n} states. Remove those that depend on the others.");
            if (Math.Max(name.I, name.J) > n)
                throw Error(cell, $"refers to state {Math.Max(name.I, name.J)}, but the last state column is x{n}.");
        }
    }

    private (int[] Directions, int[] Products) DirectionalBlocks(int n)
    {
        int count = _cells.Keys.Where(name => name.Role is Role.Direction or Role.Product).Select(name => name.J)
            .DefaultIfEmpty().Max();
        IEnumerable<(int, int)> entries = Enumerable.Range(1, count).SelectMany(j => Enumerable.Range(1, n).Select(i => (i, j)));
        (int[] directions, int[] products) = (Block(Role.Direction, entries), Block(Role.Product, entries));
        if (directions.Length == products.Length)
            return (directions, products);
        var missing = new Quantity(directions.Length == 0 ? Role.Direction : Role.Product, 1, 1);
        throw Error(
            directions.Concat(products).First(), $"is there, but {missing} is missing. Add it, or remove the others too.");
    }

    private int[] OriginCells()
    {
        (Quantity trajectory, Quantity time) = (new(Role.Trajectory), new(Role.Time));
        int[] cells = [.. new[] { trajectory, time }.Where(_cells.ContainsKey).Select(name => _cells[name])];
        return cells is [int alone]
            ? throw Error(alone, $"needs both {trajectory} and {time}. Add the other, or remove it.")
            : cells;
    }

    /// <summary>Refuses to go without a derivative while there is a column for each state that hints at it.</summary>
    private void RequireNoneLost(Role derivative, int[] found, string usualNames)
    {
        if (found.Length > 0)
            return;
        int[] cells = [.. Enumerable.Range(0, NamedCount)
            .Where(cell => !IsUsed(cell) && DataName.HintsAt(Header.Cells[cell], derivative))];
        if (cells.Length > 0 && cells.Length >= StateCount)
            throw Header.Error(_path, cells[0], DataName.Doubt(cells.Select(cell => Header.Cells[cell]), derivative, usualNames));
    }

    /// <summary>The cells of a group of columns that must be there whole or not at all.</summary>
    private int[] Block(Role role, IEnumerable<(int I, int J)> entries)
    {
        int[] present = [.. _cells.Where(column => column.Key.Role == role).Select(column => column.Value)];
        if (present.Length == 0)
            return [];

        var cells = new List<int>();
        foreach ((int i, int j) in entries)
        {
            var name = new Quantity(role, i, j);
            if (!_cells.TryGetValue(name, out int cell)
                && !(role == Role.Hessian && _cells.TryGetValue(new Quantity(role, j, i), out cell)))
            {
                string remedy =
                    role == Role.State ? "Number the states from 1 without gaps" : "Add it, or remove the others too";
                throw Error(present.Max(), $"is there, but {name} is missing. {remedy}.");
            }

            cells.Add(cell);
        }

        return [.. cells];
    }

    private HjbFormatException Error(int cell, string problem) =>
        Header.Error(_path, cell, $"The column {Excerpt.Of(Header.Cells[cell])} {problem}");
}
