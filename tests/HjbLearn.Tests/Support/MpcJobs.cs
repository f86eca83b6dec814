using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A problem, and one run of it under which MPC's cost is known.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Problem">The problem.</param>
/// <param name="Start">The run's first state.</param>
/// <param name="Control">The control before it.</param>
/// <param name="Samples">Its length.</param>
/// <param name="MpcCost">What CasADi and IPOPT pay on it, solved to convergence at each sample, without a terminal cost.</param>
internal sealed record MpcJob(
    string Name, Func<ControlProblemBuilder> Problem, double[] Start, double[] Control, int Samples, double MpcCost)
{
    public Func<int, double[]> Parameters { get; init; } = _ => [];

    public ClosedLoopTrajectory Run(FeedbackLaw law)
    {
        (Simulator simulator, double h) = (Simulator.For(law).WithInitialControl(Control), law.Problem.SampleTime!.Value);
        return (Parameters(0) is [] ? simulator : simulator.WithParameters(t => Parameters((int)(t / h + 1e-9))))
            .Run(Start, Samples * h);
    }

    /// <summary>What a run pays beyond MPC's, as a share of that.</summary>
    public double Excess(ClosedLoopTrajectory run) =>
        (run.Cost - run.Setup.Plant.TerminalCost([.. run.State(run.EndTime), .. Parameters(Samples)]) - MpcCost)
        / Math.Abs(MpcCost);
}

/// <summary>
/// Jobs with the equations and constants of do-mpc's examples, but for the race car, which is that of acados's race_cars, and the
/// house, the follower and the cell. The domains, the runs, the track and some of the weights are ours.
/// </summary>
internal static class MpcJobs
{
    private const double Free = double.PositiveInfinity;

    public static MpcJob[] All { get; } =
    [
        new(nameof(VanDeVusse), VanDeVusse, [0.8, 0.5, 134.14, 130], [5, 0], 50, 0.00843305),
        new(nameof(Masses), Masses, [1, 0, 2, -2.8], [0], 50, 149.3855),
        new(nameof(Fermenter), Fermenter, [1, 0.5, 0, 120], [0], 150, -102.3367),
        new(nameof(Kite), Kite, [0.6, 0.3, 0.5], [0], 200, -6388.44),
        new(nameof(RaceCar), RaceCar, [0, 0, 0, 0.3, 0, 0], [0, 0], 250, 0.914341),
        new(nameof(DoublePendulum), DoublePendulum, [0, 0.9 * Math.PI, 0.9 * Math.PI, 0, 0, 0], [0], 150, 348.680)
        {
            Parameters = sample => [sample < 100 ? 0 : 0.5],
        },
        new(nameof(House), House, [16, 19, 20, 21], [2], 72, 10226.87) { Parameters = hour => Weather(Math.Tau * hour / 24) },
        new(nameof(Follower), Follower, [0, -0.3, 0.5, 1], [0, 0], 130, 4.341418)
        {
            Parameters = sample => [2 * Math.Sin(0.05 * sample), Math.Sin(0.1 * sample)],
        },
    ];

    /// <summary>The reactions A → B → C and 2A → D in a cooled tank, which is to keep B at 0.6 mol/l. Time is in hours.</summary>
    public static ControlProblemBuilder VanDeVusse() => ControlProblem.Create(4, 2)
        .WithNames(["A", "B", "tank", "jacket"], ["flow", "heat"])
        .WithDynamics((x, u) =>
        {
            const double Conductance = 4032 * 0.215, Capacity = 0.9342 * 3.01, Volume = 10.01;
            (Expr a, Expr b, Expr kelvin, Expr flow) = (x[0], x[1], x[2] + 273.15, u[0]);
            (Expr main, Expr side) = (1.287e12 * Exp(-9758.3 / kelvin), 9.043e9 * Exp(-8560 / kelvin) * a * a);
            (Expr cooling, Expr reacting) = (Conductance * (x[2] - x[3]), main * (11 * b - 4.2 * a) + 41.85 * side);
            return
            [
                flow * (5.1 - a) - main * a - side, main * (a - b) - flow * b,
                flow * (130 - x[2]) + (reacting - cooling / Volume) / Capacity, (u[1] + cooling) / 10,
            ];
        })
        .WithStateCost(x => 200 * Pow(x[1] - 0.6, 2)).WithTerminalCost(x => Pow(x[1] - 0.6, 2))
        .WithMoveCost(Diagonal(1e-5, 2.5e-10)).WithControlBounds([5, -8500], [100, 0])
        .WithStateBounds([-Free, -Free, -Free, -Free], [2, Free, 140, 140])
        .WithSampleTime(0.005).WithHorizon(0.1).WithDomain([0.5, 0.3, 125, 120], [1.5, 1, 140, 140]);

