namespace HjbLearn.Formats.C;

/// <summary>The C of a <see cref="Chart"/>, around a function named <c>gradient</c> that may overwrite its argument.</summary>
internal static class CChart
{
    public static string Source(CDialect c, string name, Chart chart)
    {
        int n = chart.Domain.Dimension;
        IEnumerable<string> back = chart.PullBack is { } pullBack
            ? ["gradient(z, z);", .. new CTape(pullBack, c, i => i < n ? $"x[{i}]" : $"z[{i - n}]", "b").Statements("p")]
            : ["gradient(z, p);"];
        IEnumerable<string> lines = new CTape(chart.Forward, c, i => $"x[{i}]").Statements("z").Concat(back);
        return $$"""
            /* The polynomial is in z: the departure from the equilibrium, and the slow states that decide where that is. */
            static void {{name}}(const {{c.Real}} *x, {{c.Real}} *p)
            {
                {{c.Real}} z[{{n}}];

            {{string.Join('\n', lines.Select(line => "    " + line))}}
            }
            """;
    }

    /// <summary>The same in single precision; without a chart, the gradient itself.</summary>
    public static Func<float[], float[]> InFloat(Chart? chart, Func<float[], float[]> gradient) => chart is null ? gradient : x =>
    {
        float[] p = gradient(CTape.EvaluateInFloat(chart.Forward, x));
        return chart.PullBack is { } pullBack ? CTape.EvaluateInFloat(pullBack, [.. x, .. p]) : p;
    };
}
