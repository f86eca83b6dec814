using System.IO.Compression;
using System.Xml.Linq;

namespace HjbLearn.Tests;

/// <summary>FMUs and CasADi's functions, as far as no other tool is needed. <see cref="InteropTests"/> has the rest.</summary>
public class OtherToolsTests : ScratchFolder
{
    /// <summary>
    /// √x₁ where that is positive, and otherwise 0, as the second of two results. Register 0 is used three times.
    /// </summary>
    private const string Root = """
        {"format": "HjbLearn CasADi function", "name": "root",
         "inputs": [{"size": 2, "nonzeros": [1]}], "outputs": [{"size": 2, "nonzeros": [1]}],
         "instructions": [
            {"op": "const", "in": [], "out": [0], "value": 0}, {"op": "input", "in": [0, 0], "out": [1]},
            {"op": "lt", "in": [0, 1], "out": [0]}, {"op": "sqrt", "in": [1], "out": [1]},
            {"op": "if_else_zero", "in": [0, 1], "out": [0]}, {"op": "output", "in": [0], "out": [0, 0]}]}
        """;

    [Fact]
    public void AFunctionSelectsItsBranchAndPlacesItsNonzeros()
    {
        CasadiFunction root = Load(Root);
        ControlProblem problem = ControlProblem.Create(2, 1).WithDynamics((x, u) => root.Call(x) + [u[0], 0])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithHorizon(1).WithDomain([-1, 1], [1, 2]).Build();
        Assert.Equal([[0, 2], [0, 0]], new[] { problem.Dynamics([9, 4], [0]), problem.Dynamics([9, -4], [0]) });
        Assert.Contains("(2) entries, but was given (1)", Assert.Throws<ArgumentException>(() => root.Call([[1.0]])).Message);
    }

    [Theory]
    [InlineData("\"sqrt\"", "\"erf\"", "operation \"erf\"")]
    [InlineData("\"in\": [1],", "\"in\": [7],", "a register that has been written")]
    [InlineData("\"out\": [0, 0]", "\"out\": [0, 1]", "instructions[5].out")]
    [InlineData("HjbLearn CasADi", "another", "export_function.py")]
    [InlineData("]}]}", "", "CasADi function")]
    public void ABadFunctionIsRefusedWithTheCause(string part, string replacement, string cause) =>
        Assert.Contains(cause, Assert.Throws<HjbFormatException>(() => Load(Root.Replace(part, replacement))).Message);

    [Fact]
    public void AnFmuHasItsSourcesAndItsNamesAsText()
    {
        string[] names = ["<a> & \"b\"", "vitesse é */"];
        FeedbackLaw law =
            FeedbackLaw.Lqr(SensedPlants.Pendulum().WithNames(names, ["initial u"], ["estimated <a> & \"b\""]).Build());
        bool hasBinary = law.ExportFmu(PathOf("1 arm.fmu"));
        using ZipArchive zip = ZipFile.OpenRead(PathOf("1 arm.fmu"));
        XElement model = XElement.Load(zip.GetEntry("modelDescription.xml")!.Open());
        string[] found = [.. model.Descendants("ScalarVariable").Select(variable => variable.Attribute("name")!.Value)];
        Assert.Equal([names[0], $"estimated {names[0]}"], found[..2]);
        Assert.Contains($"estimated {names[1]}", found);
        Assert.Distinct(found);
        Assert.Null(model.Element("ModelExchange"));
        Assert.NotNull(zip.GetEntry("sources/fmu_1_arm_law.c"));
        Assert.Equal(hasBinary, zip.Entries.Any(entry => entry.FullName.StartsWith("binaries/", StringComparison.Ordinal)));
        Assert.Equal(hasBinary, !model.Attribute("description")!.Value.Contains("no binary"));
    }

    private CasadiFunction Load(string text)
    {
        File.WriteAllText(PathOf("function.json"), text);
        return CasadiFunction.Load(PathOf("function.json"));
    }
}
