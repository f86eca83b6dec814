using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>Linearises a plant at its equilibria. Thread-safe.</summary>
internal sealed class Lineariser
{
    /// <summary>A state this near the family, in the plant's units, is on it.</summary>
    private const double OnFamily = 1e-9;

    private readonly Plant _plant;
    private readonly Tape _tape;

    public Lineariser(Plant plant)
    {
        int n = plant.States, m = plant.Controls;
        var model = new PlantGraph(plant, smoothingInput: n + m);
        int[] outputs =
        [
            .. Derivatives.SecondOrder(model.Graph, model.StateCost, n),
            .. Derivatives.DenseJacobian(model.Graph, model.Dynamics, n + m),
            .. plant.HasRunningCost ? InControls(model, n + m) : [],
        ];
        (_plant, _tape) = (plant, model.Graph.ToTape(n + m + 1 + model.Kinks.Switches.Count, outputs));
    }

    /// <summary>
    /// Over an infinite horizon, a control that the cost presses against its bound stays there nearby, and so is pinned.
    /// </summary>
    public Linearisation At(double[] state)
    {
        (Linearisation linear, double[] trim) = (Unpinned(state), _plant.TrimAt(state));
        bool IsPressed(int j) => double.IsInfinity(_plant.Horizon) && _plant.SideOf(j, trim[j]) * linear.ControlSlope[j] < 0;
        return linear.Pinning([.. _plant.SlopingControls(linear).Where(IsPressed)]);
    }

    public Linearisation Unpinned(double[] state)
    {
        int n = _plant.States, m = _plant.Controls;
        double[] values =
            _tape.Evaluate([.. _plant.Scale(state), .. _plant.TrimAt(state), .. new double[_tape.InputCount - n - m]]);
        MatrixBuilder<double> build = Matrix<double>.Build;
        Matrix<double> hessian = build.Dense(n, n, values[(1 + n)..(1 + n + n * n)]);
        Matrix<double> jacobian = build.DenseOfRowMajor(n, n + m, values[(1 + n + n * n)..][..(n * (n + m))]);
        var whole = new Linearisation(
            jacobian.SubMatrix(0, n, 0, n),
            jacobian.SubMatrix(0, n, n, m),
            values[0],
            Vector<double>.Build.Dense(values[1..(1 + n)]),
            (hessian + hessian.Transpose()) / 4,
            build.Dense(m, m, _plant.ControlCost));
        if (_plant.HasRunningCost)
        {
            Matrix<double> rows = build.DenseOfRowMajor(m, n + m, values[^(m * (n + m))..]) / 2;
            Matrix<double> effort = rows.SubMatrix(0, m, n, m);
            whole = whole with
            {
                R = (effort + effort.Transpose()) / 2,
                N = rows.SubMatrix(0, m, 0, n).Transpose(),
                ControlSlope = values[^(m * (n + m + 1))..][..m],
            };
        }

        return _plant.SlowAxes.Length == 0 ? whole : whole.Across(_plant.SlowAxes, Tangent(whole, state));
    }

    /// <summary>The running cost's gradient in the controls, then its Jacobian.</summary>
    private static int[] InControls(PlantGraph model, int inputs)
    {
        int[] slope = Derivatives.Gradient(model.Graph, model.RunningCost, inputs)[^model.Controls.Length..];
        return [.. slope, .. Derivatives.DenseJacobian(model.Graph, slope, inputs)];
    }

    /// <summary>How an equilibrium moves with the slow states, in the plant's units.</summary>
    private Matrix<double> Tangent(Linearisation whole, double[] state)
    {
        (int n, int[] slow, double[] units) = (_plant.States, _plant.SlowAxes, _plant.Units);
        Matrix<double> known = (_plant.Family?.Tangent(state) ?? Matrix<double>.Build.Dense(n + _plant.Controls, slow.Length))
            .MapIndexed((i, s, slope) => slope * units[slow[s]] / (i < n ? units[i] : 1));
        if (!whole.IsFinite
            || (_plant.RestAt(state) is { } rest && Vectors.Distance(_plant.Scale(rest), _plant.Scale(state)) < OnFamily))
        {
            return known.SubMatrix(0, n, 0, slow.Length);
        }

        // Any other equilibrium moves so as to keep its rates and the slope of its cost at 0, under the same trim.
        Matrix<double> Unit(Matrix<double> block, double size) => size > 0 ? block / size : block;
        Matrix<double> push = whole.B * known.SubMatrix(n, _plant.Controls, 0, slow.Length);
        Matrix<double> rates = Unit(whole.A, whole.A.InfinityNorm()), slopes = Unit(whole.Q, whole.Q.InfinityNorm());
        Matrix<double> pinned = Matrix<double>.Build.Dense(n, slow.Length, (i, s) => i == slow[s] ? 1 : 0);
        Matrix<double> conditions = rates.Stack(slopes).MapIndexed((_, a, entry) => slow.Contains(a) ? 0 : entry);
        return -(conditions.PseudoInverse() * (rates * pinned + Unit(push, whole.A.InfinityNorm())).Stack(slopes * pinned));
    }
}
