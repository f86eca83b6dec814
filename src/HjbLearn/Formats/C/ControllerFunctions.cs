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
            {{c.Real}} memory[{{Math.Max(law.WholeController.Memory, 1)}}];{{(HasClock ? "\n    unsigned long samples;" : "")}}
        } {{name}}_controller;

        /* Begins a run from the state x, under the control u that acts now.{{FirstPlan}} */
        {{Reset}};

        /* One sample: writes the control to hold until the next. Where that is NaN, the last controls are still remembered. */
        {{Step}};{{(law.Filter is null ? "" : $"\n\n{EstimateComment}\n{Estimate};")}}
        """;

    /// <summary>They follow the law's own functions.</summary>
    /// <param name="inner">The names of its reset and its step; null where it keeps nothing.</param>
    public string Definitions((string Reset, string Step)? inner)
    {
        (string[] reset, string[] step) = inner is var (begin, advance)
            ? ([$"{begin}(x, u, c->memory);"], [$"{advance}({Given}, c->memory, u);"])
            : (new[] { "(void)x;", "(void)u;", "c->memory[0] = 0;" }, new[] { "(void)c;", $"{name}_control({Given}, u);" });
        if (HasClock && $"({c.Real})c->samples++ * {c.Literal(law.Problem.SampleTime!.Value)}" is var time)
            (reset, step) = ([.. reset, "c->samples = 0;"], [WithTime(time), .. step]);
        return $"{Function(Reset, reset)}\n\n{Function(Step, step)}" +
            (law.Filter is null ? "" : $"\n\n{Function(Estimate, "return c->memory;")}");
    }

    public static string Function(string signature, params string[] statements) =>
        $"{signature}\n{{\n{string.Concat(statements.Select(statement => $"    {statement}\n"))}}}";

    /// <summary>The statement that puts a time after the parameters.</summary>
    public string WithTime(string time) => $"const {c.Real} given[] = " +
        $"{{{string.Join(", ", Enumerable.Range(0, law.Problem.ParameterCount).Select(i => $"p[{i}]").Append(time))}}};";

    private bool HasClock => law.Problem.HasDeadline;

    private string FirstPlan => law.Step is null ? "" : " It makes the first plan, which takes many steps' time.";

    private string Parameters => law.Problem.ParameterCount > 0 ? $"const {c.Real} *p, " : "";

    private string Given => HasClock ? "x, given" : law.Problem.ParameterCount > 0 ? "x, p" : "x";

    private string EstimateComment =>
        $"/* The filter's estimate: the state{(law.Problem.Plant.Sensing!.Estimated is [] ? "" : ", then the parameters")}. */";

    private string Estimate => $"const {c.Real} *{name}_estimate(const {name}_controller *c)";

    private string Reset => $"void {name}_reset({name}_controller *c, const {c.Real} *x, const {c.Real} *u)";

    private string Step => $"void {name}_step({name}_controller *c, const {c.Real} *x, {Parameters}{c.Real} *u)";
}
