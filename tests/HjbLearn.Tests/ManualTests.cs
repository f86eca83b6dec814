using System.Text.RegularExpressions;

namespace HjbLearn.Tests;

public class ManualTests
{
    private static readonly string[] Pages =
        [Path.Combine(TestFiles.Root, "README.md"), .. Directory.GetFiles(Path.Combine(TestFiles.Root, "docs"), "*.md")];

    [Fact]
    public void EveryBlockOfCSharpIsARegionOfASample()
    {
        Dictionary<string, string> regions = Directory.GetDirectories(Path.Combine(TestFiles.Root, "samples"))
            .SelectMany(folder => Directory.GetFiles(folder, "*.cs"))
            .SelectMany(file => Regex.Matches(File.ReadAllText(file), @"(?ms)^( *)#region (\S+)\n(.*?)^ *#endregion"))
            .ToDictionary(
                match => match.Groups[2].Value, match => Regex.Replace(match.Groups[3].Value, $"(?m)^{match.Groups[1]}", ""));
        Match[] blocks =
            [.. Pages.SelectMany(
                page => Regex.Matches(File.ReadAllText(page), @"(?s)(?:<!-- snippet: (\S+) -->\n)?```csharp\n(.*?)```"))];
        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.Equal(regions.GetValueOrDefault(block.Groups[1].Value), block.Groups[2].Value));
    }

    [Fact]
    public void EveryLinkLeadsToAFile() => Assert.All(
        Pages.SelectMany(page => Regex.Matches(File.ReadAllText(page), @"\]\((?!https?:|#)([^)#]+)")
            .Select(link => Path.Combine(Path.GetDirectoryName(page)!, link.Groups[1].Value))),
        target => Assert.True(Path.Exists(target), target));
}
