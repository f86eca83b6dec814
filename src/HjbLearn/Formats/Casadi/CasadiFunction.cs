using System.Text.Json;

namespace HjbLearn;

/// <summary>A function from CasADi, which any lambda of a problem may call. Immutable and thread-safe.</summary>
/// <example>
/// <code>
/// CasadiFunction rates = CasadiFunction.Load("rates.json");
/// builder.WithDynamics((x, u) => rates.Call(x, u));
/// </code>
/// </example>
public sealed class CasadiFunction
{
    private const string Format = "HjbLearn CasADi function", Written = "a register that has been written";

    /// <summary>No model has an argument with more entries.</summary>
    private const int MostEntries = 1 << 22;

    private readonly string _name;
    private readonly int[] _inputs, _outputs;

    /// <summary>From all the entries of the arguments to those of the results.</summary>
    private readonly Tape _tape;

    /// <summary>
    /// CasADi's instructions reuse their registers, and count only the entries of a matrix that are not always 0.
    /// </summary>
    private CasadiFunction(Field root)
    {
        if (root.Optional("format")?.Text() != Format)
            throw new InvalidDataException("it was not written by export_function.py");
        (_name, var graph, Dictionary<int, Expr> registers) = (root["name"].Text(), new ExprGraph(), []);
        ((_inputs, int[][] given), (_outputs, int[][] found)) = (Layout(root["inputs"]), Layout(root["outputs"]));
        Expr[] results = [.. Enumerable.Repeat<Expr>(0, _outputs.Sum())];
        foreach (Field step in root["instructions"].Items())
        {
            Expr[] Operands() => [.. step["in"].Items().Select(item =>
                registers.GetValueOrDefault(item.Whole(0, int.MaxValue)) ?? throw item.Wrong(Written))];
            string op = step["op"].Text();
            if (op == "output")
            {
                results[Place(step["out"], found)] = CasadiOperations.Apply("assign", Operands());
                continue;
            }

            registers[step["out"].Items(1).Single().Whole(0, int.MaxValue)] = op == "const" ? step["value"].AnyNumber()
                : op == "input" ? Expr.Input(Place(step["in"], given))
                : CasadiOperations.Apply(op, Operands());
        }

        _tape = graph.ToTape(_inputs.Sum(), graph.Import(results));
    }

    /// <summary>Reads a file that <c>export_function.py</c> has written. That script is in the sample <c>Casadi</c>.</summary>
    /// <param name="path">The file.</param>
    /// <exception cref="HjbFormatException">
    /// It is damaged, or has an operation that <see cref="Expr"/> lacks, which is named.
    /// </exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static CasadiFunction Load(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        try
        {
            using JsonDocument content = JsonDocument.Parse(File.ReadAllText(path));
            return new(new(content.RootElement, ""));
        }
        catch (Exception error) when (error is JsonException or InvalidDataException)
        {
            throw new HjbFormatException(path, $"It cannot be used as a CasADi function: {error.Message.TrimEnd('.')}.", error);
        }
    }

    /// <summary>The function's first result. A matrix is given and returned column by column, with its zeros.</summary>
    /// <param name="arguments">One for each of its inputs.</param>
    /// <exception cref="ArgumentException">They are of the wrong number or length.</exception>
    public ExprVector Call(params ExprVector[] arguments) => CallAll(arguments)[0];

    /// <summary>All of its results.</summary>
    /// <inheritdoc cref="Call"/>
    public ExprVector[] CallAll(params ExprVector[] arguments)
    {
        ArgumentNullException.ThrowIfNull(arguments);
        if (!arguments.Select(argument => argument?.Count ?? -1).SequenceEqual(_inputs))
        {
            throw new ArgumentException(
                $"{_name} takes arguments with ({string.Join(", ", _inputs)}) entries, but was given " +
                $"({string.Join(", ", arguments.Select(argument => argument?.Count))}).",
                nameof(arguments));
        }

        var g = new ExprGraph();
        Expr[] all = g.Export(g.Inline(_tape, g.Import([.. arguments.SelectMany(argument => argument)])));
        return [.. _outputs.Select((length, i) => ExprVector.Create(all.AsSpan(_outputs[..i].Sum(), length)))];
    }

    /// <summary>Where an argument's number and that of one of its nonzeros lead.</summary>
    private static int Place(Field pair, int[][] places)
    {
        int[] own = places[pair.Items(2).First().Whole(0, places.Length - 1)];
        return own[pair.Items().Last().Whole(0, own.Length - 1)];
    }

    /// <summary>The length of each argument, and the place among all their entries of each that is not always 0.</summary>
    private static (int[] Lengths, int[][] Places) Layout(Field list)
    {
        int[] lengths = [.. list.Items().Select(item => item["size"].Whole(0, MostEntries))];
        return lengths is [] || lengths.Sum(length => (long)length) > MostEntries
            ? throw list.Wrong($"at least one argument, with at most {MostEntries} entries in all")
            : (lengths, [.. list.Items().Select((item, i) =>
                item["nonzeros"].Items().Select(entry => lengths[..i].Sum() + entry.Whole(0, lengths[i] - 1)).ToArray())]);
    }
}
