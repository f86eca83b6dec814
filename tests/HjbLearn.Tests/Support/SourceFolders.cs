using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace HjbLearn.Tests;

/// <summary>One folder's use of another, with an example.</summary>
internal sealed record FolderUse(string From, string To, string Example);

/// <summary>
/// Which folders of some source use which, from the compiler's own binding of each name. A member belongs to the folder of the
/// file that declares it, so the parts of a partial class are told apart. Links in comments are no use.
/// </summary>
internal sealed class SourceFolders
{
    private readonly string[] _layers;
    private readonly CSharpCompilation _compilation;

    /// <param name="layers">The top folders. Each may use those before it.</param>
    /// <param name="files">Each file's path, with forward slashes, and its text.</param>
    /// <param name="usings">The namespaces that every file sees.</param>
    public SourceFolders(string[] layers, IEnumerable<(string Path, string Text)> files, IEnumerable<string> usings)
    {
        _layers = layers;
        string[] assemblies = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator);
        _compilation = CSharpCompilation.Create(
            "Source",
            files.Append((Path: "", Text: string.Concat(usings.Select(name => $"global using {name};"))))
                .Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path)),
            assemblies.Where(path => !Path.GetFileName(path).StartsWith("HjbLearn"))
                .Select(path => MetadataReference.CreateFromFile(path)),
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
        Uses = [.. Files.AsParallel().AsOrdered().SelectMany(UsesIn).DistinctBy(use => (use.From, use.To))];
    }

    public FolderUse[] Uses { get; }

    /// <summary>Names that do not bind would hide uses. Only the bodies that source generators write may be missing.</summary>
    public IEnumerable<string> Errors => _compilation.GetDiagnostics()
        .Where(error => error.Severity == DiagnosticSeverity.Error && error.Id != "CS8795").Select(error => error.ToString());

    /// <summary>Uses of a later layer, or of a folder in none.</summary>
    public IEnumerable<FolderUse> AgainstTheOrder =>
        Uses.Where(use => Layer(use.To) > Layer(use.From) || Layer(use.To) < 0 || Layer(use.From) < 0);

    /// <summary>Uses that lead back to their own folder. A folder and its sub-folders count as separate.</summary>
    public IEnumerable<FolderUse> InCircles => Uses.Where(use => Reached(use.To).Contains(use.From));

    /// <summary>Public types outside the root namespace, and others outside their folder's.</summary>
    public IEnumerable<string> Misplaced(string root) =>
        from file in Files
        let model = _compilation.GetSemanticModel(file)
        from node in file.GetRoot().DescendantNodes().Where(node => node.Parent is BaseNamespaceDeclarationSyntax)
        let type = node is MemberDeclarationSyntax member ? model.GetDeclaredSymbol(member) : null
        where type is not null
        let expected = type.DeclaredAccessibility == Accessibility.Public ? root : $"{root}.{Folder(file).Replace('/', '.')}"
        where type.ContainingNamespace.ToDisplayString() != expected
        select $"{type} belongs in {expected}";

    private IEnumerable<SyntaxTree> Files => _compilation.SyntaxTrees.Where(file => file.FilePath.Length > 0);

    private static string Folder(SyntaxTree file) => file.FilePath[..Math.Max(0, file.FilePath.LastIndexOf('/'))];

    private int Layer(string folder) => Array.IndexOf(_layers, folder.Split('/')[0]);

    private IEnumerable<FolderUse> UsesIn(SyntaxTree file)
    {
        SemanticModel model = _compilation.GetSemanticModel(file);
        return from node in file.GetRoot().DescendantNodes()
               where node is SimpleNameSyntax or ImplicitObjectCreationExpressionSyntax
               let symbol = model.GetSymbolInfo(node).Symbol
               where symbol is { Kind: not SymbolKind.Namespace }
               let home = symbol.Locations.Select(place => place.SourceTree).OfType<SyntaxTree>().Select(Folder).MinBy(Layer)
               where home is not null && home != Folder(file)
               select new FolderUse(Folder(file), home, $"{file.FilePath} uses {symbol}");
    }

    private HashSet<string> Reached(string start)
    {
        HashSet<string> reached = [];
        for (var pending = new Stack<string>([start]); pending.TryPop(out string? folder);)
        {
            foreach (FolderUse use in Uses.Where(use => use.From == folder && reached.Add(use.To)))
                pending.Push(use.To);
        }

        return reached;
    }
}
