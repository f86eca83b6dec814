namespace HjbLearn.Formats.C;

/// <summary>The C of a <see cref="FeedbackController"/>: a struct, and two functions that only pass their arguments on.</summary>
/// <param name="name">That of the export.</param>
/// <param name="law">The law.</param>
/// <param name="c">The precision.</param>
internal sealed class ControllerFunctions(string name, FeedbackLaw law, CDialect c)
{
    public string Declarations => $$"""
        /* What a controller remembers from one sample to the next. Each loop needs its own. */
        typedef struct {
            {{c.Real}} memory[{{law.Step?.Parameters[1].Length ?? 1}}];{{(HasClock ? "\n    unsigned long samples;" : "")}}
        } {{name}}_controller;

        /* Begins a run from the state x, under the control u that acts now.{{FirstPlan}} */
        {{Reset}};

        /* One sample: writes the control to hold until the next. Where that is NaN, the last controls are still remembered. */
        {{Step}};
        """;

    /// <summary>They follow the law's own functions.</summary>
    /// <param name="inner">The names of its reset and its step; null where it keeps nothing.</param>
    public string Definitions((string Reset, string Step)? inner) => $$"""
        {{Reset}}
        {
            {{(inner is null ? "(void)x;\n    (void)u;\n    c->memory[0] = 0;" : $"{inner.Value.Reset}(x, u, c->memory);")}}{{(HasClock ? "\n    c->samples = 0;" : "")}}
        }

        {{Step}}
        {
            {{(HasClock ? WithTime($"({c.Real})c->samples++ * {c.Literal(law.Problem.SampleTime!.Value)}") + "\n    " : "")}}{{(inner is null ? $"(void)c;\n    {name}_control({Given}, u);" : $"{inner.Value.Step}({Given}, c->memory, u);")}}
        }
        """;

    /// <summary>The statement that puts a time after the parameters.</summary>
    public string WithTime(string time) =>
        $"const {c.Real} given[] = {{{string.Concat(Enumerable.Range(0, law.Problem.ParameterCount).Select(i => $"p[{i}], "))}{time}}};";

    private bool HasClock => law.Problem.HasDeadline;

    private string FirstPlan => law.Step is null ? "" : " It makes the first plan, which takes many steps' time.";

    private string Parameters => law.Problem.ParameterCount > 0 ? $"const {c.Real} *p, " : "";

    private string Given => HasClock ? "x, given" : law.Problem.ParameterCount > 0 ? "x, p" : "x";

    private string Reset => $"void {name}_reset({name}_controller *c, const {c.Real} *x, const {c.Real} *u)";

    private string Step => $"void {name}_step({name}_controller *c, const {c.Real} *x, {Parameters}{c.Real} *u)";
}
