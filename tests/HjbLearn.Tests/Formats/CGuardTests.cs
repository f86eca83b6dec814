namespace HjbLearn.Tests;

/// <summary>The exported C is compiled rightly, or not at all.</summary>
public class CGuardTests : CompilerFolder
{
    private static FeedbackLaw Regulator => TestLaws.Named("reactor-lqr");

    [CompilerTheory]
    [InlineData("-ffast-math", "without -ffast-math")]
    [InlineData("-Ofast", "without -ffast-math")]
    [InlineData("-ffinite-math-only", "without -ffast-math")]
    [InlineData("-U__DBL_MANT_DIG__ -D__DBL_MANT_DIG__=24", "CPrecision.SinglePrecision")]
    public void AnOptionOrATargetThatWouldChangeTheLawIsAnError(string options, string message)
    {
        Regulator.ExportC(Folder, "law");
        Assert.Contains(message, Refusal([.. options.Split(' '), "law.c"]));
    }

    [CompilerTheory]
    [InlineData("-std=gnu99", true)]
    [InlineData("-std=c99", false)]
    public void TheTablesGoToFlashWhereTheCompilerHasAWordForIt(string dialect, bool hasWord)
    {
        Regulator.ExportC(Folder, "law", CPrecision.SinglePrecision);
        Assert.Equal(hasWord, Execute("cc", [dialect, "-D__FLASH", "-E", "law.c"]).Contains("static const __flash float"));
    }

    [CompilerTheory]
    [InlineData("law")]
    public void ASourceRefusesTheHeaderOfAnotherExport(string name)
    {
        Regulator.ExportC(Folder, name);
        FeedbackLaw.Lqr(TestProblems.VanDerPol).ExportC(PathOf("later"), name);
        File.Copy(PathOf($"later/{name}.h"), PathOf($"{name}.h"), overwrite: true);
        Assert.Contains($"{name}.h is of another export", Refusal($"{name}.c"));
    }

    [CompilerTheory]
    [InlineData("MOTOR_CONTROL_H")]
    [InlineData("MOTOR_H")]
    public void TheGuardOfAUsersHeaderDoesNotHideTheLaws(string guard)
    {
        Regulator.ExportC(Folder, "motor");
        File.WriteAllText(PathOf("main.c"), $"#define {guard}\n#include \"motor.h\"\n");
        Assert.Contains("motor_control(", Execute("cc", ["-E", "main.c"]));
    }

    [Fact]
    public void AnExportThatFailsKeepsBothOldFiles()
    {
        File.WriteAllText(PathOf("law.h"), "old");
        Directory.CreateDirectory(PathOf("law.c"));
        Assert.Throws<IOException>(() => Regulator.ExportC(Folder, "law"));
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(Folder))));
    }

    [CPlusPlusTheory]
    [InlineData("constraints-held")]
    [InlineData("pieces")]
    [InlineData("coordinates")]
    public void TheSourceIsCPlusPlusTooAndKeepsTheTablesQualifier(string name)
    {
        FeedbackLaw.Load(Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "format-2", name + ".json"))
            .ExportC(Folder, "law");
        string[] strict = ["-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"];
        Assert.Empty(Execute("c++", [.. strict, "-std=c++11", "-x", "c++", "law.c"]));

        // A pointer that dropped an AVR's address space would drop this qualifier too.
        Assert.Empty(Execute("cc", [.. strict, "-std=c99", "-DHJBLEARN_TABLE=volatile", "law.c"]));
    }

    private string Refusal(params string[] arguments) =>
        Assert.ThrowsAny<Xunit.Sdk.XunitException>(() => Execute("cc", ["-fsyntax-only", .. arguments])).Message;

    private sealed class CPlusPlusTheoryAttribute : TheoryAttribute
    {
        public CPlusPlusTheoryAttribute() =>
            Skip = $"{Environment.GetEnvironmentVariable("PATH")}".Split(Path.PathSeparator).Any(bin => File.Exists($"{bin}/c++"))
                ? new CompilerTheoryAttribute().Skip
                : "There is no c++ on the path.";
    }
}
