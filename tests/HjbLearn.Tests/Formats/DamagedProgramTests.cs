using System.Text.Json.Nodes;

namespace HjbLearn.Tests;

/// <summary>The programs of files that have no checksum, so that only the program's own check stands in the way.</summary>
public class DamagedProgramTests : ScratchFolder
{
    private const string Header = """["Input",[],"x",2],["Output",[],"u",2],["Literal",[],0],["Constant",[],1]""";

    [Theory]
    [InlineData("""["Literal",[],2],["Load",[0,4]]""", "may reach outside its array")]
    [InlineData("""["Literal",[],3],["For",[2,4],1],["Store",[1,5,3]],["End",[]]""", "may reach outside its array")]
    [InlineData("""["Literal",[],5],["ToWhole",[3,4]],["Load",[0,5]]""", "may reach outside its array")]
    [InlineData("""["Table",[],0],["Literal",[],100000],["Lookup",[4,5]]""", "Lookup")]
    [InlineData("""["Store",[0,2,3]]""", "writes what may only be read")]
    [InlineData("""["Load",[0,3]]""", "needs an earlier Whole")]
    [InlineData("""["Load",[0,5]],["Literal",[],0]""", "needs an earlier Whole")]
    [InlineData("""["For",[2,2],1],["End",[]],["Load",[0,4]]""", "of an open block")]
    [InlineData("""["For",[2,2],0],["End",[]]""", "positive whole number")]
    [InlineData("""["For",[2,2],1]""", "has no End")]
    [InlineData("""["End",[]]""", "ends no block")]
    [InlineData("""["Less",[3,3]],["Break",[4]]""", "lies in no loop")]
    [InlineData("""["Quotient",[2,2]]""", "may divide by 0")]
    [InlineData("""["Literal",[],1e9],["Times",[4,4]]""", "may overflow")]
    [InlineData("""["Call",[0,2,1,2],1000]""", "must be a whole number from 0 to")]
    [InlineData("""["Array",[],"a; system()",1]""", "small letters and underscores")]
    [InlineData("""["Array",[],"a",1e9]""", "far more time or memory")]
    [InlineData("""["Literal",[],1e9],["For",[2,4],1],["End",[]]""", "far more time or memory")]
    [InlineData("""["Literal",[],900],["For",[2,4],1],["For",[2,4],1],["For",[2,4],1],["End",[]],["End",[]],["End",[]]""",
        "far more time")]
    public void AnUnsoundProgramIsRefusedByName(string steps, string message)
    {
        JsonNode file = Saved(TestLaws.Named("reactor-lqr"));
        file["program"]!["routines"]!.AsArray()[^1]!["procedure"] = JsonNode.Parse($"[{Header},{steps}]");
        Assert.Contains(message, Assert.Throws<HjbFormatException>(() => Load(file)).Message);
    }

    [Fact]
    public void CallsThatDoubleAtEachLevelAreRefused()
    {
        JsonNode file = Saved(TestLaws.Named("reactor-lqr"));
        JsonArray routines = file["program"]!["routines"]!.AsArray();
        for (int level = 0; level < 28; level++)
        {
            string call = $"""["Call",[0,2,1,2],{routines.Count - 1}]""";
            routines.Add(JsonNode.Parse($$"""{"name":"twice","summary":"","procedure":[{{Header}},{{call}},{{call}}]}"""));
        }

        Assert.Contains("far more time", Assert.Throws<HjbFormatException>(() => Load(file)).Message);
    }

    [Fact]
    public void TheStoredProgramAloneGivesTheControl()
    {
        FeedbackLaw law = LoopPlants.Named("a speed limit");
        JsonNode file = Saved(law);
        file["valueFunction"]!["margin"] = 3;
        file["problem"]!["limits"]!["upper"] = JsonNode.Parse("[9, 9]");
        FeedbackLaw loaded = Load(file);
        Assert.All(LoopPlants.Points(law.Problem, 20), x => Assert.Equal(law.Control(x), loaded.Control(x)));
    }

    /// <summary>
    /// What opens is run by a machine that checks every index and counts every step, and must stay within its bounds.
    /// </summary>
    [Theory]
    [InlineData("pieces-with-parameters-held")]
    [InlineData("constraints-held")]
    [InlineData("coordinates")]
    public void AMutatedProgramIsRefusedOrStaysWithinItsArraysAndItsWork(string name)
    {
        FeedbackLaw law = FeedbackLaw.Load(Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "format-2", name + ".json"));
        (var random, int opened, int refused) = (new Random(name.Length), 0, 0);
        Procedure[] procedures = [.. law.Program.Routines().OfType<Procedure>()];
        for (int trial = 0; trial < 600; trial++)
        {
            Procedure whole = procedures[trial % procedures.Length];
            Instruction[] steps = [.. whole.Steps];
            int at = random.Next(steps.Length);
            steps[at] = Mutated(steps[at], random);
            Procedure mutant;
            try
            {
                mutant = new(whole.Name, "", steps);
            }
            catch (ArgumentException)
            {
                refused++;
                continue;
            }

            var machine = new CheckedMachine();
            machine.Run(mutant, [.. mutant.Parameters.Select(each => new ArraySegment<double>(
                [.. Enumerable.Range(0, each.Length).Select(_ => Math.Pow(random.NextDouble() * 40 - 10, random.Next(1, 4)))]))]);
            Assert.InRange(machine.Work, 0, mutant.Work);
            opened++;
        }

        Assert.InRange(Math.Min(opened, refused), 60, 600);
    }

    private static Instruction Mutated(Instruction step, Random random)
    {
        int[] operands = [.. step.Operands];
        if (operands.Length > 0 && random.Next(3) > 0)
            operands[random.Next(operands.Length)] += random.Next(-4, 5);
        else if (step.Verb is >= Verb.Lesser and <= Verb.Not && random.Next(2) == 0)
            return step with { Verb = (Verb)((int)step.Verb + random.Next(-1, 2)) };
        return step with { Operands = operands, Value = step.Value + random.Next(-3, 4) };
    }

    private JsonNode Saved(FeedbackLaw law)
    {
        law.Save(PathOf("law.json"));
        JsonNode file = JsonNode.Parse(File.ReadAllText(PathOf("law.json")))!;
        file["checksum"] = null;
        return file;
    }

    private FeedbackLaw Load(JsonNode file) => FeedbackLaw.Load(Write(file.ToJsonString()));
}
