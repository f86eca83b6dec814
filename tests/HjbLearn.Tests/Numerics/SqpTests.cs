using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class SqpTests
{
    [Fact]
    public void AQuadraticProgramHasTheBestPointOfAllActiveSets()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 300; trial++)
        {
            int m = trial < 295 ? 1 + trial % 3 : 5, k = trial % 5;
            Matrix<double> root = Matrix<double>.Build.Random(m, m, trial), one = Matrix<double>.Build.DenseIdentity(m);
            Matrix<double> hessian = root * root.Transpose() + 0.2 * one;
            Vector<double> slope = 4 * Vector<double>.Build.Random(m, 1000 + trial);

            // The origin keeps every row, and some rows repeat.
            Vector<double>[] rows = [.. Enumerable.Range(0, k).Select(i => Vector<double>.Build.Random(m, 7 * trial + i % 3))];
            double[] sides = [.. rows.Select(_ => random.NextDouble())];
            Vector<double>[] normals = [.. one.EnumerateRows(), .. (-one).EnumerateRows(), .. rows];
            double[] limits = [.. Enumerable.Repeat(1.0, 2 * m), .. sides];
            IEnumerable<Vector<double>> corners =
                Enumerable.Range(0, 1 << normals.Length).Where(set => int.PopCount(set) <= m).Select(set =>
            {
                int[] active = [.. Enumerable.Range(0, normals.Length).Where(i => (set >> i) % 2 == 1)];
                var system = Matrix<double>.Build.Dense(m + active.Length, m + active.Length, (i, j) =>
                    i < m && j < m ? hessian[i, j] : i < m || j < m ? normals[active[Math.Max(i, j) - m]][Math.Min(i, j)] : 0);
                return system.Solve(Vector<double>.Build.Dense([.. -slope, .. active.Select(i => limits[i])])).SubVector(0, m);
            });
            Vector<double> best = corners.Where(u => normals.Zip(limits).All(row => row.First * u <= row.Second + 1e-9))
                .MinBy(u => u * (hessian * u / 2 + slope))!;
            Assert.InRange((best - Solve(hessian, slope, rows, sides)).L2Norm(), 0, 1e-9);
        }
    }

    [Fact]
    public void ARowThatCannotBeKeptIsApproachedAndYieldsToThoseBeforeIt()
    {
        Vector<double> Of(params double[] entries) => Vector<double>.Build.Dense(entries);
        Matrix<double> one = Matrix<double>.Build.DenseIdentity(2);
        Near.Equal([1, 0.3], Solve(one, Of(0.5, -0.3), [Of(-1, 0)], [-5]), 1e-12);
        Near.Equal([-0.2, 0.5], Solve(one, Of(-0.5, 0), [Of(1, 0), Of(-1, 0), Of(0, -1)], [-0.2, -0.6, -0.5]), 1e-12);
    }

    /// <summary>Within the unit cube.</summary>
    private static Vector<double> Solve(Matrix<double> hessian, Vector<double> slope, Vector<double>[] rows, double[] sides)
    {
        int m = slope.Count;
        double[] All(double value) => [.. Enumerable.Repeat(value, m)];
        double[] outputs = [0, .. slope, .. hessian.Enumerate(), .. sides.Select(side => -side), .. rows.SelectMany(row => row)];
        var graph = new ExprGraph();
        var model = new Formula("model", "", graph.ToTape(m + rows.Length, [.. outputs.Select(graph.Constant)]));
        Procedure search = Sqp.For(new(model, All(1), All(-1), All(1), All(double.PositiveInfinity), All(0), Iterations: 1));
        var found = new double[m];
        Assert.True(new Runner(search).Run(All(0), found));
        return Vector<double>.Build.Dense(found);
    }
}
