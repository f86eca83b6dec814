using System.Diagnostics;
using System.Text;

namespace HjbLearn.Formats.C;

/// <summary>Writes a law as a C99 header and source that need only math.h and float.h.</summary>
internal sealed class CExporter
{
    /// <summary>Allows for scalar locals, saved registers and alignment in three frames.</summary>
    private const int FrameBytes = 512;

    private readonly FeedbackLaw _law;
    private readonly string _name;
    private readonly CDialect _c;
    private readonly ICValueModel _model;
    private readonly CSearch? _search;
    private readonly SinglePrecisionReport? _rounding;

    private CExporter(FeedbackLaw law, string name, CPrecision precision)
    {
        SinglePrecisionForm? single = precision == CPrecision.SinglePrecision ? SinglePrecisionForm.Of(law) : null;
        (_law, _name, _c) = (law, name, new CDialect(precision));
        (_model, _rounding) = (single?.Model ?? ICValueModel.Of(law.Steering, ReadAxes.Of(law.Problem.Plant)), single?.Report);
        _search = law.Search is null ? null : new(law.Search, _c);
    }

    private Plant Problem => _law.Problem.Plant;

    private string Signature =>
        $"void {_name}_control(const {_c.Real} *x, {(Problem.Parameters > 0 ? $"const {_c.Real} *p, " : "")}{_c.Real} *u)";

    /// <summary>It is no user's, and keeps the name's case, as C does. Its value ties the header to its source.</summary>
    private string IncludeGuard => $"HJBLEARN_EXPORT_{_name}";

    /// <summary>How many times a call reads the value model.</summary>
    private int Readings => _law.Hold?.Program.Probes ?? 1;

    private string CostateArrays => Readings > 0 ? $"at[{Problem.States}], lambda[{Readings * Problem.States}], " : "";

    private Tape Steps => _law.Hold?.Program.Tape ?? _law.Minimiser.Guess;

    /// <summary>The numbers that those steps end with: the controls, and for a held search the rest of its context.</summary>
    private int Results => Steps.Outputs.Length - (_law.Hold is null ? 0 : Readings * Problem.States);

    public static void Write(FeedbackLaw law, string directory, string name, CPrecision precision)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(directory);
        CName.Require(name);
        var exporter = new CExporter(law, name, Guard.Defined(precision));
        (string declarations, string functions) = (exporter.Declarations(), exporter.Functions());
        var stamp = new Fingerprint();
        stamp.Add(declarations.ReplaceLineEndings("\n"));
        (string, Action<Stream>) File(string extension, string text) => (
            Path.Combine(directory, name + extension),
            stream => stream.Write(Encoding.ASCII.GetBytes(text.ReplaceLineEndings("\n") + "\n")));

