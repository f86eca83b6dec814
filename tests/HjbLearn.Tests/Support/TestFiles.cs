namespace HjbLearn.Tests;

/// <summary>Finds the files that tests and benchmarks read.</summary>
internal static class TestFiles
{
    /// <summary>The folder that holds the solution.</summary>
    public static string Root { get; } = FindRoot();

    /// <summary>Whether the paper's own datasets, which are not part of the repository, lie beside it.</summary>
    public static bool HasAuthorsData => Directory.Exists(AuthorsData(""));

    /// <summary>A file of labels computed with SciPy at tight tolerances.</summary>
    public static string Reference(string name) => Path.Combine(Root, "tests", "reference", name + ".csv");

    /// <summary>One of the paper's own datasets, such as <c>satellite-train.csv</c>.</summary>
    public static string AuthorsData(string fileName) => Path.Combine(Root, "..", "shared", "authors-data", fileName);

    private static string FindRoot()
    {
        for (DirectoryInfo? folder = new(AppContext.BaseDirectory); folder is not null; folder = folder.Parent)
        {
            if (File.Exists(Path.Combine(folder.FullName, "HjbLearn.sln")))
                return folder.FullName;
        }

        throw new DirectoryNotFoundException($"No folder above {AppContext.BaseDirectory} holds HjbLearn.sln.");
    }
}
