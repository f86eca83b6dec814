using System.ComponentModel;
using System.Diagnostics;
using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using System.Xml.Linq;

namespace HjbLearn.Formats.Fmu;

/// <summary>
/// Writes a law as an FMU of FMI 2.0: its C, the same <c>fmu.c</c> round any law, and a header that joins the two.
/// </summary>
internal sealed class FmuExporter
{
    private const string Wrapper = "fmu.c";

    private readonly Plant _plant;
    private readonly FmuVariables _variables;
    private readonly string _identifier, _guid;
    private readonly (string Name, string Text)[] _sources;

    private FmuExporter(FeedbackLaw law, string title)
    {
        (_plant, _variables) = (law.Problem.Plant, new(law.Problem.Plant));
        _identifier = string.Concat(title.Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_'));
        _identifier = _identifier is [var first, ..] && char.IsAsciiLetter(first) ? _identifier : $"fmu_{_identifier}";
        (string source, string header) = CExporter.Texts(law, Name, CPrecision.DoublePrecision);
        _guid = new Guid(SHA256.HashData(Encoding.UTF8.GetBytes(source)).AsSpan(0, 16)).ToString("B");
        using var wrapper = new StreamReader(typeof(FmuExporter).Assembly.GetManifestResourceStream($"HjbLearn.{Wrapper}")!);
        _sources = [($"{Name}.c", source), ($"{Name}.h", header), ("model.h", Model()), (Wrapper, wrapper.ReadToEnd())];
    }

    /// <summary>That of the C, which two FMUs of different titles do not share.</summary>
    private string Name => $"{_identifier}_law";

    private static int Bits => 8 * IntPtr.Size;

    private string Binary => OperatingSystem.IsWindows() ? $"win{Bits}/{_identifier}.dll"
        : OperatingSystem.IsMacOS() ? $"darwin{Bits}/{_identifier}.dylib"
        : $"linux{Bits}/{_identifier}.so";

    /// <summary>Tells whether it has a binary.</summary>
    public static bool Write(FeedbackLaw law, string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        var fmu = new FmuExporter(law, Path.GetFileNameWithoutExtension(path));
        (byte[]? binary, string? obstacle) = fmu.Compile();
        string? lack = binary is null ? $"It has no binary, since {obstacle}. An importer must compile its sources." : null;
        AtomicFile.Write(path, stream =>
        {
            using var zip = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
            void Add(string name, Action<Stream> write)
            {
                using Stream entry = zip.CreateEntry(name).Open();
                write(entry);
            }

            Add("modelDescription.xml", fmu.Description(lack).Save);
            foreach ((string name, string text) in fmu._sources)
                Add($"sources/{name}", entry => entry.Write(Encoding.ASCII.GetBytes(text)));
            if (binary is not null)
                Add($"binaries/{fmu.Binary}", entry => entry.Write(binary));
        });
        if (lack is not null)
            Trace.TraceWarning($"HjbLearn, {path}: {lack}");
        return binary is not null;
    }

    private (byte[]? Binary, string? Obstacle) Compile()
    {
        string compiler = Environment.GetEnvironmentVariable("CC") is { Length: > 0 } named ? named : "cc";
        DirectoryInfo folder = Directory.CreateTempSubdirectory("hjblearn-fmu-");
        try
        {
            foreach ((string name, string text) in _sources)
                File.WriteAllText(Path.Combine(folder.FullName, name), text);
            string[] arguments = ["-O2", "-shared", "-fPIC", "-fvisibility=hidden", Wrapper, "-lm", "-o", "binary.out"];
            using Process run = Process.Start(
                new ProcessStartInfo(compiler, arguments) { WorkingDirectory = folder.FullName, RedirectStandardError = true })!;
            string errors = run.StandardError.ReadToEnd();
            run.WaitForExit();
            return run.ExitCode == 0
                ? (File.ReadAllBytes(Path.Combine(folder.FullName, "binary.out")), null)
                : (null, $"{compiler} failed ({CDialect.Inert(errors.Split('\n')[0])})");
        }
        catch (Win32Exception)
        {
            return (null, $"there is no C compiler named {compiler}; the variable CC may name another");
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private string Model()
    {
        (var c, FmuVariables all) = (new CDialect(CPrecision.DoublePrecision), _variables);
        string p = _plant.GivenParameters > 0 ? "p, " : "";
        string control = all.HasMemory ? "((void)0)"
            : _plant.HasClock ? $"{Name}_control_at(t, x, {p}u)" : $"{Name}_control(x, {p}u)";
        string sampling = _plant.SampleTime is not { } h ? "" : $"""
            #define SAMPLE_TIME {c.Literal(h)}
            #define CONTROLLER {Name}_controller
            #define RESET(c, x, u) {Name}_reset(c, x, u)
            #define STEP(c, x, p, u) {Name}_step(c, x, {p}u)
            """;
        return $$"""
            /* What {{Wrapper}} needs to know of its law. Export it again rather than edit it. */
            #include "{{Name}}.c"
            #define GUID "{{_guid}}"
            enum { INPUTS = {{all.Inputs.Length}}, PARAMETERS = {{all.Parameters.Length}} };
            enum { HAS_MEMORY = {{(all.HasMemory ? 1 : 0)}} };
            enum { FIRST_CONTROLS = {{all.FirstControls.Length}}, FIRST_STATES = {{all.FirstStates.Length}} };
            enum { CONTROLS = {{all.Controls.Length}}, ESTIMATES = {{all.Estimates.Length}} };
            static const double starts[] = {{{string.Join(", ", all.All.Select(each => c.AnyNumber(each.Start ?? 0)))}}};
            #define CONTROL(t, x, p, u) {{control}}
            {{sampling}}

            """;
    }

    private XDocument Description(string? lack)
    {
        FmuVariable[] all = _variables.All;
        XElement Kind(string name, params XAttribute[] abilities) => new(
            name, new XAttribute("modelIdentifier", _identifier), new XAttribute("canNotUseMemoryManagementFunctions", true),
            abilities, new XElement("SourceFiles", new XElement("File", new XAttribute("name", Wrapper))));
        XElement Unknowns(string name) => new(name, all.Index().Where(each => each.Item.Start is null)
            .Select(each => new XElement("Unknown", new XAttribute("index", each.Index + 1))));
        static XElement Variable(FmuVariable variable, int reference) => new(
            "ScalarVariable", new XAttribute("name", variable.Name), new XAttribute("valueReference", reference),
            new XAttribute("causality", variable.Causality),
            new XAttribute("variability", variable.Causality == "parameter" ? "fixed" : "continuous"),
            new XElement("Real", variable.Start is { } start ? new XAttribute("start", start) : null));
        return new(new XElement(
            "fmiModelDescription", new XAttribute("fmiVersion", "2.0"), new XAttribute("modelName", _identifier),
            new XAttribute("guid", _guid), new XAttribute("description", $"A feedback law. {lack}".TrimEnd()),
            new XAttribute("generationTool", "HjbLearn"), new XAttribute("numberOfEventIndicators", 0),
            _variables.HasMemory ? null : Kind("ModelExchange", new XAttribute("completedIntegratorStepNotNeeded", true)),
            Kind("CoSimulation", new XAttribute("canHandleVariableCommunicationStepSize", true)),
            new XElement(
                "DefaultExperiment", _plant.HasClock ? new XAttribute("stopTime", _plant.Horizon) : null,
                _plant.SampleTime is { } h ? new XAttribute("stepSize", h) : null),
            new XElement("ModelVariables", all.Select(Variable)),
            new XElement("ModelStructure", Unknowns("Outputs"), Unknowns("InitialUnknowns"))));
    }
}
