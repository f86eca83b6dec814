using System.ComponentModel;
using System.Diagnostics;
using HjbLearn.Matlab;

namespace HjbLearn.Tests;

public class MatWriteTests : ScratchFolder
{
    private static readonly Dataset Mixed = new(
        [Datasets.Sample([1, 2, 3], 0.1, [4, 5, 6], [11, 12, 13, 22, 23, 33]), Datasets.Sample([7, 8, 9], -2)],
        [new RejectedStart([0, 0, 1], "t ≈ 1"), new RejectedStart([0, 0, 2], "diverged")]);

    [Fact]
    public void WriteThenReadKeepsEveryBit() =>
        Datasets.Any.ForAll(200, dataset => Datasets.AssertSame(dataset, MatFile.ReadDataset(Write(Bytes(dataset)))));

    [Fact]
    public void AWrittenFileCutAtAnyByteIsRefused()
    {
        byte[] bytes = Bytes(Mixed);
        for (int length = 0; length < bytes.Length; length++)
            Assert.Throws<HjbFormatException>(() => MatFile.ReadDataset(Write(bytes.AsSpan(0, length))));
    }

    [SciPyFact]
    public void SciPyReadsWhatWeWrite()
    {
        MatFile.WriteDataset(PathOf("ours.mat"), Mixed);
        const string Script = """
            import sys, scipy.io
            file = scipy.io.loadmat(sys.argv[1])
            for name in 'X', 'V', 'G', 'H', 'RejectedX', 'RejectedReason':
                print(ascii(file[name].tolist()).replace('.0', ''))
            """;
        string[] expected =
        [
            "[[1, 2, 3], [7, 8, 9]]",
            "[[0.1], [-2]]",
            "[[4, 5, 6], [nan, nan, nan]]",
            "[[11, 22, 33, 12, 13, 23], [nan, nan, nan, nan, nan, nan]]",
            "[[0, 0, 1], [0, 0, 2]]",
            @"['t \u2248 1   ', 'diverged']",
        ];
        Assert.Equal(expected, Run(SciPyFactAttribute.Python!, Script, PathOf("ours.mat")));
    }

    [Theory]
    [InlineData("X 2 3, V 3 1", "Transpose it")]
    [InlineData("X 4 2, V 2 2", "a column or a row")]
    [InlineData("X 3 2, V 3 1, G 2 3", "G must be 3×2")]
    [InlineData("X 3 2, V 3 1, H 3 5", "H must be 3×3")]
    [InlineData("X 3 2, v 3 1", "no variable V; the file has 'X', 'v'")]
    [InlineData("X 3 2, V 3 1, X 3 2", "two variables named X")]
    [InlineData("X 3 2, V 3 1, RejectedX 1 2", "RejectedReason must be")]
    public void ShapesThatFormNoDatasetAreExplained(string shapes, string cause) => Assert.Contains(
        cause,
        Refusal([.. from shape in shapes.Split(", ")
            let words = shape.Split(' ')
            let size = (Rows: int.Parse(words[1]), Columns: int.Parse(words[2]))
            select new MatArray(words[0], size.Rows, size.Columns, new double[size.Rows * size.Columns])]));

    [Fact]
    public void ANumberThatIsNotFiniteIsLocated() => Assert.Contains(
        "G(1, 2) must be finite",
        Refusal(new MatArray("X", 1, 2, [0, 0]), new MatArray("V", 1, 1, [0]), new MatArray("G", 1, 2, [0, double.NaN])));

    private static byte[] Bytes(Dataset dataset)
    {
        using var bytes = new MemoryStream();
        MatDatasetWriter.Write(bytes, dataset);
        return bytes.ToArray();
    }

    /// <summary>The lines that a Python script prints; null if it fails, or if there is no such interpreter.</summary>
    private static string[]? Run(string python, params string[] arguments)
    {
        try
        {
            var start = new ProcessStartInfo(python, ["-c", .. arguments]);
            start.RedirectStandardOutput = start.RedirectStandardError = true;
            using Process process = Process.Start(start)!;
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0 ? output.TrimEnd().Split(Environment.NewLine) : null;
        }
        catch (Win32Exception)
        {
            return null;
        }
    }

    private string Refusal(params MatArray[] variables)
    {
        using var bytes = new MemoryStream();
        MatHeader.Write(bytes);
        foreach (MatArray variable in variables)
            Mat5Writer.Write(bytes, variable);
        return Assert.Throws<HjbFormatException>(() => MatFile.ReadDataset(Write(bytes.ToArray()))).Message;
    }

    /// <summary>A fact that is reported as skipped where no Python has SciPy.</summary>
    private sealed class SciPyFactAttribute : FactAttribute
    {
        public SciPyFactAttribute() => Skip = Python is null ? "SciPy is not installed." : null;

        public static string? Python { get; } =
            Array.Find(["/usr/bin/python3", "python3"], name => Run(name, "import scipy") != null);
    }
}
