using System.Diagnostics;
using System.Globalization;
using System.Text;

namespace HjbLearn.Formats.C;

/// <summary>Writes a law as a C99 header and source that need only math.h and float.h.</summary>
internal sealed class CExporter
{
    private readonly FeedbackLaw _law;
    private readonly string _name;
    private readonly CDialect _c;
    private readonly Routine _program;
    private readonly CPrinter _printed;
    private readonly SinglePrecisionReport? _rounding;
    private readonly ControllerFunctions _controller;
    private readonly (string Reset, string Step)? _inner;

    private CExporter(FeedbackLaw law, string name, CPrecision precision)
    {
        SinglePrecisionForm? single = precision == CPrecision.SinglePrecision ? SinglePrecisionForm.Of(law) : null;
        (_law, _name, _c, _rounding) = (law, name, new CDialect(precision), single?.Report);
        _program = single?.Program ?? EntryPoint.For(law.Program, Problem, precision);
        Routine[] kept = HasController && law.WholeController is { Reset: { } begin, Step: var step }
            ? [begin, EntryPoint.For(step, Problem, precision, Problem.Sensing?.Count)]
            : [];
        (Routine, string?)[] control = HasControl ? [(_program, Problem.HasClock ? null : $"{name}_control")] : [];
        (_printed, _controller) =
            (new(_c, [.. control, .. kept.Select(routine => (routine, default(string)))]), new(name, law, _c));
        _inner = kept is [var reset, var advance] ? (_printed.NameOf(reset), _printed.NameOf(advance)) : null;
    }

    private Plant Problem => _law.Problem.Plant;

    /// <summary>Whether the control follows from the state alone.</summary>
    private bool HasControl => Problem.Stepping is not { NeedsMemory: true };

    /// <summary>A controller counts the time to a deadline in samples.</summary>
    private bool HasController => !Problem.HasClock || Problem.SampleTime is not null;

    private string Signature =>
        $"void {_name}_control{(Problem.HasClock ? $"_at({_c.Real} t, " : "(")}const {_c.Real} *x, " +
        $"{(Problem.GivenParameters > 0 ? $"const {_c.Real} *p, " : "")}{_c.Real} *u)";

    /// <summary>The functions that only pass their arguments on.</summary>
    private IEnumerable<string> Wrappers()
    {
        if (Problem.HasClock && HasControl)
        {
            yield return ControllerFunctions.Function(
                Signature, _controller.WithTime("t"), $"{_printed.NameOf(_program)}(x, given, u);");
        }

        if (HasController)
            yield return _controller.Definitions(_inner);
    }

    /// <summary>It is no user's, and keeps the name's case, as C does. Its value ties the header to its source.</summary>
    private string IncludeGuard => $"HJBLEARN_EXPORT_{_name}";

    public static void Write(FeedbackLaw law, string directory, string name, CPrecision precision)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(directory);
        (string source, string header) = Texts(law, name, precision);
        (string, Action<Stream>) File(string extension, string text) =>
            (Path.Combine(directory, name + extension), stream => stream.Write(Encoding.ASCII.GetBytes(text)));
        Directory.CreateDirectory(directory);

        // The source goes first, since it is the one that refuses a header of another export.
        AtomicFile.Write([File(".c", source), File(".h", header)]);
    }

    public static (string Source, string Header) Texts(FeedbackLaw law, string name, CPrecision precision)
    {
        CName.Require(name);
        var exporter = new CExporter(law, name, Guard.Defined(precision));
        (string declarations, var stamp) = (exporter.Declarations(), new Fingerprint());
        stamp.Add(declarations.ReplaceLineEndings("\n"));
        foreach (string warning in exporter._rounding?.Warnings ?? [])
            Trace.TraceWarning($"HjbLearn, {name}.h: {warning}");
        static string Lines(string text) => text.ReplaceLineEndings("\n") + "\n";
        return (Lines(exporter.Source(stamp)), Lines(exporter.Header(declarations, stamp)));
    }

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
        long stack = _printed.StackBytes + 2 * CPrinter.FrameBytes;
        string macro = _name.ToUpperInvariant();
        return $$"""
            #define {{macro}}_STATES {{Problem.DynamicStates}}
            #define {{macro}}_CONTROLS {{Problem.Controls}}
            #define {{macro}}_STACK_BYTES {{stack}}{{string.Concat(Macros().Select(line => $"\n#define {macro}_{line}"))}}

            #ifdef __cplusplus
            extern "C" {
            #endif

            /*
             * The control u[{{Problem.Controls}}] for the state x[{{Problem.DynamicStates}}], within any limits.
             * Reentrant: it uses no heap, and keeps no state outside the caller's struct.
             *
             * Domain: {{Problem.StateDomain}}.{{string.Concat(Legend().Concat(Conditions()).Select(line => "\n * " + line))}}
             * Stack use: at most {{stack}} bytes, besides what the functions of math.h take.
             * Work: at most {{_program.Work.ToString("F0", CultureInfo.InvariantCulture)}} operations, whatever the state.
             * Where the state is not finite, or the law overflows, every control is NaN.{{Remarks()}}
             */
            {{(HasControl ? $"{Signature};\n" : "")}}
            {{(HasController ? _controller.Declarations : "")}}

            #ifdef __cplusplus
            }
            #endif
            """;
    }

