using System.Diagnostics;
using System.Globalization;
using Reproduce;

// Regenerates the figures and tables of Gómez-Aedo, Azmi, Huang, Kalise and Kunisch. See docs/reproduction.md.
CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
if (args.Contains("--help") || args.Contains("-h"))
{
    Console.WriteLine(Options.Usage);
    return 0;
}

if (Options.Parse(args, out string problem) is not { } options)
{
    Console.Error.WriteLine($"{problem}{Environment.NewLine}{Environment.NewLine}{Options.Usage}");
    return 2;
}

try
{
    foreach (Experiment experiment in options.Experiments)
    {
        Console.WriteLine($"== {experiment.Name}: {experiment.Makes}{(options.Scale == Scale.Quick ? " (quick run)" : "")}");
        var clock = Stopwatch.StartNew();
        using var run = new Run(options, experiment.Name);
        experiment.Perform(run);
        Console.WriteLine($"{experiment.Name} took {clock.Elapsed.TotalSeconds:F0} s.");
    }

    return 0;
}
catch (Exception error) when (error is IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine($"Cannot write to {options.Folder}: {error.Message} Choose another folder with --out.");
    return 1;
}
