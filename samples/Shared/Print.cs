using System.Globalization;

namespace HjbLearn.Samples;

/// <summary>Console output that the samples share.</summary>
internal static class Print
{
    /// <summary>Prints a run at evenly spaced times. A long state is shown by its largest entry.</summary>
    public static void Run(ClosedLoopTrajectory run, int rows = 8)
    {
        Console.WriteLine();
        for (int row = 0; row <= rows; row++)
        {
            double t = run.EndTime * (row / (double)rows);
            double[] x = run.State(t);
            string state = x.Length > 6 ? $"max |x| = {Row(x.Max(Math.Abs))}" : $"x = {Row(x)}";
            Console.WriteLine(string.Create(CultureInfo.InvariantCulture, $"t = {t,5:F1}   {state}   u = {Row(run.Control(t))}"));
        }

        Console.WriteLine(run);
    }

    /// <summary>Prints how a law and the linear regulator do on samples that the law has not seen.</summary>
    public static void AgainstLqr(FeedbackLaw law, Dataset fresh)
    {
        Console.WriteLine();
        Console.WriteLine(law.Validate(fresh));
        Console.WriteLine($"This law. {law.Verify(fresh)}");
        Console.WriteLine($"LQR. {FeedbackLaw.Lqr(law.Problem).Verify(fresh)}");
    }

    private static string Row(params double[] values) =>
        string.Join(' ', values.Select(value => value.ToString("F5", CultureInfo.InvariantCulture).PadLeft(9)));
}