    private IEnumerable<string> Macros()
    {
        var exact = new CDialect(CPrecision.DoublePrecision);
        if (Problem.GivenParameters > 0)
            yield return $"PARAMETERS {Problem.GivenParameters}";
        if (Problem.Sensing is { } sensing)
            yield return $"READINGS {sensing.Count}";
        if (Problem.HasClock)
            yield return $"DEADLINE {exact.Literal(Problem.Horizon)}";
        if (Problem.Preview > 1)
            yield return $"PREVIEW {Problem.Preview}";
        if (Problem.SampleTime is { } h)
            yield return $"SAMPLE_TIME {exact.Literal(h)}";
        if (_law.Report.LongestSampleTime is { } longest && double.IsFinite(longest))
            yield return $"LONGEST_SAMPLE_TIME {exact.Literal(longest)}";
    }

    /// <summary>The name of each entry that has one.</summary>
    private IEnumerable<string> Legend() =>
        new[] { ('x', Problem.Names.States), ('u', Problem.Names.Controls), ('p', Problem.Names.Parameters) }
            .SelectMany(list => list.Item2.Select((name, i) => $"{list.Item1}[{i}]: {CDialect.Inert(name)}"));

    /// <summary>What the caller must see to.</summary>
    private IEnumerable<string> Conditions()
    {
        if (Problem.ParameterRange is { } range)
            yield return $"Parameters p[{range.Dimension}]: {range}. Outside that range every control is NaN.";
        if (Problem.Preview > 1)
            yield return $"Preview: the p of {_name}_step has the parameters of {Problem.Preview} samples, the present first.";
        if (Problem.Sensing is { } sensing)
        {
            yield return $"Readings: {_name}_step takes {sensing.Count} in place of the state, with NaN for a missing one. " +
                $"Its filter adds at most {_law.Filter!.Work.ToString("F0", CultureInfo.InvariantCulture)} operations.";
        }

        if (Problem.Angles.Length > 0)
            yield return $"Angles: {string.Join(", ", Problem.Angles.Select(a => $"x[{a}]"))}. They may be given on any turn.";
        if (Problem.SampleTime is { } h)
            yield return $"Sample time: {Show.Number(h)}. Call it that often, and hold each control until the next.";
        if (_law.Problem.InputDelay > 0)
            yield return $"Input delay: {Show.Number(_law.Problem.InputDelay)}. Each control is for that long after its state.";
        if (Problem.HasClock)
        {
            yield return $"Deadline: {Show.Number(Problem.Horizon)}. t is the time since the job began, from 0 on.";
            yield return $"After it the law {(Problem.Ends is null ? "goes on as in its last moment" : "gives the trim")}.";
        }

        if (_law.Step is not null && HasController)
        {
            yield return $"It follows a plan. Call {_name}_reset once, and {_name}_step at each sample. Most steps take a " +
                "small part of the work below.";
            yield break;
        }

        if (Problem.HasClock)
            yield break;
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
            .Select(remark => "\n *\n * " + CDialect.InComment(remark)));

    private string Source(Fingerprint stamp) => $$"""
        /* A feedback law exported by HjbLearn. Export it again rather than edit it. */
        #include <math.h>

        #include "{{_name}}.h"

        #if {{IncludeGuard}} != {{Literal(stamp)}}
        #error "{{_name}}.h is of another export than this file. Export the law again, and copy both files."
        #endif

        {{_c.ArithmeticCheck}}

        {{_c.Qualifier(_program)}}

        {{CDialect.Macros}}

        {{_printed}}

        {{string.Join("\n\n", Wrappers())}}
        """;
}
