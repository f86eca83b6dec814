using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Partial differential equations on grids, with smooth fields to start them from.</summary>
internal static class FieldPlants
{
    /// <summary>The Burgers equation of Tenavi/HJB_NN, on ten Chebyshev nodes.</summary>
    public static ControlProblemBuilder Burgers10()
    {
        var (z, weights, first, second) = Chebyshev(10);
        Expr Energy(ExprVector x) => Sum(x.Select((v, i) => weights[i] * v * v)) / 2;
        return ControlProblem.Create(10, 1)
            .WithDynamics((x, u) => 0.2 * (second * x) + [.. (first * x).Select((slope, i) =>
                x[i] * slope + 1.5 * x[i] * Exp(-x[i] / 10) + (z[i] is > -0.5 and < -0.2 ? u[0] : 0))])
            .WithStateCost(Energy).WithTerminalCost(Energy).WithControlCost(0.05).WithHorizon(8).WithDomain(Cube(10, 2));
    }

    /// <summary>The unstable Burgers equation of Tenavi/QRnet, on 64 Chebyshev nodes.</summary>
    public static ControlProblemBuilder Burgers64()
    {
        var (z, weights, first, second) = Chebyshev(64);
        static double Bump(double at, double from, double to) => Math.Max(0, -25 * (at - from) * (at - to));
        return ControlProblem.Create(64, 2)
            .WithDynamics((x, u) => 0.02 * (second * x) - 0.5 * (first * ExprVector.Create([.. x.Select(v => v * v)]))
                + [.. x.Select((v, i) =>
                    Bump(z[i], -0.2, 0.2) * v * Exp(-v / 10) + Bump(z[i], -0.8, -0.4) * u[0] + Bump(z[i], 0.4, 0.8) * u[1])])
            .WithStateCost(x => Sum(x.Select((v, i) => weights[i] * v * v)))
            .WithControlCost(0.5).WithInfiniteHorizon().WithDomain(Cube(64, 1.5));
    }

    /// <summary>QRnet's starts, from ten coefficients in [-1, 1].</summary>
    public static double[] Burgers64Start(double[] c) =>
        [.. Enumerable.Range(1, 64).Select(i =>
            c.Select((a, k) => a / (k + 1) * Math.Sin((k + 1) * Math.PI * Math.Cos(Math.PI * i / 65))).Sum())];

    /// <summary>A smooth start for ExampleProblems.AllenCahn(nodes), from ten coefficients in [-1, 1].</summary>
    public static double[] AllenCahnStart(int nodes, double[] c) =>
        [.. Enumerable.Range(0, nodes).Select(i =>
            c.Select((a, k) => a / (k + 1) * Math.Cos(k * Math.PI * (i + 0.5) / nodes)).Sum())];

    /// <summary>
    /// Allen–Cahn on the unit square, with insulated sides and an actuator in each quarter. The side is a multiple of 8.
    /// </summary>
    public static ControlProblemBuilder Plate(int side)
    {
        int n = side * side, half = side / 2;
        bool Heated(int line) => line % half >= side / 8 && line % half < 3 * side / 8;
        return ControlProblem.Create(n, 4)
            .WithDynamics((x, u) => [.. x.Select((v, i) =>
            {
                (int row, int column) = Math.DivRem(i, side);
                Expr At(int r, int c) => x[Math.Clamp(r, 0, side - 1) * side + Math.Clamp(c, 0, side - 1)];
                Expr laplacian = At(row - 1, column) + At(row + 1, column) + At(row, column - 1) + At(row, column + 1) - 4 * v;
                return 0.05 * n * laplacian + v - Pow(v, 3)
                    + (Heated(row) && Heated(column) ? u[2 * (row / half) + column / half] : 0);
            })])
            .WithStateCost(x => x.SquaredNorm() / n).WithControlCost(0.01).WithInfiniteHorizon().WithDomain(Cube(n, 2));
    }

    /// <summary>A smooth start for the plate, from nine coefficients in [-1, 1].</summary>
    public static double[] PlateStart(int side, double[] c) =>
        [.. Enumerable.Range(0, side * side).Select(i => c.Select((a, k) =>
        a / (1 + k / 3 + k % 3) * Math.Cos(k / 3 * Math.PI * (i / side + 0.5) / side)
            * Math.Cos(k % 3 * Math.PI * (i % side + 0.5) / side)).Sum())];

    public static Box Cube(int n, double halfWidth) => Box.Symmetric(Enumerable.Repeat(halfWidth, n).ToArray());

    /// <summary>The interior nodes, their Clenshaw–Curtis weights (for an even n), and two derivatives with zero ends.</summary>
    private static (double[] Nodes, double[] Weights, Matrix<double> First, Matrix<double> Second) Chebyshev(int n)
    {
        int last = n + 1;
        double Node(int i) => Math.Cos(Math.PI * i / last);
        double Sign(int i) => (i == 0 || i == last ? 2 : 1) * (i % 2 == 0 ? 1 : -1);
        double Weight(int i) =>
            2.0 / last * (1 - Enumerable.Range(1, n / 2).Sum(k => 2 * Math.Cos(2 * k * Math.PI * i / last) / (4 * k * k - 1)));
        var d = Matrix<double>.Build.Dense(n + 2, n + 2, (i, j) => i == j ? 0 : Sign(i) / Sign(j) / (Node(i) - Node(j)));
        d.SetDiagonal(-d.RowSums());
        return ([.. Enumerable.Range(1, n).Select(Node)], [.. Enumerable.Range(1, n).Select(Weight)],
            d.SubMatrix(1, n, 1, n), (d * d).SubMatrix(1, n, 1, n));
    }
}
