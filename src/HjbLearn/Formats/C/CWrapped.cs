namespace HjbLearn.Formats.C;

/// <summary>The C of a <see cref="WrappedModel"/>.</summary>
internal sealed class CWrapped(ICValueModel inner, Tape wrap) : ICValueModel
{
    public string Work => inner.Work;

    public int StackReals => inner.StackReals + wrap.InputCount + CTape.Locals(wrap);

    public string Source(CDialect c, string name) => $$"""
        {{inner.Source(c, "costate_on_turn")}}

        /* The law repeats along each angle, so the state is brought on to one turn. */
        static void {{name}}(const {{c.Real}} *x, {{c.Real}} *p)
        {
            {{c.Real}} z[{{wrap.InputCount}}];

            {{string.Join("\n    ", new CTape(wrap, c, i => $"x[{i}]").Statements("z"))}}
            costate_on_turn(z, p);
        }
        """;

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]> costate = inner.CostateInFloat();
        return x => costate(CTape.EvaluateInFloat(wrap, x));
    }

    public ICValueModel? OnBox(Box box) => inner.OnBox(box) is { } restated ? new CWrapped(restated, wrap) : null;
}