    /// <summary>Two masses on springs, as a discrete plant whose control costs almost nothing.</summary>
    public static ControlProblemBuilder Masses() => ControlProblem.Create(4, 1)
        .WithStep((x, u) =>
        {
            static ExprVector Pair(ExprVector own, ExprVector other) =>
            [
                0.763 * own[0] + 0.46 * own[1] + 0.115 * other[0] + 0.02 * other[1],
                -0.899 * own[0] + 0.763 * own[1] + 0.42 * other[0] + 0.115 * other[1],
            ];
            (ExprVector free, ExprVector push) =
                ([.. Pair(x[..2], x[2..]), .. Pair(x[2..], x[..2])], [0.014, 0.063, 0.221, 0.367]);
            return free + u[0] * push;
        })
        .WithStateCost(x => x.SquaredNorm()).WithMoveCost(1e-4).WithControlBounds([-0.5], [0.5])
        .WithStateBounds([-4, -Free, -4, -Free], [4, Free, 4, Free])
        .WithSampleTime(0.5).WithInfiniteHorizon().WithDomain(Box.Symmetric(3, 3, 3, 3));

    /// <summary>A fed batch that is paid for its product, and has no steady state.</summary>
    public static ControlProblemBuilder Fermenter() => ControlProblem.Create(4, 1)
        .WithNames(["biomass", "substrate", "product", "volume"], ["feed"])
        .WithDynamics((x, u) =>
        {
            (Expr grown, Expr made) = (0.02 * x[0] * x[1] / (0.05 + x[1] + Pow(x[1], 2) / 5), 0.004 * x[0]);
            ExprVector reacted = [grown, -grown / 0.5 - made / 1.2, made], fed = [0, 200, 0];
            return [.. reacted + u[0] / x[3] * (fed - x[..3]), u[0]];
        })
        .WithStateCost(x => -x[2]).WithTerminalCost(x => -x[2]).WithMoveCost(1).WithControlBounds([0], [0.2])
        .WithStateBounds([-Free, -0.01, -Free, -Free], [3.7, Free, 3, Free])
        .WithSampleTime(1).WithHorizon(20).WithDomain([1, 0, 0, 120], [3.7, 1, 2, 126]);

    /// <summary>
    /// A kite on 400 m of line, which is paid for its pull and must stay 100 m up. Its best path is a figure of eight.
    /// </summary>
    public static ControlProblemBuilder Kite()
    {
        static Expr Efficiency(Expr steering) => 6 - 0.028 * Pow(steering, 2);
        return ControlProblem.Create(3, 1).WithNames(["theta", "phi", "psi"], ["steering"])
            .WithDynamics((x, u) =>
            {
                Expr pace = Efficiency(u[0]) * Cos(x[0]) / 40, sweep = -pace * Sin(x[2]) / Sin(x[0]);
                return [pace * Cos(x[2]) - Sin(x[0]) / 40, sweep, pace * u[0] + sweep * Cos(x[0])];
            })
            .WithRunningCost((x, u) => -10 * Pow(Cos(x[0]), 3) * (1 + Efficiency(u[0])) * Sqrt(1 + Pow(Efficiency(u[0]), 2)))
            .WithMoveCost(0.5).WithControlBounds([-10], [10]).WithStateBounds([0.1, -1.5, -Math.PI], [1.5, 1.5, Math.PI])
            .WithConstraint((x, u) => 1 - 4 * Sin(x[0]) * Cos(x[1]))
            .WithSampleTime(0.15).WithHorizon(12).WithDomain([0.25, -0.95, -2.5], [1.26, 0.95, 2.5]);
    }

