namespace HjbLearn.Tests;

public class CheckpointTests : ScratchFolder
{
    private const int SignatureLength = 20;

    private static readonly (string, string)[] Identity = [("problem", "fixture"), ("seed", "7")];
    private static readonly byte[] FormatOne = File.ReadAllBytes(Fixture("format-1.checkpoint"));

    // The fixture's records in order. The last replaces the second.
    private static readonly string[] Records =
    [
        "2: 0.1 -0 | 0.3333333333333333 | 5E-324 -2 | 1 2 3",
        "0: 1 2 | 9 |  | ",
        "5: 3 4 | A conjugate point at t ≈ 1.5.",
        "0: 1 2 | 3 | 4 5 | ",
    ];

    [Fact]
    public void FormatOneOpens() => Assert.Equal([Records[3], Records[0], Records[2]], Contents(Write(FormatOne)));

    [Fact]
    public void TheBytesWrittenAreThoseOfFormatOne()
    {
        WriteFixture(PathOf("run"));
        Assert.Equal(FormatOne, File.ReadAllBytes(PathOf("run")));
    }

    [Fact]
    public void AFileCutAtAnyByteKeepsItsWholeRecordsAndTakesMore()
    {
        long[] ends = WriteFixture(PathOf("run"));
        for (int length = 0; length <= FormatOne.Length; length++)
        {
            string path = Write(FormatOne.AsSpan(0, length));
            using (var checkpoint = Checkpoint.Open(path, Identity))
                checkpoint.Add(new(7, new Sample([8], 9), null));
            IEnumerable<string> whole = Records.Take(ends.Count(end => end <= length)).Reverse().DistinctBy(record => record[0]);
            Assert.Equal([.. whole.Order(StringComparer.Ordinal), "7: 8 | 9 |  | "], Contents(path));
        }
    }

    [Fact]
    public void ADamagedRecordCostsOnlyItself()
    {
        long[] ends = WriteFixture(PathOf("run"));
        for (long position = ends[1]; position < ends[2]; position++)
        {
            byte[] bytes = [.. FormatOne];
            bytes[position] ^= 0x10;
            Assert.Equal([Records[3], Records[0]], Contents(Write(bytes)));
        }
    }

    [Fact]
    public void AMutatedFileGivesOnlyTrueRecordsOrIsRefusedUntouched() => Fuzz.Mutations(FormatOne).ForAll(300, bytes =>
    {
        string path = Write(bytes);
        Dataset? opened = Fuzz.ReadOrRefuse(
            _ =>
            {
                Assert.Subset(Records.ToHashSet(), Contents(path).ToHashSet());
                return new Dataset([]);
            },
            path);
        if (opened is null)
            Assert.Equal(bytes, File.ReadAllBytes(path));
    });

    [Fact]
    public void AMutatedPayloadUnderAGoodChecksumIsDecodedOrRefused()
    {
        byte[] payload = CheckpointFrame.Encode(new CheckpointRecord(1, Datasets.Sample([1], 2, [3], [4]), null).Write)[8..^4];
        Fuzz.Mutations(payload).ForAll(1000, bytes =>
            Fuzz.ReadOrRefuse(_ => new Dataset(CheckpointRecord.Decode(bytes)?.Sample is { } sample ? [sample] : []), ""));
    }

    [Fact]
    public void RecordsFromManyThreadsKeepEveryBit() => Datasets.Any.ForAll(30, dataset =>
    {
        string path = Write("");
        using (var checkpoint = Checkpoint.Open(path, Identity))
        {
            Parallel.For(0, dataset.Count, i => checkpoint.Add(new(i, dataset[i], null)));
            Parallel.For(0, dataset.Rejected.Length, i => checkpoint.Add(new(dataset.Count + i, null, dataset.Rejected[i])));
        }

        IEnumerable<string> texts = dataset.Select(Datasets.Text).Concat(dataset.Rejected.Select(Datasets.Text));
        Assert.Equal(texts.Select((text, i) => $"{i}: {text}"), Contents(path));
    });

    [Fact]
    public void AnotherRunsFileIsRefusedAndKept()
    {
        string path = Write(FormatOne);
        Exception error = Assert.Throws<InvalidOperationException>(() => Checkpoint.Open(path, [Identity[0], ("seed", "8")]));
        Assert.Contains("its seed is 7, but this run's is 8", error.Message);
        Assert.Equal(FormatOne, File.ReadAllBytes(path));
    }

    [Theory]
    [InlineData(0, "not a checkpoint")]
    [InlineData(SignatureLength, "newer")]
    [InlineData(SignatureLength + 4, "header is damaged")]
    [InlineData(SignatureLength + 20, "header is damaged")]
    public void AWrongHeaderIsExplained(int position, string cause)
    {
        byte[] bytes = [.. FormatOne];
        bytes[position]++;
        Assert.Contains(cause, Assert.Throws<HjbFormatException>(() => Contents(Write(bytes))).Message);
    }

    [Fact]
    public void TwoRunsCannotShareAFile()
    {
        using var first = Checkpoint.Open(PathOf("run"), Identity);
        Assert.Contains("another run", Assert.Throws<IOException>(() => Checkpoint.Open(PathOf("run"), Identity)).Message);
    }

    [Fact]
    public void TheLeaseOfAKilledRunIsTakenOverAndLeavesNothing()
    {
        string path = Write(FormatOne);
        File.WriteAllText(path + ".lock", "the last beat");
        using (Lease.Take(path, TimeSpan.FromMilliseconds(1)))
            Assert.True(File.Exists(path + ".lock"));
        Assert.Equal([path], Directory.GetFiles(Folder));
    }

    /// <summary>Returns the file's length after each record.</summary>
    private static long[] WriteFixture(string path)
    {
        using var checkpoint = Checkpoint.Open(path, Identity);
        return
        [
            After(() => checkpoint.Add(new(2, Datasets.Sample([0.1, -0.0], 1 / 3.0, [5e-324, -2], [1, 2, 3]), null))),
            After(() => checkpoint.Add(new(0, Datasets.Sample([1, 2], 9), null))),
            After(() => checkpoint.Add(new(5, null, new RejectedStart([3, 4], "A conjugate point at t ≈ 1.5.")))),
            After(() => checkpoint.Add(new(0, Datasets.Sample([1, 2], 3, [4, 5]), null))),
        ];

        long After(Action add)
        {
            add();
            return new FileInfo(path).Length;
        }
    }

    private static List<string> Contents(string path)
    {
        using var checkpoint = Checkpoint.Open(path, Identity);
        var texts = new List<string>();
        for (int index = 0; index < 10; index++)
        {
            if (checkpoint.Find(index) is var (_, sample, rejected))
                texts.Add($"{index}: {(sample is null ? Datasets.Text(rejected!) : Datasets.Text(sample))}");
        }

        return texts;
    }
}
