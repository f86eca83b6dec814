using System.Reflection;

// The code of the manual. Each page has a class with a static Run method, which runs in a scratch folder.
DirectoryInfo scratch = Directory.CreateTempSubdirectory("hjblearn-manual-");
string home = Environment.CurrentDirectory;
Environment.CurrentDirectory = scratch.FullName;
try
{
    foreach (Type page in typeof(Program).Assembly.GetTypes().OrderBy(type => type.Name, StringComparer.Ordinal))
    {
        if (page.GetMethod("Run", BindingFlags.Public | BindingFlags.Static, []) is not { } run)
            continue;
        Console.WriteLine($"== {page.Name}");
        run.CreateDelegate<Action>()();
    }
}
finally
{
    Environment.CurrentDirectory = home;
    scratch.Delete(recursive: true);
}
