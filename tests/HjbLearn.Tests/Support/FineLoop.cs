namespace HjbLearn.Tests;

/// <summary>A closed loop in fixed steps of the classical Runge–Kutta method, which shares nothing with the simulator.</summary>
/// <param name="Cost">The running cost.</param>
/// <param name="Violation">The most that a limit is passed by after any step, in half-widths.</param>
/// <param name="End">The last state.</param>
internal sealed record FineLoop(double Cost, double Violation, double[] End)
{
    /// <summary>Runs a law without parameters. Under a hold the step is shortened to divide that.</summary>
    public static FineLoop Run(FeedbackLaw law, double[] start, double duration, double step)
    {
        ControlProblem problem = law.Problem;
        int n = start.Length, inHold = (int)Math.Ceiling(problem.SampleTime / step ?? 1);
        step = problem.SampleTime / inHold ?? step;
        (double[] y, double[] control, double worst) = ([.. start, 0], new double[problem.ControlCount], 0);
        double[] Rates(double[] slope, double share)
        {
            double[] x = [.. y[..n].Zip(slope, (entry, rate) => entry + share * step * rate)];
            if (problem.SampleTime is null)
                law.Control(x, control);
            return problem.Plant.Evaluate(x, control);
        }

        for (int k = 0; k < Math.Round(duration / step); k++)
        {
            if (problem.SampleTime is not null && k % inHold == 0)
                law.Control(y.AsSpan(0, n), control);
            double[] first = Rates(y, 0);
            worst = Math.Max(worst, problem.Plant.Limits?.Worst([.. y[..n], .. control]).Value ?? 0);
            double[] second = Rates(first, 0.5), third = Rates(second, 0.5), fourth = Rates(third, 1);
            y = [.. y.Select((entry, a) => entry + step / 6 * (first[a] + 2 * second[a] + 2 * third[a] + fourth[a]))];
        }

        return new(y[n], worst, y[..n]);
    }
}
