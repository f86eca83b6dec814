using System.Collections.Concurrent;

namespace Reproduce;

/// <summary>The scores of every single fit, a line each, so that none is repeated and a run can resume. Thread-safe.</summary>
internal sealed class Journal : IDisposable
{
    // Only a line that was written to its end has this mark.
    private const string End = "end";

    private readonly ConcurrentDictionary<string, double[]> _scores = [];
    private readonly TextWriter _file;

    public Journal(string path, bool resume)
    {
        foreach (string line in resume && File.Exists(path) ? File.ReadLines(path) : [])
        {
            if (line.Split('\t') is [string key, .. string[] scores, End])
                _scores[key] = [.. scores.Select(double.Parse)];
        }

        _file = TextWriter.Synchronized(new StreamWriter(path, append: resume) { AutoFlush = true });
        _file.WriteLine();
    }

    public double[] GetOrAdd(string key, Func<double[]> measure) => _scores.GetOrAdd(key, _ =>
    {
        double[] scores = measure();
        _file.WriteLine($"{key}\t{string.Join('\t', scores)}\t{End}");
        return scores;
    });

    public void Dispose() => _file.Dispose();
}
