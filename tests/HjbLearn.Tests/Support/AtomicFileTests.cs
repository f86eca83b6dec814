namespace HjbLearn.Tests;

public class AtomicFileTests : ScratchFolder
{
    [Fact]
    public void TheOldContentStaysUntilTheNewIsComplete()
    {
        string path = Write("old");
        AtomicFile.Write(path, stream =>
        {
            stream.Write("new"u8);
            stream.Flush();
            Assert.Equal("old", File.ReadAllText(path));
        });
        Assert.Equal("new", File.ReadAllText(path));
        Assert.Equal([path], Directory.GetFiles(Folder));
    }

    [Fact]
    public void AFailedWriteLeavesNoTrace()
    {
        string path = Write("old");
        Assert.Throws<IOException>(() => AtomicFile.Write(path, stream =>
        {
            stream.Write(new byte[1 << 17]);
            throw new IOException("The disk is full.");
        }));
        Assert.Equal("old", File.ReadAllText(path));
        Assert.Equal([path], Directory.GetFiles(Folder));
    }

    [Fact]
    public void FilesThatBelongTogetherAreAllKeptIfOneCannotBeWritten()
    {
        string first = Write("old");
        Assert.Throws<IOException>(() => AtomicFile.Write(
            [(first, stream => stream.Write("new"u8)), (PathOf("second"), _ => throw new IOException("The disk is full."))]));
        Assert.Equal("old", File.ReadAllText(first));
        Assert.Equal([first], Directory.GetFiles(Folder));
    }

    [Fact]
    public void ARenameThatFailsUndoesTheEarlierOnes()
    {
        (string old, string blocked) = (Write("old"), PathOf("blocked"));
        Exception? error = Record.Exception(() => AtomicFile.Write(
        [
            (old, stream => stream.Write("new"u8)), (PathOf("fresh"), _ => { }),
            (blocked, _ => Directory.CreateDirectory(blocked)),
        ]));
        Assert.True(error is IOException or UnauthorizedAccessException);
        Assert.Equal("old", File.ReadAllText(old));
        Assert.Equal([old], Directory.GetFiles(Folder));
    }

    [Fact]
    public void ADraftThatAKillLeftIsDeletedButNotOneThatIsBeingWritten()
    {
        (string dead, string live) = (PathOf(".hjblearn-dead.tmp"), PathOf(".hjblearn-live.tmp"));
        File.WriteAllText(dead, "");
        File.WriteAllText(live, "");
        File.SetLastWriteTimeUtc(dead, DateTime.UtcNow.AddDays(-1));
        AtomicFile.Write(PathOf("file"), stream => stream.Write("new"u8));
        Assert.Equal((false, true), (File.Exists(dead), File.Exists(live)));
    }

    [Fact]
    public void OnUnixALinkIsFollowedAndPermissionsAreKept()
    {
        if (OperatingSystem.IsWindows())
            return;
        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        string target = Write("old");
        File.SetUnixFileMode(target, Private);
        File.CreateSymbolicLink(PathOf("link"), target);
        AtomicFile.Write(PathOf("link"), stream => stream.Write("new"u8));
        Assert.Equal(("new", Private), (File.ReadAllText(target), File.GetUnixFileMode(target)));
        Assert.Equal(target, new FileInfo(PathOf("link")).LinkTarget);
    }

    [Fact]
    public void APathThatCannotBeAFileIsExplained()
    {
        var dataset = new Dataset([new Sample([1], 2)]);
        Assert.Contains("names a folder", Assert.Throws<IOException>(() => dataset.Save(Folder)).Message);
        Assert.Contains("Create it", Assert.Throws<DirectoryNotFoundException>(() => dataset.Save(PathOf("no/a.csv"))).Message);
        Assert.Equal("path", Assert.Throws<ArgumentException>(() => dataset.Save(" ")).ParamName);
    }
}
