using System.Diagnostics;
using System.Text;

namespace HjbLearn.Formats.C;

/// <summary>Writes a law as a C99 header and source that need only math.h.</summary>
internal sealed class CExporter
{
    /// <summary>Allows for scalar locals, saved registers and alignment in three frames.</summary>
    private const int FrameBytes = 512;

    private static readonly string[] Keywords = (
        "auto break case char const continue default do double else enum extern float for goto if inline int long register " +
        "restrict return short signed sizeof static struct switch typedef union unsigned void volatile while _Bool _Complex " +
        "_Imaginary").Split(' ');

    private readonly FeedbackLaw _law;
    private readonly string _name;
    private readonly CDialect _c;
    private readonly ICValueModel _model;
    private readonly SinglePrecisionReport? _rounding;

    private CExporter(FeedbackLaw law, string name, CPrecision precision)
    {
        SinglePrecisionForm? single = precision == CPrecision.SinglePrecision ? SinglePrecisionForm.Of(law) : null;
        (_law, _name, _c) = (law, name, new CDialect(precision));
        (_model, _rounding) = (single?.Model ?? ICValueModel.Of(law.ValueFunction.Model), single?.Report);
    }

    private Plant Problem => _law.Problem.Plant;

    private string Signature => $"void {_name}_control(const {_c.Real} *x, {_c.Real} *u)";

    public static void Write(FeedbackLaw law, string directory, string name, CPrecision precision)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(directory);
        RequireIdentifier(name);
        var exporter = new CExporter(law, name, Guard.Defined(precision));
        (string Extension, string Text)[] files = [(".h", exporter.Header()), (".c", exporter.Source())];
        Directory.CreateDirectory(directory);
        foreach ((string extension, string text) in files)
        {
            byte[] bytes = Encoding.ASCII.GetBytes(text.ReplaceLineEndings("\n") + "\n");
            AtomicFile.Write(Path.Combine(directory, name + extension), stream => stream.Write(bytes));
        }

        foreach (string warning in exporter._rounding?.Warnings ?? [])
            Trace.TraceWarning($"HjbLearn, {name}.h: {warning}");
    }

    private static void RequireIdentifier(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (name.Length == 0 || char.IsAsciiDigit(name[0]) || !name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')
            || Keywords.Contains(name))
        {
            throw new ArgumentException(
                $"name must be a C identifier (ASCII letters, digits and underscores, no digit first, no keyword), but is " +
                $"\"{name}\".",
                nameof(name));
        }

        if (name.Equals("math", StringComparison.OrdinalIgnoreCase))
        {
            throw new ArgumentException(
                $"name must not be \"{name}\", since its header would hide C's own math.h.", nameof(name));
        }
    }

    private string Header()
    {
        int temporaries = _law.Minimiser.Tape.Nodes.Count(node => node.Arity > 0);
        int stack = (_model.StackReals + Problem.States + Problem.Controls + temporaries) * _c.RealBytes + FrameBytes;
        string macro = _name.ToUpperInvariant();
        return $$"""
            /* A feedback law exported by HjbLearn. Export it again rather than edit it. */
            #ifndef {{macro}}_CONTROL_H
            #define {{macro}}_CONTROL_H

            #define {{macro}}_STATES {{Problem.States}}
            #define {{macro}}_CONTROLS {{Problem.Controls}}
            #define {{macro}}_STACK_BYTES {{stack}}

            #ifdef __cplusplus
            extern "C" {
            #endif

            /*
             * Writes the control u[{{Problem.Controls}}] for the state x[{{Problem.States}}], within any bounds.
             * Reentrant: it uses no heap and keeps no state.
             *
             * Domain: {{Problem.Domain}}.
             * Stack use: at most {{stack}} bytes, besides what the functions of math.h take.
             * Work: {{_model.Work}}, whatever the state.
             * Where the state is not finite, or the law overflows, every control is NaN.{{Rounding()}}
             */
            {{Signature}};

            #ifdef __cplusplus
            }
            #endif

            #endif
            """;
    }

    /// <summary>The header's lines on the measured error, a sentence each. A #warning would break a build with -Werror.</summary>
    private string Rounding() => _rounding is null
        ? ""
        : "\n *\n * " + _rounding.ToString().Replace(". ", ".\n", StringComparison.Ordinal).ReplaceLineEndings("\n * ");

    private string Source() => $$"""
        /* A feedback law exported by HjbLearn: u = u* - R^-1 g(x)' grad V(x) / 2, with V a sum of Legendre polynomials. */
        #include <math.h>

        #include "{{_name}}.h"

        {{_model.Source(_c)}}

        {{Signature}}
        {
            {{_c.Real}} p[{{Problem.States}}], v[{{Problem.Controls}}];
            int i, finite = 1;

            costate(x, p);
        {{string.Join('\n', Controls().Select(line => "    " + line))}}

            for (i = 0; i < {{Problem.States}}; i++)
                finite = finite && isfinite(x[i]);
            for (i = 0; i < {{Problem.Controls}}; i++)
                finite = finite && isfinite(v[i]);
        {{string.Join('\n', Enumerable.Range(0, Problem.Controls).Select(Output))}}
        }
        """;

    /// <summary>One statement for each step from the state and costate to the unbounded controls.</summary>
    private IEnumerable<string> Controls()
    {
        Tape tape = _law.Minimiser.Tape;
        for (int i = 0; i < tape.Nodes.Length; i++)
        {
            if (tape.Nodes[i] is { Arity: > 0 } node)
                yield return $"const {_c.Real} t{i} = {_c.Operation(node.Op, Name(node.A), Name(node.B), Name(node.C))};";
        }

        for (int j = 0; j < tape.Outputs.Length; j++)
            yield return $"v[{j}] = {Name(tape.Outputs[j])};";

        string Name(int step) => tape.Nodes[step] switch
        {
            { Op: Op.Constant, Value: var value } => double.IsNegative(value) ? $"({_c.Literal(value)})" : _c.Literal(value),
            { Op: Op.Input, A: var input } => input < Problem.States ? $"x[{input}]" : $"p[{input - Problem.States}]",
            _ => $"t{step}",
        };
    }

    private string Output(int j)
    {
        string control = $"v[{j}]";
        if (double.IsFinite(Problem.Lower[j]))
            control = $"{_c.Function("fmax")}({control}, {_c.Bound(Problem.Lower[j], upper: false)})";
        if (double.IsFinite(Problem.Upper[j]))
            control = $"{_c.Function("fmin")}({control}, {_c.Bound(Problem.Upper[j], upper: true)})";
        return $"    u[{j}] = finite ? {control} : ({_c.Real})NAN;";
    }
}