        // The source goes first, since it is the one that refuses a header of another export.
        (string, Action<Stream>)[] files =
            [File(".c", exporter.Source(functions, stamp)), File(".h", exporter.Header(declarations, stamp))];
        Directory.CreateDirectory(directory);
        AtomicFile.Write(files);
        foreach (string warning in exporter._rounding?.Warnings ?? [])
            Trace.TraceWarning($"HjbLearn, {name}.h: {warning}");
    }

    /// <summary>The size of a law's tables in single precision.</summary>
    public static long TableBytes(FeedbackLaw law) => TableBytes(
        law.Hold?.Program.Probes == 0 ? null : law.Steering, ReadAxes.Of(law.Problem.Plant),
        law.Search is null ? 0 : law.Problem.ControlCount);

    /// <summary>The same for the law that a model would give, without designing its hold.</summary>
    public static long TableBytes(IValueModel model, Plant plant, ReadAxes reads) => plant.SampleTime is null
        ? TableBytes(model.ForControl(plant), reads, plant.Minimiser.Search is null ? 0 : plant.Controls)
        : TableBytes(model, reads, plant.Limits is null ? 0 : plant.Controls);

    private static long TableBytes(IValueModel? steering, ReadAxes reads, int searched) =>
        (steering is null ? 0 : ICValueModel.Of(steering, reads).TableBytes()) + CSearch.BytesEach * searched;

    /// <summary>31 bits, which any compiler's long holds.</summary>
    private static string Literal(Fingerprint stamp) => $"0x{stamp.Value >> 33:X8}L";

    private string Header(string declarations, Fingerprint stamp) => $$"""
        /* A feedback law exported by HjbLearn. Export it again rather than edit it. */
        #ifndef {{IncludeGuard}}
        #define {{IncludeGuard}} {{Literal(stamp)}}

        {{_c.TypeCheck}}

        {{declarations}}

        #endif
        """;

    private string Declarations()
    {
        int reals =
            _model.StackReals + (1 + Readings) * Problem.States + Results + CTape.Locals(Steps) + (_search?.StackReals ?? 0);
        int stack = reals * _c.RealBytes + FrameBytes;
        string work = _law.Hold is null ? _model.Work
            : $"{CTape.Locals(Steps)} operations{(Readings > 0 ? $", and {Readings} times {_model.Work}" : "")}";
        work += _search is null ? "" : $";\n * then {_search.Work}";
        string macro = _name.ToUpperInvariant();
        return $$"""
            #define {{macro}}_STATES {{Problem.DynamicStates}}
            #define {{macro}}_CONTROLS {{Problem.Controls}}
            #define {{macro}}_STACK_BYTES {{stack}}{{string.Concat(Macros().Select(line => $"\n#define {macro}_{line}"))}}

            #ifdef __cplusplus
            extern "C" {
            #endif

            /*
             * Writes the control u[{{Problem.Controls}}] for the state x[{{Problem.DynamicStates}}], within any limits.
             * Reentrant: it uses no heap and keeps no state.
             *
             * Domain: {{Problem.StateDomain}}.{{string.Concat(Conditions().Select(line => "\n * " + line))}}
             * Stack use: at most {{stack}} bytes, besides what the functions of math.h take.
             * Work: {{work}}, whatever the state.
             * Where the state is not finite, or the law overflows, every control is NaN.{{Remarks()}}
             */
            {{Signature}};

            #ifdef __cplusplus
            }
            #endif
            """;
    }

    private IEnumerable<string> Macros()
    {
        var exact = new CDialect(CPrecision.DoublePrecision);
        if (Problem.Parameters > 0)
            yield return $"PARAMETERS {Problem.Parameters}";
        if (Problem.SampleTime is { } h)
            yield return $"SAMPLE_TIME {exact.Literal(h)}";
        if (_law.Report.LongestSampleTime is { } longest && double.IsFinite(longest))
            yield return $"LONGEST_SAMPLE_TIME {exact.Literal(longest)}";
    }

    /// <summary>What the caller must see to.</summary>
    private IEnumerable<string> Conditions()
    {
        if (Problem.ParameterRange is { } range)
            yield return $"Parameters p[{range.Dimension}]: {range}. Outside that range every control is NaN.";
        if (Problem.Angles.Length > 0)
            yield return $"Angles: {string.Join(", ", Problem.Angles.Select(a => $"x[{a}]"))}. They may be given on any turn.";
        if (Problem.SampleTime is { } h)
            yield return $"Sample time: {Show.Number(h)}. Call it that often, and hold each control until the next.";
        yield return "LongestSampleTime: " + _law.Report.LongestSampleTime switch
        {
            null => "unknown, since there is no set point to linearise the loop at.",
            0 => "0, since the linearised loop is unstable as it stands.",
            double.PositiveInfinity => "none, since no hold makes the linearised loop unstable.",
            double longest => $"{Show.Number(longest)}. With a longer hold the linearised loop is unstable.",
        };
    }

    /// <summary>The report's warnings and the measured error. A #warning would break a build with -Werror.</summary>
    private string Remarks() => string.Concat(
        _law.Report.Warnings.Select(warning => $"Warning: {warning}").Concat(_rounding is null ? [] : [_rounding.ToString()])
            .Select(remark => "\n *\n * " + InComment(remark)));

    /// <summary>A sentence a line. A loaded law's text may hold anything, and must not end the comment.</summary>
    private static string InComment(string text) =>
        string.Concat(text.ReplaceLineEndings("\n").Replace(". ", ".\n", StringComparison.Ordinal)
                .Select(letter => letter is '\n' or (>= ' ' and <= '~' and not ('?' or '\\')) ? letter : ' '))
            .Replace("*/", "* /", StringComparison.Ordinal).Replace("/*", "/ *", StringComparison.Ordinal)
            .Replace("\n", "\n * ", StringComparison.Ordinal);

    private string Source(string functions, Fingerprint stamp) => $$"""
        /* A feedback law exported by HjbLearn: {{Formula()}}. */
        #include <math.h>

        #include "{{_name}}.h"

        #if {{IncludeGuard}} != {{Literal(stamp)}}
        #error "{{_name}}.h is of another export than this file. Export the law again, and copy both files."
        #endif

        {{_c.ArithmeticCheck}}

        {{_c.Qualifier}}

        {{CDialect.Macros}}
        {{functions}}
        {{Signature}}
        {
            {{_c.Real}} {{CostateArrays}}v[{{Results}}];
            int i, finite = 1;

        {{string.Join('\n', Controls().Select(line => "    " + line))}}

            for (i = 0; i < {{Problem.DynamicStates}}; i++)
                finite = finite && isfinite(x[i]);
            for (i = 0; i < {{Problem.Controls}}; i++)
                finite = finite && isfinite(v[i]);
        {{string.Join('\n', Ending())}}
        }
        """;

    private string Functions() =>
        (Readings > 0 ? $"\n{_model.Source(_c, "costate")}\n" : "") + (_search is null ? "" : $"\n{_search.Source()}\n");

    private string Formula() =>
        _law.Hold is null ? "the u that minimises the Hamiltonian at grad V(x), with V " +
            (_law.Fitted.Model.IsSmooth ? "a sum of Legendre polynomials" : "made of local pieces")
        : Readings > 0 ? "Gauss-Newton steps to the u that minimises a hold's cost plus V at its end"
        : "the discrete linear-quadratic regulator";

    /// <summary>The statements from the state to the unbounded controls.</summary>
    private IEnumerable<string> Controls()
    {
        (int all, int n) = (Problem.States, Problem.DynamicStates);
        var steps = new CTape(Steps, _c, Input);
        if (_law.Hold?.Program is not { } program)
        {
            return
            [
                $"for (i = 0; i < {all}; i++)", $"    at[i] = {(all > n ? $"i < {n} ? x[i] : p[i - {n}]" : "x[i]")};",
                "costate(at, lambda);", .. steps.Statements("v"),
            ];
        }

        return Enumerable.Range(0, Readings + 1).SelectMany(stage =>
            steps.Statements(step => program.Stages[step] == stage, program.OutputsOf(stage), stage < Readings ? "at" : "v")
                .Concat(stage < Readings ? [$"costate(at, lambda + {stage * all});"] : []));
    }

    private IEnumerable<string> Ending() =>
    [
        .. Enumerable.Range(0, Problem.Parameters).Select(InRange),
        .. _search?.Call(i => _law.Hold is null || i < Problem.States ? Input(i) : $"v[{i - Problem.States}]")
        .Select(line => "    " + line) ?? [],
        .. Enumerable.Range(0, Problem.Controls).Select(Output),
    ];

    /// <summary>The C for an entry of the state, the parameters and then the costates.</summary>
    private string Input(int index) => index < Problem.DynamicStates ? $"x[{index}]"
        : index < Problem.States ? $"p[{index - Problem.DynamicStates}]"
        : $"lambda[{index - Problem.States}]";

    private string InRange(int parameter)
    {
        int axis = Problem.DynamicStates + parameter;
        (double lower, double upper, double slack) =
            (Problem.Domain.Lower[axis], Problem.Domain.Upper[axis], Problem.ParameterSlack(axis));
        return $"    finite = finite && p[{parameter}] >= {_c.Literal(lower - slack)} && p[{parameter}] <= " +
            $"{_c.Literal(upper + slack)};";
    }

    private string Output(int j)
    {
        string control = $"v[{j}]";
        if (double.IsFinite(Problem.Lower[j]))
            control = _c.Operation(Op.Max, control, _c.Bound(Problem.Lower[j], upper: false), "");
        if (double.IsFinite(Problem.Upper[j]))
            control = _c.Operation(Op.Min, control, _c.Bound(Problem.Upper[j], upper: true), "");
        return $"    u[{j}] = finite ? {control} : ({_c.Real})NAN;";
    }
}
