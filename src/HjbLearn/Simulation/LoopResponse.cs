using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Simulation;

/// <summary>
/// How a stable closed loop, linearised at its equilibrium, comes home: how far it swings, and what it pays on the way. A run is
/// judged by that, and not by the optimum, which a hold or a poor law may be far slower than. Immutable.
/// </summary>
/// <remarks>
/// Over one hold, or a short time, the departure is multiplied by Φ and pays yᵀCy. Twice that time has Φ² and C + ΦᵀCΦ. Doubling
/// until Φ has vanished therefore solves Lyapunov's equation for the cost to go (Smith, SIAM Journal on Applied Mathematics 16,
/// 1968), and passes the loop's swing on the way.
/// </remarks>
internal sealed class LoopResponse
{
    /// <summary>A mode that outlasts so many doublings is a marginal one, blurred by round-off.</summary>
    private const int MaxDoublings = 50;

    /// <summary>What is left of the cost once Φ is this small is round-off.</summary>
    private const double Vanished = 1e-8;

    private readonly Plant _plant;
    private readonly int[] _axes;
    private readonly Matrix<double> _cost;

    private LoopResponse(Plant plant, int[] axes, Matrix<double> cost, double swing) =>
        (_plant, _axes, _cost, Swing) = (plant, axes, cost, swing);

    /// <summary>About the most that a departure grows by on its way home; at least 1.</summary>
    public double Swing { get; }

    /// <summary>
    /// Null where the loop is not stable there. A delay is left out, and without an equilibrium the middle of the domain serves.
    /// </summary>
    /// <param name="setup">The loop, with its schedule.</param>
    /// <param name="start">A point of the plant, which has the parameters of the equilibrium.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static LoopResponse? Of(LoopSetup setup, double[] start, CancellationToken cancellationToken)
    {
        (Plant plant, var model) = (setup.Plant, new LoopModel(setup));
        OperatingPoint point = plant.Equilibrium is null
            ? new(plant, [.. plant.StateDomain.CentrePoint(), .. start[plant.DynamicStates..]])
            : plant.OperatingPointAt(start);
        Linearisation linear = point.Linearisation;
        Matrix<double> gain = LinearLoop.GainByDifferences(
            plant, point, (x, control) => model.Control(0, plant.Scale(x.AsSpan(0, plant.DynamicStates)), control));
        if (!linear.IsFinite || !gain.Enumerate().All(double.IsFinite))
            return null;

        (Matrix<double> rise, Matrix<double> cost) = FirstStep(linear, gain, setup.SampleTime);
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(rise.RowCount);
        double swing = 1;
        for (int i = 0; i < MaxDoublings && double.IsFinite(swing); i++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            Matrix<double> flow = identity + rise;
            if (flow.InfinityNorm() < Vanished)
                return new(plant, linear.Axes, cost, swing);
            swing = Math.Max(swing, flow.InfinityNorm());
            (cost, rise) = (cost + flow.Transpose().Times(cost.Times(flow)), 2 * rise + rise.Times(rise));
        }

        return null;
    }

    /// <summary>What the linearised loop pays from a point of the plant on.</summary>
    public double CostToGo(double[] x)
    {
        double[] rest = _plant.RestAt(x) ?? _plant.Domain.CentrePoint();
        var departure = Vector<double>.Build.Dense(
            [.. _axes.Select(a => (x[a] - rest[a] - _plant.Turns.Nearest(a, x[a] - rest[a])) / _plant.Units[a])]);
        return departure * (_cost * departure);
    }

    /// <summary>Φ - I and C. Without a hold, the closed loop is a plant that is held with no control.</summary>
    private static (Matrix<double> Rise, Matrix<double> Cost) FirstStep(Linearisation plant, Matrix<double> gain, double? h)
    {
        Matrix<double> Closed(Matrix<double> q, Matrix<double> n, Matrix<double> r) =>
            q + n * gain + (n * gain).Transpose() + gain.TransposeThisAndMultiply(r * gain);
        if (h is not null)
        {
            var hold = HeldLinearisation.Of(plant, h.Value);
            return (hold.E + hold.Gamma * gain, Closed(hold.Q, hold.N, hold.R));
        }

        Matrix<double> loop = plant.A + plant.B * gain;
        double time = loop.InfinityNorm() > 0 ? 1 / loop.InfinityNorm() : 1;
        var free = HeldLinearisation.Of(plant with { A = loop, Q = Closed(plant.Q, plant.N, plant.R) }, time);
        return (free.E, free.Q);
    }
}
