using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>One experiment under way: its scale, its progress and its files.</summary>
internal sealed class Run(Options options, string name) : IDisposable
{
    private readonly string _folder = Directory.CreateDirectory(options.Folder).FullName;

    public bool IsQuick => options.Scale == Scale.Quick;

    public Journal Journal { get; } =
        new(Path.Combine(options.Folder, $"{name}{(options.Scale == Scale.Quick ? "-quick" : "")}.journal"), options.Resume);

    private string Label => IsQuick ? "QUICK RUN, not the paper's settings. " : "";

    public T Choose<T>(T full, T quick) => IsQuick ? quick : full;

    /// <summary>How many training sets to average over. The cuts keep a full run of everything to about half an hour.</summary>
    public int Repetitions(int published, int states, int? terms) => Math.Min(published, (options.Scale, terms) switch
    {
        (Scale.Quick, _) => states == 2 ? 5 : 1,
        (Scale.Uncut, _) => published,
        (_, null) => states == 2 ? 10 : 3,
        (_, > 8000) => 3,
        (_, > 5000) => 10,
        _ => published,
    });

    /// <summary>Maps the items in order, under a progress bar.</summary>
    public TResult[] Each<T, TResult>(string label, IEnumerable<T> items, Func<T, TResult> work)
    {
        T[] all = [.. items];
        var results = new TResult[all.Length];
        for (int i = 0; i < all.Length; i++)
        {
            ProgressBar.Report(label, (double)i / all.Length);
            results[i] = work(all[i]);
        }

        ProgressBar.Report(label, 1);
        return results;
    }

    public void Save(int number, string title, Figure figure) =>
        figure.WithPanelSize(400, 320).WithTitle($"{Label}Figure {number}. {title}").Save(Announce($"figure-{number}.png"));

    public void Save(string stem, Table table)
    {
        File.WriteAllText(Announce(stem + ".md"), Label + table.Markdown());
        File.WriteAllText(Announce(stem + ".csv"), table.Csv(IsQuick ? "quick" : "full"));
    }

    public void Dispose() => Journal.Dispose();

    private string Announce(string file)
    {
        Console.WriteLine(Path.Combine(options.Folder, file));
        return Path.Combine(_folder, file);
    }
}
