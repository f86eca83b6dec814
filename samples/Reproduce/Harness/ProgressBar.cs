namespace Reproduce;

/// <summary>
/// Draws an experiment's progress on standard error: a bar that fills in place on a terminal, and only the finished bar where the
/// output is redirected.
/// </summary>
internal static class ProgressBar
{
    private const int Width = 30;

    /// <summary>Shows that a share of some work is done. A share of 1 ends the line.</summary>
    public static void Report(string label, double fraction)
    {
        string line = $"{label,-16} [{new string('#', (int)(Width * fraction)).PadRight(Width, '.')}] {(int)(100 * fraction),3}%";
        if (!Console.IsErrorRedirected)
            Console.Error.Write('\r' + line + (fraction < 1 ? "" : Environment.NewLine));
        else if (fraction >= 1)
            Console.Error.WriteLine(line);
    }
}
