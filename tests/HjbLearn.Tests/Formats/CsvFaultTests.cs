using System.Text;

namespace HjbLearn.Tests;

public class CsvFaultTests : ScratchFolder
{
    [Theory]
    [InlineData("", 1, 1, "empty")]
    [InlineData("1,2\n3,4", 1, 1, "no header")]
    [InlineData("x1,x2,cost\n1,2,3", 1, 1, "no column V")]
    [InlineData("x1,x3,V\n1,2,3", 1, 2, "x2 is missing")]
    [InlineData("x0,x1,V\n1,2,3", 1, 1, "numbered from 0")]
    [InlineData("x1,V,X1\n1,2,3", 1, 3, "both stand for x1")]
    [InlineData("x1,x2_raw,V\n1,2,3", 1, 2, "may or may not be x2")]
    [InlineData("x1,x2,V,g1\n1,2,3,4", 1, 4, "g2 is missing")]
    [InlineData("x1,V,g1,g2\n1,2,3,4", 1, 4, "last state column is x1")]
    [InlineData("x1,x2,V,h1,h2,h3\n1,2,3,4,5,6", 1, 4, "which entry")]
    [InlineData("x,y,V\n1,2,3", 1, 1, "no column x1")]
    [InlineData("x1,x2,V,dVdx1\n1,2,3,4", 1, 4, "g2 is missing")]
    [InlineData("x1,x2,V,grad\n1,2,3,[4 5]", 1, 4, "which entry")]
    [InlineData("x1,x2,V,p1,p2\n1,2,3,4,5", 1, 4, "'p1', 'p2' may or may not hold the gradient")]
    [InlineData("x1,x2,V,dJ_a,dJ_b\n1,2,3,4,5", 1, 4, "'dJ_a', 'dJ_b' may or may not hold the gradient")]
    [InlineData("x1,x2,V,costate 1,costate 2\n1,2,3,4,5", 1, 4, "hold the gradient")]
    [InlineData("x1,x2,V,g1,g2,Jxx,Jx1x2\n1,2,3,4,5,6,7", 1, 6, "hold the Hessian")]
    [InlineData("x1,x2,V,V1,V2\n1,2,3,4,5", 1, 4, "'V1', 'V2' may or may not hold the gradient")]
    [InlineData("x1,x2,V,V_1,V_2\n1,2,3,4,5", 1, 4, "'V_1', 'V_2' may or may not hold the gradient")]
    [InlineData("x1,x2,V,v.0,v.1\n1,2,3,4,5", 1, 4, "hold the gradient")]
    [InlineData("x1,x2,V,J(1),J_{2}\n1,2,3,4,5", 1, 4, "hold the gradient")]
    [InlineData("x1,x2,V,V_1_1,V_1_2,V_2_2\n1,2,3,4,5,6", 1, 4, "hold the Hessian")]
    [InlineData("x1,x2,V,g1,g2,V11,V12,V22\n1,2,3,4,5,6,7,8", 1, 6, "hold the Hessian")]
    [InlineData("x1,V,h\n1,2,3", 1, 3, "hold the Hessian")]
    [InlineData("x1,V,note\n1,0.5,1.5,\n2,0.7,2.5,", 2, 1, "may be the row's name")]
    [InlineData("x1,V,note\n1.0,0.5,1.5,\n2.0,0.7,2.5,", 2, 1, "may be the row's name")]
    [InlineData("x1,V,Gs\n1,2,3", 1, 3, "hold the gradient")]
    [InlineData("x1,V,g1,Hmat\n1,2,3,4", 1, 4, "hold the Hessian")]
    [InlineData("x1,V\n3,0.5,1.5\n7,0.7,2.5", 2, 3, "row names")]
    [InlineData("x1,V\n1,5,2", 2, 3, "decimal comma")]
    [InlineData("x1,V,note\n\"1\",0.5,NA,", 2, 3, "V must be a finite number")]
    [InlineData("x1 V note\n\"1\" 0.5 1.5 ", 2, 4, "all its cells")]
    [InlineData("x1,x999999999,V\n1,2,3", 1, 2, "x2 is missing")]
    [InlineData("1,2\nx1,V\n3,4", 1, 1, "above the header")]
    [InlineData("x1,V\n1,2\n\n3,abc", 4, 2, "'abc'")]
    [InlineData("x1,V\nrad,J\n1,2", 2, 1, "gives units")]
    [InlineData("x1,V\n1,", 2, 2, "empty")]
    [InlineData("x1,V\nNaN,2", 2, 1, "finite")]
    [InlineData("x1,V\n1,1e999", 2, 2, "finite")]
    [InlineData("x1,V\n1,5%", 2, 2, "'5%'")]
    [InlineData("x1,V\n#REF!,2", 2, 1, "'#REF!'")]
    [InlineData("x1,V\n1,2\0\0", 2, 2, "\\x00")]
    [InlineData("x1,V\n1,2\nTotal,2", 3, 1, "'Total'")]
    [InlineData("x1,V,g1\n1,2,3\n4,5", 3, 3, "cut short")]
    [InlineData("x1,V\n1,5,2,5", 2, 3, "decimal comma")]
    [InlineData("x1;V\n1,5;2.5", 2, 2, "one decimal mark")]
    [InlineData("x1;V\n1,234,567;2,500", 2, 2, "implies a decimal comma, but '1,234,567' on line 2, column 1 a decimal point")]
    [InlineData("x1,V\n2.500,1.234.567", 2, 2, "one decimal mark")]
    [InlineData("x1;V\n1;2.500", 2, 2, "decimals or thousands")]
    [InlineData("x1\tV\n1\t2,500", 2, 2, "decimals or thousands")]
    [InlineData("x1,x2,V,g1,g2\n1,2,3,4,", 2, 5, "g2 is missing")]
    [InlineData("x1,x2,V,h1_1,h1_2,h2_2\n1,2,3,4,NaN,6", 2, 5, "h1_2 is missing")]
    [InlineData("x1,x2,V,h1_1,h1_2,h2_1,h2_2\n1,2,3,4,5,0,6", 2, 6, "symmetric")]
    [InlineData("x1,V,note\n1,2,\"open\n3,4,", 2, 3, "never closed")]
    [InlineData("x1,V,note\n1,2,\"a\n3,4,b\n5,6,c\"", 2, 3, "takes in the sample on line 3")]
    [InlineData("x1,V\n\"1\"2,3", 2, 1, "closing quote")]
    [InlineData("x1,V\n1,2\nV,x1\n3,4", 3, 1, "differs from the one on line 1")]
    [InlineData("# x1,V\n1,2\n# V,x1\n3,4", 3, 1, "differs from the one on line 1")]
    [InlineData("# x1 V\n1 2\n# V x1\n3 4", 3, 1, "differs from the one on line 1")]
    [InlineData("x1,V,rejected_reason\n1,2,why", 2, 2, "both V and")]
    public void AFaultIsReportedAtItsLineAndColumn(string text, int line, int column, string cause)
    {
        string path = Write(text);
        HjbFormatException error = Assert.Throws<HjbFormatException>(() => Dataset.Load(path));
        Assert.Contains(cause, error.Message);
        Assert.Equal((path, line, column), (error.Path, error.Line, error.Column));
        Assert.StartsWith($"{path}, line {line}, column {column}: ", error.Message);
    }