    /// <summary>A model car that is to cover 2 m of a winding track each second, within 4 m/s² along and across.</summary>
    public static ControlProblemBuilder RaceCar()
    {
        double[] marks = [.. Enumerable.Range(0, 300).Select(i => (i - 20) / 20.0)];
        double[] bends = [.. marks.Select(s => 2 * (Math.Sin(2 * s) + Math.Sin(3 * s + 1)))];
        static Expr Along(ExprVector x) => (x[4] * (0.28 - 0.05 * x[3]) - 0.006 * Pow(x[3], 2) - 0.011 * Tanh(5 * x[3])) / 0.043;
        static Expr Across(ExprVector x) => 15.5 * Pow(x[3], 2) * x[5] + Along(x) * Sin(x[5] / 2);
        Expr Bend(ExprVector x) => Spline(x[0], marks, bends);
        Expr Pace(ExprVector x) => x[3] * Cos(x[2] + x[5] / 2) / (1 - Bend(x) * x[1]);
        return ControlProblem.Create(6, 2).WithNames(["distance", "offset", "heading", "speed", "throttle", "steering"])
            .WithDynamics((x, u) =>
                [Pace(x), x[3] * Sin(x[2] + x[5] / 2), 15.5 * x[3] * x[5] - Bend(x) * Pace(x), Along(x) * Cos(x[5] / 2), .. u])
            .WithStateCost(x => Pow(Pace(x) - 2, 2) + 0.05 * Pow(x[4], 2) + 0.25 * Pow(x[5], 2))
            .WithControlCost(Diagonal(0.001, 0.005)).WithControlBounds([-10, -2], [10, 2])
            .WithStateBounds([-Free, -0.12, -Free, -Free, -1, -0.4], [Free, 0.12, Free, Free, 1, 0.4])
            .WithConstraint((x, u) => Along(x) - 4).WithConstraint((x, u) => -4 - Along(x))
            .WithConstraint((x, u) => Across(x) - 4).WithConstraint((x, u) => -4 - Across(x))
            .WithSampleTime(0.02).WithHorizon(1).WithDomain([0, -0.12, -0.5, 0.2, -1, -0.3], [10, 0.12, 0.5, 2.2, 1, 0.3]);
    }

    /// <summary>Two rods on a cart, which are to swing up and stand over a set point.</summary>
    public static ControlProblemBuilder DoublePendulum()
    {
        // The first moment of each rod with what it carries, and a rod's inertia about its middle.
        const double Gravity = 9.80665, Lower = 0.15, Upper = 0.05, Inertia = 0.2 * 0.0625 / 3;
        return ControlProblem.Create(6, 1).WithParameters(Box.Symmetric(0.8)).WithAngles(1, 2)
            .WithDynamics((x, u) =>
            {
                (Expr first, Expr second, Expr both) = (Lower * Cos(x[1]), Upper * Cos(x[2]), 0.025 * Cos(x[1] - x[2]));
                (Expr low, Expr high, Expr bent) = (Lower * Sin(x[1]), Upper * Sin(x[2]), 0.025 * Sin(x[1] - x[2]));
                (Expr slow, Expr fast) = (Pow(x[4], 2), Pow(x[5], 2));
                return
                [
                    .. x[3..],
                    .. ExprVector.Solve(
                        [[1, first, second], [first, 0.0625 + Inertia, both], [second, both, 0.0125 + Inertia]],
                        [u[0] + low * slow + high * fast, Gravity * low - bent * fast, Gravity * high + bent * slow]),
                ];
            })
            .WithStateCost(
                (x, p) => 25 * Gravity * (Lower * (1 - Cos(x[1])) + Upper * (1 - Cos(x[2]))) + 250 * Pow(x[0] - p[0], 2))
            .WithMoveCost(0.1).WithControlBounds([-4], [4])
            .WithSampleTime(0.04).WithHorizon(4).WithDomain(Box.Symmetric(1.2, Math.PI, Math.PI, 2, 8, 10));
    }

