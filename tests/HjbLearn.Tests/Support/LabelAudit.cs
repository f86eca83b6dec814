namespace HjbLearn.Tests;

/// <summary>Holds a label against what the solver does not compute. Each measure is a relative disagreement.</summary>
internal sealed class LabelAudit(RandomModel model)
{
    /// <summary>
    /// Tolerances for the neighbouring labels, with the shares of the domain to move by. The second is for a path that slides
    /// along a kink, where rounding denies the first.
    /// </summary>
    private static readonly (double Tolerance, double Move) Close = (1e-9, 1e-4), Far = (1e-6, 3e-4);

    private readonly ControlProblem _problem = model.Problem;

    public OptimalTrajectory Found { get; } = new PontryaginSolver(model.Problem).Solve(model.Start);

    /// <summary>
    /// The Hamiltonian at the start is the rate at which the value grows with the horizon: 0, if that is endless.
    /// </summary>
    public double HjbResidual() => AsCloseAsPossible(HjbResidual);

    /// <summary>The gradient and the Hessian against central differences of neighbouring values and gradients.</summary>
    public (double Gradient, double Hessian) Differences() => AsCloseAsPossible(Differences);

    /// <summary>
    /// Simulates the trajectory's control by the classical Runge–Kutta method, and compares the cost with the value. An unstable
    /// plant would magnify any error, so the run is put back on the trajectory now and then; and how far it had strayed counts.
    /// </summary>
    public (double Cost, double Stray) Simulation()
    {
        const int Legs = 100, Steps = 100;
        double end = double.IsFinite(_problem.Horizon) ? _problem.Horizon : model.TimeScale, cost = 0, stray = 0;
        double Left(double t) => Found.State(t).Zip(Found.Costate(t), (x, p) => x * p / 2).Sum();
        while (double.IsInfinity(_problem.Horizon) && Math.Abs(Left(end)) > 1e-5 * Found.Value)
            end *= 1.5;

        // Most happens early, so the steps grow.
        double Time(int step) => end * Math.Pow((double)step / (Legs * Steps), 2);
        for (int first = 0; first < Legs * Steps; first += Steps)
        {
            double[] y = [.. Found.State(Time(first)), 0];
            for (int step = first; step < first + Steps; step++)
                y = Advance(y, Time(step), Time(step + 1));
            cost += y[^1];
            double[] due = Found.State(Time(first + Steps));
            stray = Math.Max(stray, due.Select((x, i) => Math.Abs(x - y[i]) / _problem.Domain.Upper[i]).Max());
        }

        return (Math.Abs(cost + (double.IsFinite(_problem.Horizon) ? 0 : Left(end)) - Found.Value) / Found.Value, stray);
    }

    private static T AsCloseAsPossible<T>(Func<SolverOptions, double, T> measure)
    {
        try
        {
            return measure(new() { Tolerance = Close.Tolerance }, Close.Move);
        }
        catch (SolveFailedException)
        {
            return measure(new() { Tolerance = Far.Tolerance }, Far.Move);
        }
    }

    private double HjbResidual(SolverOptions options, double move)
    {
        double[] control = Found.Control(0), rates = _problem.Dynamics(model.Start, control);
        double running = _problem.RunningCost(model.Start, control), growth = 0;
        double[] terms = [.. rates.Zip(Found.Gradient, (rate, slope) => rate * slope)];
        double ValueOver(double stretch) => new PontryaginSolver(model.WithHorizon(stretch), options).Solve(model.Start).Value;
        if (double.IsFinite(_problem.Horizon))
            growth = (ValueOver(1 + move) - ValueOver(1 - move)) / (2 * move * _problem.Horizon);
        return Math.Abs(running + terms.Sum() - growth) / (running + terms.Sum(Math.Abs));
    }

    private (double Gradient, double Hessian) Differences(SolverOptions options, double move)
    {
        var solver = new PontryaginSolver(_problem, options);
        OptimalTrajectory At(double share) => solver.Solve([.. model.Start.Zip(model.Direction, (x, d) => x + share * d)]);
        (OptimalTrajectory ahead, OptimalTrajectory behind) = (At(move), At(-move));
        double[] widths = [.. _problem.Domain.Upper];
        double Length(IEnumerable<double> slope) => slope.Zip(widths, (g, width) => g * width).Aggregate(0.0, double.Hypot);

        double rise = Found.Gradient.Zip(model.Direction, (g, d) => g * d).Sum();
        IEnumerable<double> miss = widths.Select((_, i) => (ahead.Gradient[i] - behind.Gradient[i]) / (2 * move)
            - Found.Hessian.Row(i).Zip(model.Direction, (h, d) => h * d).Sum());
        double curvature = Length(Found.Hessian.EnumerateRows().Select(Length));
        return (Math.Abs((ahead.Value - behind.Value) / (2 * move) - rise) / Length(Found.Gradient), Length(miss) / curvature);
    }

    private double[] Advance(double[] y, double from, double to)
    {
        double[] Rates(double share, double[] along)
        {
            double[] x = [.. y[..^1].Select((value, i) => value + share * (to - from) * along[i])];
            double[] u = Found.Control(Math.Min(to, from + share * (to - from)));
            return [.. _problem.Dynamics(x, u), _problem.RunningCost(x, u)];
        }

        double[] k1 = Rates(0, y), k2 = Rates(0.5, k1), k3 = Rates(0.5, k2), k4 = Rates(1, k3);
        return [.. y.Select((value, i) => value + (to - from) * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]) / 6)];
    }
}
