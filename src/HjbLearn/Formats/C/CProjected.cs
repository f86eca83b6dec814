namespace HjbLearn.Formats.C;

/// <summary>The C of a <see cref="ProjectedModel"/>: products with its tables, around the C of its polynomial.</summary>
internal sealed class CProjected(ProjectedModel model) : ICValueModel
{
    private readonly CContinued _inner = new(new CBall(new CPolynomial(new(model.Polynomial)), model.Trust), model.Trust.Faces);

    public string Work => $"{Frame.Axes.Length + Map.Linear.Length + Map.Coupling.Length + (Map.Spread?.Length ?? 0)} products " +
        $"with its tables, and {_inner.Work}";

    public int StackReals => _inner.StackReals + States + 2 * Frame.Count
        + (Frame.Chart is { } chart ? States + CTape.Locals(chart.Forward) + CTape.Locals(chart.PullBack) : 0);

    private Frame Frame => model.Frame;

    private CostateMap Map => model.Costate;

    private int States => Frame.Origin.Length;

    public string Source(CDialect c, string name) => Frame.Chart is { } chart
        ? $"{Products(c, "gradient")}\n\n{CChart.Source(c, name, chart)}"
        : Products(c, name);

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]> inner = _inner.CostateInFloat();
        return CChart.InFloat(Frame.Chart, x =>
        {
            float[] d = [.. x.Select((entry, a) => entry - (float)Frame.Origin[a])], p = new float[States];
            float[] w = inner([.. Enumerable.Range(0, Frame.Count).Select(j => AddRow(0, Frame.Axes, j, d))]);
            for (int k = 0; k < Map.Offset.Length; k++)
            {
                float entry = AddRow(AddRow((float)Map.Offset[k], Map.Linear, k, d), Map.Coupling, k, w);
                if (Map.Spread is null)
                    p[k] = entry;
                for (int a = 0; a < States && Map.Spread is not null; a++)
                    p[a] += (float)Map.Spread[k * States + a] * entry;
            }

            return p;
        });
    }

    public ICValueModel? OnBox(Box box) => null;

    private static float AddRow(float sum, double[] matrix, int row, float[] vector)
    {
        for (int i = 0; i < vector.Length; i++)
            sum += (float)matrix[row * vector.Length + i] * vector[i];
        return sum;
    }

    private string Products(CDialect c, string name)
    {
        (int n, int r, string real) = (States, Frame.Count, c.Real);
        string spread = Map.Spread is null
            ? ""
            : $"\n\n/* The control reads the costate along these directions alone. */\n{c.Table("spread", Map.Spread)}";
        string result =
            Map.Spread is null ? "p[k] = sum;" : $"for (i = 0; i < {n}; i++)\n            p[i] += spread[k * {n} + i] * sum;";
        return $$"""
            {{_inner.Source(c, "coordinate_slopes")}}

            /* The polynomial is in z = axes d, where d = x - frame_origin. */
            /* With its gradient w, that of V is constant + linear d + coupling w. */
            {{c.Table("frame_origin", Frame.Origin)}}
            {{c.Table("axes", Frame.Axes)}}
            {{c.Table("constant", Map.Offset)}}
            {{c.Table("linear", Map.Linear)}}
            {{c.Table("coupling", Map.Coupling)}}{{spread}}

            static void {{name}}(const {{real}} *x, {{real}} *p)
            {
                {{real}} d[{{n}}], z[{{r}}], w[{{r}}];
                long i, k;

                for (i = 0; i < {{n}}; i++) {
                    d[i] = x[i] - frame_origin[i];
                    p[i] = 0;
                }
                for (k = 0; k < {{r}}; k++) {
                    z[k] = 0;
                    for (i = 0; i < {{n}}; i++)
                        z[k] += axes[k * {{n}} + i] * d[i];
                }
                coordinate_slopes(z, w);
                for (k = 0; k < {{Map.Offset.Length}}; k++) {
                    {{real}} sum = constant[k];
                    for (i = 0; i < {{n}}; i++)
                        sum += linear[k * {{n}} + i] * d[i];
                    for (i = 0; i < {{r}}; i++)
                        sum += coupling[k * {{r}} + i] * w[i];
                    {{result}}
                }
            }
            """;
    }
}