    /// <summary>A heated floor, under a day's forecast of the price and the outside temperature. Time is in hours.</summary>
    public static ControlProblemBuilder House() => ControlProblem.Create(4, 1)
        .WithNames(["wall", "room", "floor", "water"], ["heat"], ["price", "outside"])
        .WithParameters(new Box([15, -8], [175, 8])).WithPreview(24)
        .WithDynamics((x, u, p) =>
        {
            // The heat that flows outwards across each boundary.
            ExprVector flows = [(x[0] - p[1]) / 48, (x[1] - x[0]) / 18, (x[2] - x[1]) / 3.6, (x[3] - x[2]) / 6, 0.1666 * u[0]];
            return flows[1..] - flows[..4];
        })
        .WithRunningCost((x, u, p) => p[0] * u[0] + 40 * Pow(x[1] - 20, 2)).WithTerminalCost(x => 400 * Pow(x[1] - 20, 2))
        .WithControlBounds([0], [4]).WithSampleTime(1).WithHorizon(24).WithDomain([12, 16, 17, 17], [19, 22, 24, 27]);

    /// <summary>A car that is to stay on a moving point, whose next two seconds are known.</summary>
    public static ControlProblemBuilder Follower() => ControlProblem.Create(4, 2).WithAngles(2)
        .WithParameters(Box.Symmetric(2, 1)).WithPreview(20)
        .WithDynamics((x, u) => [x[3] * Cos(x[2]), x[3] * Sin(x[2]), x[3] * Tan(u[1]) / 0.5, u[0]])
        .WithRunningCost((x, u, p) => 10 * (p - x[..2]).SquaredNorm() + 0.1 * Pow(u[0], 2) + Pow(u[1], 2))
        .WithControlBounds([-2, -0.8], [2, 0.8]).WithMoveBounds([-0.2, -0.2], [0.2, 0.2])
        .WithSampleTime(0.1).WithHorizon(2).WithDomain([-2.5, -1.5, -Math.PI, 0.3], [2.5, 1.5, Math.PI, 1.8]);

    /// <summary>A cell of 25 Ah, to be charged to 90% within 150 A and 4.2 V.</summary>
    public static ControlProblemBuilder Battery()
    {
        double[] charges = [.. Enumerable.Range(0, 201).Select(i => i / 200.0)];
        return ControlProblem.Create(2, 1).WithNames(["charge", "slow current"], ["current"])
            .WithDynamics((x, u) => [u[0] / (25 * 3600), (u[0] - x[1]) / 3.7])
            .WithStateCost(x => Pow(x[0] - 0.9, 2)).WithControlCost(1e-9).WithControlBounds([-200], [150])
            .WithConstraint((x, u) => Lookup(x[0], charges, [.. charges.Select(Voltage)]) + 3e-4 * x[1] + 2.3e-3 * u[0] - 4.2)
            .WithStateBounds([-Free, -Free], [0.9, Free]).WithEquilibrium([0.9, 0], [0])
            .WithSampleTime(1).WithInfiniteHorizon().WithDomain([0.05, 0], [0.9, 150]);
    }

    /// <summary>The seconds that the cell takes from empty to a charge, under the most current that its limits allow.</summary>
    public static double QuickestCharge(double goal)
    {
        const double Step = 1e-3;
        (double charge, double slow, double time) = (0.05, 0, 0);
        for (; charge < goal; time += Step)
        {
            double current = Math.Min(150, (4.2 - Voltage(charge) - 3e-4 * slow) / 2.3e-3);
            (charge, slow) = (charge + Step * current / (25 * 3600), slow + Step * (current - slow) / 3.7);
        }

        return time;
    }

    private static double[] Weather(double phase) =>
    [
        110 - 50 * Math.Cos(phase) - 30 * Math.Cos(2 * phase) + 10 * Math.Sin(phase / 3),
        3 * Math.Sin(phase / 4) - 4 * Math.Cos(phase - 0.8),
    ];

    private static double Voltage(double charge) =>
        3.4 + 0.7 * charge + 0.1 * Math.Tanh(12 * (charge - 0.15)) + 0.05 * Math.Sin(6 * charge);

    private static Matrix<double> Diagonal(params double[] entries) => Matrix<double>.Build.DenseOfDiagonalArray(entries);
}
