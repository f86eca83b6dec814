using System.Text;

namespace HjbLearn.Tests;

/// <summary>A base for tests that write files: each test gets a folder of its own, which is deleted afterwards.</summary>
public abstract class ScratchFolder : IDisposable
{
    protected string Folder { get; } = Directory.CreateTempSubdirectory("hjblearn-").FullName;

    public void Dispose()
    {
        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    protected static string Fixture(string name) => Path.Combine(TestFiles.Root, "tests", "fixtures", "data", name);

    protected string PathOf(string name) => Path.Combine(Folder, name);

    protected string Write(string text) => Write(Encoding.UTF8.GetBytes(text));

    protected string Write(ReadOnlySpan<byte> bytes)
    {
        // Some file systems flush to the disk when a file is cut short and written again, but not when one is created.
        string path = PathOf("input");
        File.Delete(path);
        File.WriteAllBytes(path, bytes);
        return path;
    }
}
