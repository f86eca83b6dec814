using System.Text.Json;

namespace HjbLearn.Tests;

/// <summary>
/// Laws of each kind as release 0.2 saved them, beside what it computed from them then. The files must never be regenerated.
/// Those in the folder of unusual ones it saved, and then refused to open.
/// </summary>
public class StoredLawTests : ScratchFolder
{
    private static readonly string[] Folders = [.. ((string[])["format-2", "format-2-unusual"])
        .Select(name => Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", name))];

    private static readonly Dictionary<string, string> Laws =
        Folders.SelectMany(Directory.GetFiles).ToDictionary(path => Path.GetFileNameWithoutExtension(path));

    private static readonly Dictionary<string, Recorded> Records = Folders.Select(folder => folder + "-records.json")
        .SelectMany(file => JsonSerializer.Deserialize<Dictionary<string, Recorded>>(File.ReadAllText(file))!).ToDictionary();

    public static TheoryData<string> Names => [.. Laws.Keys];

    [Fact]
    public void EachRecordHasItsLaw() => Assert.Equal(Records.Count, Names.Count);

    [Theory]
    [MemberData(nameof(Names))]
    public void ItOpensWholeAndCanBeSavedAgain(string name)
    {
        FeedbackLaw stored = FeedbackLaw.Load(Laws[name]);
        stored.Save(PathOf("again.json"));
        Recorded then = Records[name];
        Assert.All([stored, FeedbackLaw.Load(PathOf("again.json"))], law =>
        {
            // Another system's sines differ in their last bits.
            Near.Equal(then.Controls, then.Points.SelectMany(x => LoopPlants.Control(law, x)), 1e-9);
            Near.Equal(then.Values, then.Points.Select(x => law.ValueFunction.Evaluate(x)), 1e-9);
            Assert.Equal(then.Facts, Facts(law));
            Assert.Equal(then.Remarks, law.Report.Warnings.Concat(law.Report.Notes));
        });
    }

    [Fact]
    public void ALawWithoutCoresKeepsItsConstraintAsItWasWritten()
    {
        // The regulator of a mass under Exp(3 x[1]) - Exp(1.5) ≤ 0. With the core x[1] - 0.5 it would brake by 3.
        FeedbackLaw stored = FeedbackLaw.Load(Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "steep-limit.json"));
        stored.Save(PathOf("again.json"));
        Assert.All([stored, FeedbackLaw.Load(PathOf("again.json"))], law => Near.Equal(
            [0.08460691937191399, -1.648631794129848], [.. law.Control([-1, 0.49]), .. law.Control([-1, 0.8])], 1e-9));
    }

    internal static double?[] Facts(FeedbackLaw law)
    {
        (ControlProblem problem, LawReport report) = (law.Problem, law.Report);
        return
        [
            problem.SampleTime, problem.ParameterCount, problem.Angles.Length, report.SampleCount, report.HeldOutError,
            report.ClosedLoop?.MeanExcessCost, report.ClosedLoop?.MaxViolation, report.Fit?.PieceCount,
            report.Fit?.CoordinateCount, report.TargetExcessCost, report.AvoidableExcessCost, report.WasCutShort ? 1 : 0,
        ];
    }

    internal sealed record Recorded(double[][] Points, double[] Controls, double[] Values, double?[] Facts, string[] Remarks);
}