    [Fact]
    public void AGradientNumberedPastNineIsNotLost()
    {
        string Row(string prefix) => string.Join(',', Enumerable.Range(1, 12).Select(i => $"{prefix}{i}"));
        string path = Write($"{Row("x")},V,{Row("V")}\n{Row("")},0,{Row("")}");
        Assert.Contains("hold the gradient", Assert.Throws<HjbFormatException>(() => Dataset.Load(path)).Message);
    }

    [Theory]
    [InlineData("utf-16", "x1,V\n1,2", "without a byte-order mark")]
    [InlineData("utf-16BE", "x1,V\r\n1,2", "without a byte-order mark")]
    [InlineData("latin1", "x1,V,dV/dx1,d²V/dx1²\n1,2,3,4", "column 4: 'd?V/dx1?' is in another encoding than UTF-8")]
    [InlineData("latin1", "x1;V\n1\u00A0234,5;2", "column 1: '1?234,5' is in another encoding than UTF-8")]
    [InlineData("latin1", "x1,V,rejected_reason\n5,,café", "column 3: 'caf?' is in another encoding than UTF-8")]
    public void AnUnmarkedEncodingIsNamedWhereItMatters(string encoding, string text, string cause) => Assert.Contains(
        cause,
        Assert.Throws<HjbFormatException>(() => Dataset.Load(Write(Encoding.GetEncoding(encoding).GetBytes(text)))).Message);

    [Fact]
    public void OtherKindsOfFileAreNamed()
    {
        string Message(string path) => Assert.Throws<HjbFormatException>(() => Dataset.Load(path)).Message;
        Assert.Contains("MatFile.ReadDataset", Message(Fixture("v5-plain.mat")));
        Assert.Contains("checkpoint", Message(Fixture("format-1.checkpoint")));
        Assert.Contains("workbook", Message(Write("PK\u0003\u0004")));
        Assert.Contains("gzip", Message(Write([0x1F, 0x8B, 8])));
        Assert.Contains("folder", Assert.Throws<IOException>(() => Dataset.Load(Folder)).Message);
        Assert.Throws<FileNotFoundException>(() => Dataset.Load(PathOf("absent.csv")));
    }

    [Fact]
    public void SaveThenLoadKeepsEveryBit() => Datasets.Any.ForAll(200, dataset =>
    {
        // Through a stream, since Save waits for the disk.
        using var bytes = new MemoryStream();
        CsvDatasetWriter.Write(bytes, dataset);
        Datasets.AssertSame(dataset, Dataset.Load(Write(bytes.ToArray())));
    });

    [Fact]
    public void ADatasetWithoutADimensionSurvivesToo()
    {
        new Dataset([]).Save(PathOf("empty.csv"));
        Datasets.AssertSame(new Dataset([]), Dataset.Load(PathOf("empty.csv")));
    }

    [Theory]
    [InlineData("x1,x2,V,g1,g2,h1_1,h1_2,h2_2,rejected_reason\n0.5,-1,2e3,4,5,6,7,8,\n1,2,3,4,5,,,,\n1,2,,,,,,,\"a, b\"\n")]
    [InlineData("Title\r\n\"x1\";\"V\";g1;note\r\n1,5;1.234,5;3;\"two\r\nlines\"\r\n;;;\r\n4;5;NaN;\r\n")]
    [InlineData("# x1 V\n1.5   2\n-3\t4\n")]
    public void AMutatedFileIsReadOrRefused(string text)
    {
        Assert.Equal(2, Dataset.Load(Write(text)).Count);
        Fuzz.Mutations(File.ReadAllBytes(Write(text))).ForAll(700, bytes => Fuzz.ReadOrRefuse(Dataset.Load, Write(bytes)));
    }
}
