namespace Reproduce;

/// <summary>How much of the paper's work to do.</summary>
internal enum Scale
{
    Quick,
    Full,
    Uncut,
}

/// <summary>A part of the paper that can be run alone.</summary>
internal sealed record Experiment(string Name, string Makes, Action<Run> Perform);

/// <summary>The command line.</summary>
internal sealed record Options(Experiment[] Experiments, Scale Scale, string Folder, bool Resume)
{
    private static readonly Experiment[] All =
    [
        new("styblinski-tang", "Figure 1", StyblinskiTang.Perform),
        new("analytic", "Figure 2", Analytic.Perform),
        new("van-der-pol", "Figures 3 to 6", VanDerPolFigures.Perform),
        new("van-der-pol-tables", "Tables 1 and 2", VanDerPolTables.Perform),
        new("satellite", "Figures 7 and 8", Satellite.Figures),
        new("satellite-table", "Table 3", Satellite.BestBases),
        new("allen-cahn", "Figure 9", AllenCahn.Perform),
    ];

    public static string Usage => $"""
        Usage: dotnet run -c Release --project samples/Reproduce -- <experiment|all> [options]

        Regenerates the figures (PNG) and tables (Markdown and CSV) of "Hessian-augmented Supervised Learning
        for Hamilton-Jacobi-Bellman PDEs" from data that it generates itself.

        Experiments:
        {string.Join(Environment.NewLine, All.Select(experiment => $"  {experiment.Name,-20}{experiment.Makes}"))}

        Options:
          --quick             Few repetitions, small sizes and no Auto. The output is labelled so.
          --uncut             The paper's repetition counts even for the largest fits, which takes far longer.
          --out DIR           Where to write; artifacts/reproduction unless given, with -quick for a quick run.
          --resume            Keep the results that an interrupted run left in DIR.
          --help              Show this.
        """;

    /// <summary>The options; or else null, and what is wrong.</summary>
    public static Options? Parse(string[] args, out string problem)
    {
        List<Experiment> chosen = [];
        string? folder = null;
        problem = "";
        for (int i = 0; i < args.Length && problem.Length == 0; i++)
        {
            string word = args[i];
            if (word == "--out" && args.ElementAtOrDefault(i + 1) is [not '-', ..])
                folder = args[++i];
            else if (word == "--out")
                problem = "--out needs a folder.";
            else if (Array.FindAll(All, experiment => word == "all" || word == experiment.Name) is [_, ..] named)
                chosen.AddRange(named);
            else if (word is not ("--quick" or "--uncut" or "--resume"))
                problem = $"There is no {(word.StartsWith('-') ? "option" : "experiment")} '{word}'.";
        }

        (bool quick, bool uncut) = (args.Contains("--quick"), args.Contains("--uncut"));
        if (problem.Length == 0)
            problem = chosen.Count == 0 ? "Name an experiment, or all." : quick && uncut ? "Choose --quick or --uncut." : "";
        Scale scale = quick ? Scale.Quick : uncut ? Scale.Uncut : Scale.Full;
        folder ??= Path.Combine("artifacts", quick ? "reproduction-quick" : "reproduction");
        return problem.Length > 0 ? null : new Options([.. chosen.Distinct()], scale, folder, args.Contains("--resume"));
    }
}
