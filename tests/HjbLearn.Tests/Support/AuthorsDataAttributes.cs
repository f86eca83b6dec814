namespace HjbLearn.Tests;

/// <summary>A fact that is reported as skipped where the paper's datasets are absent.</summary>
public sealed class AuthorsDataFactAttribute : FactAttribute
{
    internal static readonly string? SkipReason = TestFiles.HasAuthorsData ? null : "The paper's datasets are absent.";

    public AuthorsDataFactAttribute() => Skip = SkipReason;
}

/// <summary>A theory that is reported as skipped where the paper's datasets are absent.</summary>
public sealed class AuthorsDataTheoryAttribute : TheoryAttribute
{
    public AuthorsDataTheoryAttribute() => Skip = AuthorsDataFactAttribute.SkipReason;
}
