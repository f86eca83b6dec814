using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class MassMatrixTests
{
    private static readonly Dictionary<string, Func<ExprVector, ExprVector[]>> Matrices = new()
    {
        ["definite"] = x => [[3, Cos(x[0]), 0], [Cos(x[0]), 2, Sin(x[1])], [0, Sin(x[1]), 1 + x[2] * x[2]]],
        ["reflection"] = x => [[Cos(x[0]), Sin(x[0]), 0], [Sin(x[0]), -Cos(x[0]), 0], [0, 0, 1]],
        ["hollow"] = x => [[0, 2 + Sin(x[1]), 0], [0, x[0], 1], [Exp(x[2]), 1, 0]],
        ["constant"] = _ => [[1e-20, 1, 2], [1, 1, 0], [3, 0, 0]],
        ["rotation"] = x => [[x[0], 1, x[1]], [-1, x[0], 0], [0, 0, 2]],
    };

    public static TheoryData<string> Kinds => [.. Matrices.Keys];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheSolutionAndItsDerivativesAreRightWhereverTheMatrixIsRegular(string kind)
    {
        (var g, ExprVector x) = (new ExprGraph(), ExprVector.Inputs(0, 3));
        ExprVector[] rows = Matrices[kind](x);
        int[] solved = g.Import(ExprVector.Solve(rows, [x[1], 1, x[0] * x[2]]));
        Tape matrix = g.ToTape(3, g.Import([.. rows.SelectMany(row => row)])), solution = g.ToTape(3, solved);
        Tape jacobian = g.ToTape(3, Derivatives.DenseJacobian(g, solved, 3));
        IEnumerable<double> Truth(double[] at) => Matrix<double>.Build.DenseOfRowMajor(3, 3, matrix.Evaluate(at))
            .Solve(Vector<double>.Build.Dense([at[1], 1, at[0] * at[2]]));
        foreach (double first in new[] { 0, Math.PI / 2, Math.PI / 4, 1, -2.5 })
        {
            double[] at = [first, 0.7, -0.4];
            double[][] slopes = [.. Enumerable.Range(0, 3).Select(axis => Near.Slope(Truth, at, axis, 1e-3))];
            Near.Equal(Truth(at), solution.Evaluate(at), 1e-14);
            Near.Equal(Enumerable.Range(0, 9).Select(k => slopes[k % 3][k / 3]), jacobian.Evaluate(at), 1e-9);
        }

        Assert.Equal(kind is "definite" or "constant", solution.Nodes.All(node => node.Op != Op.Select));
    }

    [Fact]
    public void AMatrixThatIsSingularInTheDomainIsRefusedWithThePlace()
    {
        // In polar coordinates the inertia touches 0, and the other determinant changes its sign.
        Func<ExprVector, ExprVector[]>[] masses = [x => [[1, 0], [0, Pow(x[0] - 0.75, 2)]], x => [[1, 1], [0.25, 1 - x[0]]]];
        foreach (Func<ExprVector, ExprVector[]> mass in masses)
        {
            Assert.Contains("singular in the domain, at x = (0.75,", Refusal(mass));
            Mechanism(mass).WithDomain(Box.Symmetric(0.74, 1)).Build();
        }

        Assert.Contains("singular at every state", Refusal(x => [[0.1, 0.3 * x[0]], [0.7, 2.1 * x[0]]]));
        Assert.Contains("singular at every state", Refusal(_ => [[1, 0], [0, 0]]));
        Assert.Contains("must be 2 by 2, as b has 2 components, but rows[1] has 1", Refusal(_ => [[1, 0], [1]]));
    }

    private static string Refusal(Func<ExprVector, ExprVector[]> mass) =>
        Assert.Throws<InvalidProblemException>(Mechanism(mass).Build).Message;

    private static ControlProblemBuilder Mechanism(Func<ExprVector, ExprVector[]> mass) => ControlProblem.Create(2, 2)
        .WithDynamics((x, u) => ExprVector.Solve(mass(x), u)).WithStateCost(x => x.SquaredNorm()).WithControlCost(1)
        .WithInfiniteHorizon().WithDomain(Box.Symmetric(1.1, 1));
}
