using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using CsCheck;

namespace HjbLearn.Tests;

public class SavedLawTests : ScratchFolder
{
    private static readonly string Format1 = Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "format-1.json");

    [Theory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void ALoadedLawGivesTheSameBits(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NegativeSign = "−" } };
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        double[][] states = TestLaws.States(law, 40);
        Assert.Equal(states.Select(x => law.Control(x)), states.Select(x => loaded.Control(x)));
        Assert.Equal(law.Simulate(states[0], 0.1).Cost, loaded.Simulate(states[0], 0.1).Cost);
        Assert.Equal(law.Report.Fit, loaded.Report.Fit);
        Assert.Equal(law.Report.ToString(), loaded.Report.ToString());
        loaded.Save(PathOf("again.json"));
        Assert.Equal(File.ReadAllBytes(PathOf("law.json")), File.ReadAllBytes(PathOf("again.json")));
    }

    [Fact]
    public void AnyNumbersSurviveTheRoundTrip() =>
        Gen.ULong.Select(BitConverter.UInt64BitsToDouble).Where(double.IsFinite).Array[10].ForAll(50, numbers =>
        {
            ControlProblem problem = TestProblems.VanDerPol;
            var model = new PolynomialModel(new Polynomial(IndexSet.TotalDegree(2, 3), problem.Domain, 0.15, numbers));
            FeedbackLaw.From(problem, new ValueFunction(model)).Save(PathOf("law.json"));
            Assert.Equal(numbers, FeedbackLaw.Load(PathOf("law.json")).ValueFunction.Coefficients);
        });

    [Fact]
    public void AValueFunctionOfAnotherKindThanTheControlsKeepsItsOwnReport()
    {
        FeedbackLaw pieces = FeedbackLaw.Load(Path.Combine(Path.GetDirectoryName(Format1)!, "format-2", "pieces.json"));
        FeedbackLaw law = FeedbackLaw.Lqr(pieces.Problem).With(pieces.Fitted)
            .With(pieces.Report with { Fit = pieces.Report.Fit! with { PieceCount = 0, TermCount = 7 } });
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        Assert.Equal((0, 7), (loaded.Report.Fit!.PieceCount, loaded.Report.Fit.TermCount));
        Assert.Equal(pieces.Report.Fit.PieceCount, loaded.ValueFunction.Report!.PieceCount);
        Assert.Equal((law.SizeInBytes, false), (loaded.SizeInBytes, loaded.ValueFunction.IsPolynomial));
    }

    [Fact]
    public void ALawThatWouldNotOpenReplacesNoFile()
    {
        FeedbackLaw law = TestLaws.Named("reactor-lqr");
        law = law.With(law.Report with { Rejected = [new RejectedStart([1], "It lacks a state.")] });
        string path = Write("old");
        Assert.Contains("report.rejected[0].state", Assert.Throws<IOException>(() => law.Save(path)).Message);
        Assert.Equal("old", File.ReadAllText(path));
    }

    [Fact]
    public void AFileOfFormat1OpensWhole()
    {
        FeedbackLaw law = FeedbackLaw.Load(Format1);
        double[][] rows = JsonSerializer.Deserialize<double[][]>(File.ReadAllText(Format1.Replace(".json", "-controls.json")))!;
        Assert.All(rows, row => Near.Equal(row[2..], law.Control(row.AsSpan(0, 2)), 1e-12));
        Assert.Equal((true, 0.05, true), (law.Report.Fit!.Anchored, law.Report.TargetError, law.Report.IsLocallyStable));
        Assert.Equal(192, law.Report.ClosedLoop!.Count);
        Near.Equal([1, 2], law.Simulate([0.5, 2.5], 40).State(40), 1e-9);
        Near.Equal(new PontryaginSolver(TestProblems.Reactor).Solve([0.5, 2.5]).Value,
            new PontryaginSolver(law.Problem).Solve([0.5, 2.5]).Value, 1e-9);
    }

    [Fact]
    public void LayoutAndEncodingDoNotMatter()
    {
        string text = File.ReadAllText(Format1);
        var reversed = new JsonObject(
            JsonNode.Parse(text)!.AsObject().Reverse().Select(p => KeyValuePair.Create(p.Key, p.Value?.DeepClone())));
        byte[][] variants =
        [
            [.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\r\n"))],
            [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(text)],
            [.. Encoding.BigEndianUnicode.Preamble, .. Encoding.BigEndianUnicode.GetBytes(text)],
            [.. Encoding.UTF32.Preamble, .. Encoding.UTF32.GetBytes(text)],
            Encoding.UTF8.GetBytes(reversed.ToJsonString()),
        ];
        Assert.All(variants,
            bytes => Assert.Equal(FeedbackLaw.Load(Format1).Control([1, 1]), FeedbackLaw.Load(Write(bytes)).Control([1, 1])));
        string unmarked = Write(Encoding.Unicode.GetBytes(text));
        Assert.Contains("byte-order mark", Assert.Throws<HjbFormatException>(() => FeedbackLaw.Load(unmarked)).Message);
    }

    [Theory]
    [InlineData("\"version\": 1", "\"version\": 4", "newer")]
    [InlineData("\"states\": 2", "\"states\": 2000000000", "problem.states must be a whole number from 1 to")]
    [InlineData("\"controls\": 2", "\"controls\": 20000", "must have 400000000 entries, but has 4")]
    [InlineData("\"controlCost\": [1,", "\"controlCost\": [2,", "damaged: its content does not match its checksum")]
    [InlineData("\"margin\"", "margin", "damaged: it is not valid JSON")]
    [InlineData("HjbLearn law", "settings", "not a saved law")]
    public void AFaultIsNamed(string sound, string faulty, string message) =>
        Assert.Contains(message, Refusal(File.ReadAllText(Format1).Replace(sound, faulty)));

    [Fact]
    public void EveryTruncationIsCalledOne()
    {
        string text = File.ReadAllText(Format1).TrimEnd();
        for (int length = 0; length < text.Length; length += length < 50 || length > text.Length - 80 ? 1 : 23)
            Assert.Contains("truncated", Refusal(text[..length]));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AMutatedFileIsRefusedOrSound(bool checksum)
    {
        JsonNode file = JsonNode.Parse(File.ReadAllText(Format1))!;
        file["checksum"] = checksum ? file["checksum"]!.DeepClone() : null;
        double[] expected = FeedbackLaw.Load(Format1).Control([1.2, 2.1]);
        Fuzz.Mutations(Encoding.UTF8.GetBytes(file.ToJsonString())).ForAll(1000, bytes =>
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            FeedbackLaw? law = null;
            Exception? error = Record.Exception(() => law = FeedbackLaw.Load(Write(bytes)));
            Assert.True(error is null or HjbFormatException, error?.ToString());
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 << 20);
            if (law is not null && checksum)
                Assert.Equal(expected, law.Control([1.2, 2.1]));
        });
    }

    private string Refusal(string text) => Assert.Throws<HjbFormatException>(() => FeedbackLaw.Load(Write(text))).Message;
}
