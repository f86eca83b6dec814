using System.ComponentModel;
using System.Reflection;
using System.Runtime.Loader;

namespace HjbLearn.Benchmarks;

/// <summary>
/// The last release, built from the git history and loaded beside this source. In one process the two can take turns, which
/// keeps a drift in the machine's speed out of their ratio.
/// </summary>
internal sealed class Release
{
    public const string Version = "0.2";

    private const string Project = "src/HjbLearn";

    private readonly Assembly _workloads;

    /// <exception cref="InvalidOperationException">The release cannot be built.</exception>
    private Release()
    {
        string script = Path.Combine(Tests.TestFiles.Root, "benchmarks", "baseline", "release");
        string built = Path.Combine(Baseline.Output(script, Version, Project)[^1], Project, "bin", "Release", "net10.0");
        _workloads = new Context(built).LoadFromAssemblyPath(typeof(Release).Assembly.Location);
    }

    /// <summary>Some rows that compare with the release; or where it cannot be built, one that says so.</summary>
    public static IEnumerable<Row> Rows(Func<Release, IEnumerable<Row>> measure)
    {
        Release release;
        try
        {
            release = new();
        }
        catch (Exception error) when (error is Win32Exception or InvalidOperationException)
        {
            return [new Row($"Against release {Version}", "not run: it needs bash, git and the whole history")];
        }

        return measure(release);
    }

    /// <summary>
    /// Calls a static method of this program with the release for its library. It may use only what the release has too, and
    /// take and return only the runtime's own types.
    /// </summary>
    public TResult Call<TArgument, TResult>(Func<TArgument, TResult> method, TArgument argument) =>
        (TResult)_workloads.ManifestModule.ResolveMethod(method.Method.MetadataToken)!.Invoke(null, [argument])!;

    private sealed class Context(string folder) : AssemblyLoadContext
    {
        protected override Assembly? Load(AssemblyName name) =>
            name.Name == "HjbLearn" ? LoadFromAssemblyPath(Path.Combine(folder, "HjbLearn.dll")) : null;
    }
}
