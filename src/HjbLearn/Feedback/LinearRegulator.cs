using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback;

/// <summary>The linear-quadratic regulator about a problem's equilibrium, as a policy like any other.</summary>
internal static class LinearRegulator
{
    public static Policy For(ControlProblem problem) => new(
        problem,
        Quadratic(problem.Domain, Hessian(problem.Definition), problem.Definition.Equilibrium!),
        new HamiltonianMinimiser(problem.Definition, linear: true),
        LinearContinuation: null);

    /// <summary>Twice the solution of the algebraic Riccati equation, in the user's units.</summary>
    public static Matrix<double> Hessian(Plant problem)
    {
        double[] units = problem.StateUnits();
        return Regulator.About(problem, costMustVanish: false).Hessian.MapIndexed((i, j, entry) => entry / units[i] / units[j]);
    }

    /// <summary>
    /// ½(x - x*)ᵀH(x - x*) in the Legendre basis. With x = c + at, it follows from t = P₁(t) and t² = (2P₂(t) + 1)/3.
    /// </summary>
    private static ValueFunction Quadratic(Box box, Matrix<double> hessian, double[] rest)
    {
        int n = box.Dimension;
        Vector<double> offset = Vector<double>.Build.Dense(n, i => box.Centre(i) - rest[i]), slope = hessian * offset;
        IndexSet terms = IndexSet.TotalDegree(n, 2);
        double constant = ValueFunction.ConstantTerm(box, margin: 0);
        var coefficients = new double[terms.Count];
        for (int term = 0; term < terms.Count; term++)
        {
            coefficients[term] = terms.Factors(term) switch
            {
                [] => offset * slope / 2 + Enumerable.Range(0, n).Sum(i => Curvature(i, i)) / 6,
                [(int i, 1)] => slope[i] * box.HalfWidth(i) / Math.Sqrt(3),
                [(int i, _)] => Curvature(i, i) / 3 / Math.Sqrt(5),
                var pair => Curvature(pair[0].Axis, pair[1].Axis) / 3,
            } / constant;
        }

        return new ValueFunction(terms, box, margin: 0, coefficients, report: null);

        double Curvature(int i, int j) => hessian[i, j] * box.HalfWidth(i) * box.HalfWidth(j);
    }
}
