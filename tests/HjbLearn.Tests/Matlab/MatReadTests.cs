using HjbLearn.Matlab;

namespace HjbLearn.Tests;

/// <summary>Files written by SciPy, h5py and MATLAB.</summary>
public class MatReadTests : ScratchFolder
{
    // The numbers of make.py. Its H has the diagonal first; here the entry (i, j) ends in the digits ij.
    private static readonly Dataset Expected = new(Enumerable.Range(0, 12).Select(row => Datasets.Sample(
        [10 * row - 50, 10 * row - 49, 10 * row - 48],
        200 + row,
        [-1000 * row - 1, -1000 * row - 2, -1000 * row - 3],
        [.. ((int[])[11, 12, 13, 22, 23, 33]).Select(entry => 100.0 * row + entry)])));

    public static TheoryData<string> FullFiles =>
    [
        "v5-plain", "v5-compressed", "v5-narrow-classes", "v5-narrow-storage", "v5-big-endian", "v5-big-endian-compressed",
        "v73-chunked", "v73-latest", "v73-narrow", "v5-workspace", "v73-whole-hessians", "v73-layout-1", "v73-layout-2",
    ];

    [Theory]
    [MemberData(nameof(FullFiles))]
    public void EachStorageGivesTheSameDataset(string name) =>
        Datasets.AssertSame(Expected, MatFile.ReadDataset(Fixture(name + ".mat")));

    [Theory]
    [InlineData("v5-values-only.mat")]
    [InlineData("v73-values-only.mat")]
    public void GradientsAndHessiansMayBeAbsentOrEmpty(string name) => Datasets.AssertSame(
        new Dataset(Expected.Select(sample => new Sample(sample.State.AsSpan(), sample.Value))),
        MatFile.ReadDataset(Fixture(name)));

    [AuthorsDataTheory]
    [InlineData("analytic")]
    [InlineData("van-der-pol")]
    [InlineData("satellite")]
    [InlineData("allen-cahn")]
    public void TheAuthorsFilesEqualTheirCsvTwins(string name)
    {
        foreach (string stem in (string[])[$"{name}-train", $"{name}-validation"])
        {
            Dataset twin = Dataset.Load(TestFiles.AuthorsData(stem + ".csv"));
            Assert.InRange(twin.Count(sample => sample.Hessian is not null), 100, 500);
            Datasets.AssertSame(twin, MatFile.ReadDataset(TestFiles.AuthorsData(stem + ".mat")));
        }
    }

    [Theory]
    [InlineData("v5", "complex", "complex")]
    [InlineData("v5", "logical", "logical")]
    [InlineData("v5", "cell", "a cell array")]
    [InlineData("v5", "struct", "a struct")]
    [InlineData("v5", "sparse", "sparse")]
    [InlineData("v73", "complex", "complex")]
    [InlineData("v73", "logical", "logical")]
    [InlineData("v73", "cell", "a cell array")]
    [InlineData("v73", "struct", "a struct")]
    [InlineData("v73", "sparse", "sparse")]
    [InlineData("v73", "table", "of class 'table'")]
    [InlineData("v73", "loop", "a link")]
    [InlineData("v73", "vast", "too large")]
    public void AVariableThatIsNoMatrixIsNamedForWhatItIs(string version, string variable, string cause)
    {
        string path = Fixture($"{version}-other-kinds.mat");
        Exception error = Assert.Throws<HjbFormatException>(
            () => new MatVariables(Variables(path, variable), path).Numeric(variable));
        Assert.Contains(cause, error.Message);
    }

    [Theory]
    [InlineData("v73-unwritten.mat")]
    [InlineData("v73-unwritten-latest.mat")]
    public void WhatWasNeverWrittenHasTheFillValue(string name)
    {
        double[] Values(string variable) => Variables(Fixture(name), variable).Arrays[variable].Values;
        double[] Partly(double fill) =>
            [.. Enumerable.Range(0, 36).Select(i => (i / 12, i % 12 / 4) switch { (0 or 1, 1) => 1, (2, 2) => 2, _ => fill })];
        Assert.Equal(Partly(0), Values("zeros"));
        Assert.Equal(Partly(7), Values("sevens"));
        Assert.All(["noChunks", "oneChunk", "noRun"], variable => Assert.Equal(Enumerable.Repeat(7.0, 36), Values(variable)));
    }

    [Fact]
    public void DamageUnderAFletcherChecksumIsFound()
    {
        // G is stored as big-endian 16-bit numbers, with a checksum and no compression. Its first entries are -1 and -1001.
        byte[] bytes = File.ReadAllBytes(Fixture("v73-whole-hessians.mat"));
        bytes[bytes.AsSpan().IndexOf((byte[])[0xFF, 0xFF, 0xFC, 0x17]) + 3]++;
        Assert.Contains("checksum", Assert.Throws<HjbFormatException>(() => MatFile.ReadDataset(Write(bytes))).Message);
    }

    [Fact]
    public void ALongRunOfNumbersIsReadWhole() => Assert.Equal(
        Enumerable.Range(0, 9000).Select(i => (double)(i % 251)),
        Variables(Fixture("v73-long-run.mat"), "run").Arrays["run"].Values);

    [Fact]
    public void OtherKindsOfFileAreNamed()
    {
        string Message(string path) => Assert.Throws<HjbFormatException>(() => MatFile.ReadDataset(path)).Message;
        Assert.Contains("empty", Message(Write("")));
        Assert.Contains("Dataset.Load", Message(TestFiles.Reference("pendulum")));
        Assert.Contains("Octave", Message(Write("# Created by Octave 9")));
        Assert.Contains("plain HDF5", Message(Write(File.ReadAllBytes(Fixture("v73-narrow.mat")).AsSpan(512))));
        Assert.Contains("no variable X; the file has 'complex', 'logical'", Message(Fixture("v5-other-kinds.mat")));
    }

    [Fact]
    public void ACutFileOfVersion73IsCalledTruncated()
    {
        byte[] bytes = File.ReadAllBytes(Fixture("v73-chunked.mat"));
        for (int length = 7; length < bytes.Length; length += 61)
        {
            string path = Write(bytes.AsSpan(0, length));
            Assert.Contains("truncated", Assert.Throws<HjbFormatException>(() => MatFile.ReadDataset(path)).Message);
        }
    }

    [Theory]
    [MemberData(nameof(FullFiles))]
    public void AMutatedFileIsReadOrRefused(string name) => Fuzz.Mutations(File.ReadAllBytes(Fixture(name + ".mat"))).ForAll(
        250,
        bytes =>
        {
            // Compressed variables have checksums, so there damage can never pass for other numbers.
            if (Fuzz.ReadOrRefuse(MatFile.ReadDataset, Write(bytes)) is { } dataset && name.EndsWith("compressed"))
                Datasets.AssertSame(Expected, dataset);
        });

    private static MatContents Variables(string path, string wanted) =>
        InputFile.Read(path, file => MatFile.ReadVariables(file, path, name => name == wanted));
}
