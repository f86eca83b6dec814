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
            .. Derivatives.SecondOrder(model.Graph, model.RunningCost, n + m),
            .. Derivatives.DenseJacobian(model.Graph, model.Dynamics, n + m),
        ];
        (_plant, _tape) = (plant, model.Graph.ToTape(n + m + 1 + model.Kinks.Switches.Count, outputs));
    }

    /// <summary>
    /// Over an infinite horizon, a control that the cost presses against its bound stays there nearby, and so is pinned.
    /// </summary>
    public Linearisation At(double[] state)
    {
        (Linearisation linear, double[] trim) = (Unpinned(state), _plant.TrimAt(state));
        bool IsPressed(int j) => _plant.MustSettle && _plant.SideOf(j, trim[j]) * linear.ControlSlope[j] < 0;
        return linear.Pinning([.. _plant.SlopingControls(linear).Where(IsPressed)]);
    }

    public Linearisation Unpinned(double[] state)
    {
        int n = _plant.States, m = _plant.Controls, size = n + m;
        double[] values =
            _tape.Evaluate([.. _plant.Scale(state), .. _plant.TrimAt(state), .. new double[_tape.InputCount - size]]);
        Matrix<double> hessian = Matrix<double>.Build.Dense(size, size, values[(1 + size)..^(n * size)]);
        Matrix<double> jacobian = Matrix<double>.Build.DenseOfRowMajor(n, size, values[^(n * size)..]);
        Matrix<double> form = (hessian + hessian.Transpose()) / 4;
        var whole = new Linearisation(
            jacobian.SubMatrix(0, n, 0, n),
            jacobian.SubMatrix(0, n, n, m),
            values[0],
            Vector<double>.Build.Dense(values[1..(1 + n)]),
            form.SubMatrix(0, n, 0, n),
            form.SubMatrix(n, m, n, m))
        {
            N = form.SubMatrix(0, n, n, m),
            ControlSlope = values[(1 + n)..(1 + size)],
        };
        return _plant.SlowAxes.Length == 0 ? whole : whole.Across(_plant.SlowAxes, Tangent(whole, state));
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
        (double rate, double curvature) = (whole.A.InfinityNorm(), whole.Q.InfinityNorm());
        Matrix<double> Conditions(Matrix<double> rates, Matrix<double> slopes) =>
            Unit(rates, rate).Stack(Unit(slopes, curvature));
        Matrix<double> trim = known.SubMatrix(n, _plant.Controls, 0, slow.Length);
        Matrix<double> pinned = Matrix<double>.Build.Dense(n, slow.Length, (i, s) => i == slow[s] ? 1 : 0);
        Matrix<double> free = Conditions(whole.A, whole.Q).MapIndexed((_, a, entry) => slow.Contains(a) ? 0 : entry);
        return -(free.PseudoInverse() * Conditions(whole.A * pinned + whole.B * trim, whole.Q * pinned + whole.N * trim));
    }
}
