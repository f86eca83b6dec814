using System.Text;

namespace HjbLearn.Tests;

/// <summary>A file's text is never held whole.</summary>
public class LargeTextTests : ScratchFolder
{
    [Fact]
    public void APassLetsGoOfTheLinesBehindItAndCanReturnToThem()
    {
        using var file = new MemoryStream(Encoding.UTF8.GetBytes(string.Join('\n', Enumerable.Range(1000, 500))));
        var lines = new TextLines(file, "numbers");
        WeakReference[] seen = [.. lines.From(0).Select(line => new WeakReference(lines[line]))];
        GC.Collect();
        Assert.Equal(500, seen.Length);
        Assert.InRange(seen.Count(line => line.IsAlive), 0, 2);
        Assert.Equal(("1007", "1499", "1000"), (lines[7], lines[499], lines[0]));
    }

    [Fact]
    public void AStrayQuoteDoesNotDrawInTheRestOfTheFile()
    {
        string path = Write("x1,V,note\n1,2,\"open\n" + string.Concat(Enumerable.Repeat("3,4,\n", 5000)));
        HjbFormatException error = Assert.Throws<HjbFormatException>(() => Dataset.Load(path));
        Assert.Contains("line 2, column 3: The quote that opens this cell is not closed within 1000 lines", error.Message);
    }

    [Fact]
    public void RunningOutOfMemoryNamesTheFileAndTheRemedy()
    {
        string path = Write("x1,V");
        HjbFormatException error = Assert.Throws<HjbFormatException>(() => InputFile.Read(path, _ => new byte[int.MaxValue]));
        Assert.StartsWith($"{path}: The file is too large to load", error.Message);
        Assert.Contains("Give the process more memory", error.Message);
    }
}
