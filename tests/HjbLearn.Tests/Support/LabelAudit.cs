namespace HjbLearn.Tests;

/// <summary>Holds a label against what the solver does not compute. Each measure is a relative disagreement.</summary>
internal sealed class LabelAudit(RandomModel model)
{
    /// <summary>Differences of labels over this share of the domain are good to about 1e-5 at the tight tolerance.</summary>
    private const double Move = 1e-4;

    private static readonly SolverOptions Tight = new() { Tolerance = 1e-9, MaxSteps = 4_000_000 };

    private readonly ControlProblem _problem = model.Problem;

    public OptimalTrajectory Found { get; } = new PontryaginSolver(model.Problem).Solve(model.Start);

    /// <summary>
    /// The Hamiltonian at the start is the rate at which the value grows with the horizon: 0, if that is endless.
    /// </summary>
    public double HjbResidual()
    {
        double[] control = Found.Control(0), rates = _problem.Dynamics(model.Start, control);
        double running = _problem.RunningCost(model.Start, control), growth = 0;
        double[] terms = [.. rates.Zip(Found.Gradient, (rate, slope) => rate * slope)];
        double ValueOver(double stretch) => new PontryaginSolver(model.WithHorizon(stretch), Tight).Solve(model.Start).Value;
        if (double.IsFinite(_problem.Horizon))
            growth = (ValueOver(1 + 10 * Move) - ValueOver(1 - 10 * Move)) / (20 * Move * _problem.Horizon);
        return Math.Abs(running + terms.Sum() - growth) / (running + terms.Sum(Math.Abs));
    }

    /// <summary>The gradient and the Hessian against central differences of neighbouring values and gradients.</summary>
    public (double Gradient, double Hessian) Differences()
    {
        var solver = new PontryaginSolver(_problem, Tight);
        OptimalTrajectory At(double move) => solver.Solve([.. model.Start.Zip(model.Direction, (x, d) => x + move * d)]);
        (OptimalTrajectory ahead, OptimalTrajectory behind) = (At(Move), At(-Move));
        double[] widths = [.. _problem.Domain.Upper];
        double Length(IEnumerable<double> slope) => slope.Zip(widths, (g, width) => g * width).Aggregate(0.0, double.Hypot);

        double rise = Found.Gradient.Zip(model.Direction, (g, d) => g * d).Sum();
        IEnumerable<double> miss = widths.Select((_, i) => (ahead.Gradient[i] - behind.Gradient[i]) / (2 * Move)
            - Found.Hessian.Row(i).Zip(model.Direction, (h, d) => h * d).Sum());
        double curvature = Length(Found.Hessian.EnumerateRows().Select(Length));
        return (Math.Abs((ahead.Value - behind.Value) / (2 * Move) - rise) / Length(Found.Gradient), Length(miss) / curvature);
    }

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
