using System.Xml.Linq;

namespace HjbLearn.Tests;

public class LayeringTests
{
    private static readonly string[] Layers =
    [
        "Support", "Symbolic", "Programs", "Numerics", "Problems", "Pontryagin", "Data", "ValueModels", "Fitting", "Feedback",
        "Simulation", "Formats", "Labelling", "Learning",
    ];

    private static readonly Lazy<SourceFolders> Core = new(() =>
    {
        string source = Path.Combine(TestFiles.Root, "src"), core = Path.Combine(source, "HjbLearn");
        return new SourceFolders(
            Layers,
            Directory.EnumerateFiles(core, "*.cs", SearchOption.AllDirectories)
                .Select(file => (Path: Path.GetRelativePath(core, file).Replace('\\', '/'), Text: File.ReadAllText(file)))
                .Where(file => file.Path.Split('/')[0] is not ("obj" or "bin")),
            [
                "System", "System.Collections.Generic", "System.IO", "System.Linq", "System.Threading", "System.Threading.Tasks",
                .. XDocument.Load(Path.Combine(source, "Namespaces.props")).Descendants("Using")
                    .Select(item => item.Attribute("Include")!.Value),
            ]);
    });

    [Fact]
    public void EveryNameOfTheCoreIsBound() => None(Core.Value.Errors);

    [Fact]
    public void AFolderUsesOnlyThoseAboveIt() => None(Core.Value.AgainstTheOrder.Select(use => use.Example));

    [Fact]
    public void NoFoldersFormACircle() => None(Core.Value.InCircles.Select(use => use.Example));

    [Fact]
    public void AnInternalTypeHasItsFoldersNamespace() => None(Core.Value.Misplaced("HjbLearn"));

    [Fact]
    public void TheChecksSeeEachKindOfBreach()
    {
        var source = new SourceFolders(
            ["Low", "High"],
            [
                ("Low/Thing.cs", "namespace R; public partial class Thing { int Peek() => Hidden; }"),
                ("High/Thing.cs", "namespace R; public partial class Thing { int Hidden => 1; }"),
                ("High/A/A.cs", "namespace R.High.A; class One { B.Two? two; }"),
                ("High/B/B.cs", "namespace R.High.B; class Two { Three? three; }"),
                ("High/Three.cs", "namespace R; class Three { High.A.One? one; }"),
                ("High/C/C.cs", "namespace R.High.C; /** <see cref=\"A.One\"/> */ class Four { Thing? thing; }"),
            ],
            []);
        Assert.Empty(source.Errors);
        Assert.Equal([("Low", "High")], source.AgainstTheOrder.Select(use => (use.From, use.To)));
        Assert.Equal(["High", "High/A", "High/B"], source.InCircles.Select(use => use.From).Order());
        Assert.Equal(["R.Three belongs in R.High"], source.Misplaced("R"));
        Assert.Equal("Low", Assert.Single(source.Uses, use => use.From == "High/C").To);
    }

    private static void None(IEnumerable<string> breaches) => Assert.True(!breaches.Any(), string.Join('\n', breaches));
}
