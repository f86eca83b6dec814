namespace HjbLearn.Formats.C;

/// <summary>The C of a <see cref="ProjectedModel"/>: products with its tables, around the C of its polynomial.</summary>
internal sealed class CProjected : ICValueModel
{
    private readonly Frame _frame;
    private readonly CContinued _inner;
    private readonly CProduct _linear, _coupling;
    private readonly CProduct? _spread;
    private readonly double[] _offset;

    /// <summary>Without a spread, the first entry of the costate that is computed.</summary>
    private readonly int _first;

    public CProjected(ProjectedModel model, ReadAxes reads)
    {
        (_frame, CostateMap map, int r) = (model.Frame, model.Costate, model.Frame.Count);
        (_first, int count) = map.Spread is null ? reads.In(_frame.Chart).Run : (0, map.Offset.Length);
        double[] Rows(double[] matrix, int width) => matrix[(_first * width)..((_first + count) * width)];
        _offset = Rows(map.Offset, 1);
        _linear = new([.. _frame.Axes, .. Rows(map.Linear, States)], States);
        _coupling = new(Rows(map.Coupling, r), r);
        _spread = map.Spread is not { } spread
            ? null
            : new([.. Enumerable.Range(0, States).SelectMany(a => _offset.Select((_, k) => spread[k * States + a]))], count);
        ReadAxes all = ReadAxes.All(r);
        _inner = new(new CBall(new CPolynomial(new(model.Polynomial), all), model.Trust), model.Trust.Faces, all);
    }

    public string Work =>
        $"{_linear.Length + _coupling.Length + (_spread?.Length ?? 0)} products with its tables, and {_inner.Work}";

    public int StackReals => _inner.StackReals + States + 2 * _linear.Rows + 3 * CProduct.StackReals
        + (_frame.Chart is { } chart ? States + CTape.Locals(chart.Forward) + CTape.Locals(chart.PullBack) : 0);

    private int States => _frame.Origin.Length;

    /// <summary>An origin at 0, as most are, needs no table.</summary>
    private bool IsShifted => _frame.Origin.Any(entry => entry != 0);

    public string Source(CDialect c, string name) => _frame.Chart is { } chart
        ? $"{Products(c, "gradient")}\n\n{CChart.Source(c, name, chart)}"
        : Products(c, name);

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]> inner = _inner.CostateInFloat();
        return CChart.InFloat(_frame.Chart, x =>
        {
            float[] z = _linear.InFloat([.. x.Select((entry, a) => entry - (float)_frame.Origin[a])]);
            float[] sums = [.. _coupling.InFloat(inner(z[.._frame.Count]))
                .Select((sum, k) => sum + ((float)_offset[k] + z[_frame.Count + k]))];
            return _spread?.InFloat(sums) ?? [.. new float[_first], .. sums, .. new float[States - _first - sums.Length]];
        });
    }

    public ICValueModel? OnBox(Box box) => null;

    private string Products(CDialect c, string name)
    {
        (int n, int r, int count, string real) = (States, _frame.Count, _offset.Length, c.Real);
        string[] tables =
        [
            .. IsShifted ? [c.Table("frame_origin", _frame.Origin)] : Array.Empty<string>(),
            c.Table("constant", _offset), _linear.Source(c, "linear"), _coupling.Source(c, "coupling"),
            .. _spread is null
                ? Array.Empty<string>()
                : [$"/* The control reads the costate along these directions alone. */\n{_spread.Source(c, "spread")}"],
        ];
        string[] start = IsShifted
            ? [$"for (i = 0; i < {n}; i++)", "    d[i] = x[i] - frame_origin[i];", "linear_times(d, z);"]
            : ["linear_times(x, z);"];
        string[] end = _spread is null
            ? [$"for (i = 0; i < {n}; i++)", "    p[i] = 0;", $"for (i = 0; i < {count}; i++)", $"    p[{_first} + i] = sum[i];"]
            : ["spread_times(sum, p);"];
        return $$"""
            {{_inner.Source(c, "coordinate_slopes")}}

            /* The linear table takes the departure from an origin to the polynomial's coordinates, and then to a quadratic's
               gradient. With the polynomial's gradient w, that of V is constant + the quadratic's + coupling w. */
            {{string.Join("\n\n", tables)}}

            static void {{name}}(const {{real}} *x, {{real}} *p)
            {
                {{real}} {{(IsShifted ? $"d[{n}], " : "")}}z[{{r + count}}], w[{{r}}], sum[{{count}}];
                long i;

                {{string.Join("\n    ", start)}}
                coordinate_slopes(z, w);
                coupling_times(w, sum);
                for (i = 0; i < {{count}}; i++)
                    sum[i] += constant[i] + z[{{r}} + i];
                {{string.Join("\n    ", end)}}
            }
            """;
    }
}
