using System.Globalization;
using System.Text;

namespace HjbLearn.Tests;

/// <summary>One table, saved in the ways that people and programs save it.</summary>
public class CsvVariantTests : ScratchFolder
{
    private const string Header = "x1,x2,V,g1,g2,h1_1,h1_2,h2_2";
    private const string First = "0.5,-1.25,1234.5,2,-3,4,0.005,6";
    private const string Second = "-1,2,0.125,7,8,,,";
    private const string Absent = "-1,2,0.125,7,8,NA,NA,NA";
    private const string Clean = $"{Header}\n{First}\n{Second}\n";

    private static readonly Dataset Expected =
        new([Datasets.Sample([0.5, -1.25], 1234.5, [2, -3], [4, 0.005, 6]), Datasets.Sample([-1, 2], 0.125, [7, 8])]);

    private static readonly string European = Clean.Replace(',', ';').Replace('.', ',');

    private static readonly Dictionary<string, string> Layouts = new()
    {
        ["clean"] = Clean,
        ["no final line feed"] = Clean.TrimEnd('\n'),
        ["CRLF"] = Clean.Replace("\n", "\r\n"),
        ["CR"] = Clean.Replace('\n', '\r'),
        ["semicolons, decimal commas"] = European,
        ["semicolons, decimal points"] = Clean.Replace(',', ';'),
        ["Excel's separator line"] = "sep=;\r\n" + European,
        ["tabs"] = Clean.Replace(',', '\t'),
        ["tabs, decimal commas"] = European.Replace(';', '\t'),
        ["bars"] = Clean.Replace(',', '|'),
        ["numpy.savetxt"] = $"# {Header}\n{First}\n-1,2,0.125,7,8,nan,nan,nan\n",
        ["numpy.savetxt with blanks"] = $"# {Header}\n{First}\n-1,2,0.125,7,8,nan,nan,nan\n".Replace(',', ' '),
        ["aligned columns"] = $"  {Header}\n {First}\n-1,2,0.125,7,8,NaN,NaN,NaN \n".Replace(",", "   "),
        ["quotes"] = EachLine(Clean, line => $"\"{line.Replace(",", "\",\"")}\""),
        ["quoted decimal commas"] = EachLine(European, line => $"\"{line.Replace(";", "\",\"")}\""),
        ["padding"] = Clean.Replace(",", " ,\u00A0"),
        ["header case and spaces"] = Clean.Replace(Header, " X1 , X 2 ,v,G_1,g(2),H11,h 1 2,H2_2"),
        ["units"] = Clean.Replace("x1,x2,V", "x1 [rad],\"x2\n(rad/s)\",V (J)"),
        ["lower triangle"] = Clean.Replace("h1_2", "h2_1"),
        ["both triangles"] = $"{Header},h2_1\n{First},0.005\n{Second},\n",
        ["another order"] = EachLine(Clean, line => string.Join(',', line.Split(',').Reverse())),
        ["extra columns"] = $"id,{Header},note,x1_raw\n7,{First},\"a, \"\"b\"\"\nc\",9\n# 8,{Second},,\n",
        ["pandas' index"] = $",{Header}\n0,{First}\n1,{Second}\n",
        ["R's write.table"] = $"\"{Header.Replace(",", "\" \"")}\"\n\"7\",{First}\n\"3\",{Absent}\n".Replace(',', ' '),
        ["R's row names and an empty note"] = $"{Header},note\n\"1\",{First},\n\"2\",{Second},\n",
        ["R's names for repeated rows"] = $"{Header},note\n\"1\",{First},\n\"1.1\",{Second},\n",
        ["R's row names and an id"] = $"id,{Header},note\n\"1\",8,{First},\n\"2\",9,{Second},\n",
        ["R's row names in joined files"] = $"{Header}\n\"1\",{First}\n{Header}\n\"1\",{Second}\n",
        ["row names that are words"] = $"{Header},note\nleft,{First},\nright,{Second},\n",
        ["row names that count from 1"] = $"{Header}\n1,{First}\n2,{Absent}\n".Replace(',', '\t'),
        ["row names that count from 0"] = $"{Header}\n0,{First}\n1,{Second}\n",
        ["a separator after each row but the header"] = $"{Header},note\n{First},,\n{Second},,\n",
        ["an id, and a separator after each row but the header"] = $"id,{Header}\n1,{First},\n2,{Second},\n",
        ["derivatives as dV"] = Derivatives("dV1,dV2,d2V11,d2V_1_2,d2V(2 2)"),
        ["derivatives as dVdx"] = Derivatives("dVdx1,dV_dx2,d2Vdx1dx1,d2Vdx1dx2,d2V_dx2_dx2"),
        ["derivatives as fractions"] = Derivatives("dV/dx1,∂V/∂x2,d^2V/dx1^2,d2V/dx2dx1,∂²V/∂x2²"),
        ["derivatives as subscripts"] = Derivatives("Vx1,V_x2,Vx1x1,V_x1_x2,Vxx_2_2"),
        ["derivatives as operators"] = Derivatives("gradV_1,grad_x2,hessV11,hess_x1_x2,ddV2.2"),
        ["other derivatives beside ours"] = $"{Header},dVdx1,dVdx2,g,h,x\n{First},9,9,9,9,9\n{Second},9,9,9,9,9\n",
        ["trailing separators"] = EachLine(Clean, line => line + ",,"),
        ["blank rows"] = $"\n{Header}\n\n{First}\n,,,,,,,\n  \n{Second}\n\n",
        ["a title"] = $"Run 7, 12 \"May\n\n{Clean}",
        ["a title that names columns"] = $"Values V over x1 and x2\n{Clean}",
        ["comments"] = $"# made by a script\n{Header}\n{First}\n# second part\n{Second}\n",
        ["joined files"] = $"{Header}\n{First}\n\uFEFF{Header}\n{Second}\n",
        ["words for no Hessian"] = Clean.Replace(",,,", ",NaN,NA,#N/A"),
        ["other spellings of numbers"] = Clean.Replace(First, "+.5,\u22121.25,1.2345E+03,2.,-3,4,5D-3,6"),
        ["thousands with a point"] = Clean.Replace("1234.5", "\"1,234.5\""),
        ["thousands with a comma"] = European.Replace("1234,5", "1.234,5"),
        ["thousands with a space"] = European.Replace("1234,5", "1\u202F234,5"),
    };

    public static TheoryData<string> LayoutNames => [.. Layouts.Keys];

    [Theory]
    [MemberData(nameof(LayoutNames))]
    public void EachLayoutGivesTheSameDatasetInEveryCulture(string layout)
    {
        string path = Write(Layouts[layout]);
        InEachCulture(() => Datasets.AssertSame(Expected, Dataset.Load(path)));
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    [InlineData("latin1", false)]
    public void EachEncodingGivesTheSameDataset(string name, bool marked)
    {
        var encoding = Encoding.GetEncoding(name);
        foreach (string text in (string[])[Clean, $"Größen in µm\r\n{European.Replace("x1", "x1 [°]")}"])
            Datasets.AssertSame(Expected, Dataset.Load(Write([.. marked ? encoding.Preamble : [], .. encoding.GetBytes(text)])));
    }

    [Fact]
    public void SaveWritesTheCleanFileInEveryCulture() => InEachCulture(() =>
    {
        Expected.Save(PathOf("saved.csv"));
        Assert.Equal(Encoding.ASCII.GetBytes(Clean), File.ReadAllBytes(PathOf("saved.csv")));
    });

    [Theory]
    [InlineData("x1,V,g,h")]
    [InlineData("x1,V,g1,h1")]
    [InlineData("x1,V,grad,hessian")]
    [InlineData("x,V,dV,d2V")]
    [InlineData("x,V(x),dV/dx,d2V/dx2")]
    [InlineData("x [m],V,dVdx,d^2V/dx^2")]
    [InlineData("X,V,Vx,Vxx")]
    public void OneStateNeedsNoIndices(string header) => Datasets.AssertSame(
        new Dataset([Datasets.Sample([0.5], -1.25, [1.5], [2])]), Dataset.Load(Write($"{header}\n0.5,-1.25,1.5,2\n")));

    [Theory]
    [InlineData("u1,u2")]
    [InlineData("dVdt,dtV")]
    [InlineData("g,h")]
    [InlineData("grad_norm,time")]
    [InlineData("lambda,grade")]
    [InlineData("V_true,V_fit")]
    public void ColumnsThatCannotBeADerivativeArePassedOver(string extras) => Datasets.AssertSame(
        new Dataset([Datasets.Sample([0.5, 2], 3)]), Dataset.Load(Write($"x1,x2,V,{extras}\n0.5,2,3,4,5\n")));

    [Theory]
    [InlineData("x1;V\n1,234,567;2.500", 2.5)]
    [InlineData("x1\tV\n1.234.567\t2,500", 2.5)]
    [InlineData("x1,V\n\"1,234,567\",3", 3)]
    public void RepeatedMarksAreThousandsAndShowTheDecimalMark(string text, double value) =>
        Datasets.AssertSame(new Dataset([Datasets.Sample([1234567], value)]), Dataset.Load(Write(text)));

    [Theory]
    [InlineData("direction.1.1,direction.1.2,hvp.1.1,hvp.1.2,origin.trajectory,origin.time,rejected.reason")]
    [InlineData("direction-1-1,direction-1-2,hvp-1-1,hvp-1-2,origin-trajectory,origin-time,rejected-reason")]
    [InlineData("Direction(1 1),\"Direction(1,2)\",HVP[1][1],HVP 1 2 [J],OriginTrajectory,OriginTime (s),RejectedReason")]
    public void DirectionsOriginsAndReasonsMayBeSpeltAsOtherColumnsAre(string names)
    {
        Dataset data = Dataset.Load(Write($"x1,x2,V,{names}\n1,2,3,0.6,0.8,4,5,7,0.25,\n8,9,,,,,,,,why\n"));
        Sample sample = Assert.Single(data);
        Assert.Equal(("1 2 | 3 |  |  | 0.6 0.8 | 4 5", 7, 0.25), (Datasets.Text(sample), sample.Trajectory, sample.Time));
        Assert.Equal("8 9 | why", Datasets.Text(Assert.Single(data.Rejected)));
    }

    [Fact]
    public void AStartIsStillBeyondTheLimitsWithNonBreakingSpaces()
    {
        string text = File.ReadAllText(Fixture("trajectories.csv")).Replace(' ', '\u00A0');
        Assert.Equal([true, false], Dataset.Load(Write(text)).Rejected.Select(start => start.IsBeyondLimits));
    }

    [Fact]
    public void AStateThatCountsTheRowsIsNoRowName() => Datasets.AssertSame(
        new Dataset([Datasets.Sample([1], 5), Datasets.Sample([2], 6)]), Dataset.Load(Write("x1,V\n1,5,\n2,6,\n")));

    [Fact]
    public void ANumberThatIsQuotedForItsCommaIsNoRowName() => Datasets.AssertSame(
        new Dataset([Datasets.Sample([0.5], 5)]), Dataset.Load(Write("x1,V,run\n\"0,5\",5,1,\n")));

    private static string Derivatives(string names) => Clean.Replace(Header, "x1,x2,V," + names);

    private static string EachLine(string text, Func<string, string> change) =>
        string.Concat(text.TrimEnd('\n').Split('\n').Select(line => change(line) + "\n"));

    private static void InEachCulture(Action check)
    {
        // Decimal commas, a dotless i, a typographic minus sign, and Arabic separators.
        CultureInfo original = CultureInfo.CurrentCulture;
        try
        {
            foreach (string name in (string[])["en-US", "de-DE", "tr-TR", "sv-SE", "ar-EG"])
            {
                CultureInfo.CurrentCulture = new CultureInfo(name);
                check();
            }
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }
}
