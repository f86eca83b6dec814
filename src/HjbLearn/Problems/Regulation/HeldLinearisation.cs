using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Regulation;

/// <summary>
/// A linear problem over one hold, exactly: y⁺ = y + Ey + Γv, at the cost yᵀQy + 2yᵀNv + vᵀRv. E is kept apart from the identity,
/// so that a short hold loses no digits.
/// </summary>
internal sealed record HeldLinearisation(
    Matrix<double> E, Matrix<double> Gamma, Matrix<double> Q, Matrix<double> N, Matrix<double> R)
{
    /// <summary>This many terms give the series of a matrix of norm ½ to round-off.</summary>
    private const int Terms = 18;

    public bool IsFinite => new[] { E, Gamma, Q, R }.All(matrix => matrix.Enumerate().All(double.IsFinite));

    /// <summary>
    /// With the control as further states, whose rates are 0, the flow is Φ = exp(Āh) and the cost is ∫ΦᵀQ̄Φ dt (Van Loan, IEEE
    /// Transactions on Automatic Control 23, 1978). Both come from their series over a short time, which is then doubled.
    /// </summary>
    public static HeldLinearisation Of(Linearisation plant, double h)
    {
        int n = plant.A.RowCount, m = plant.B.ColumnCount;
        Matrix<double> rates = plant.A.Append(plant.B).Stack(Matrix<double>.Build.Dense(m, n + m));
        int doublings = Doublings(plant.A, h);
        double step = Math.ScaleB(h, -doublings);
        Matrix<double> rise = (step * rates).Times(MeanFlow(step * rates));
        Matrix<double> term = step * plant.Q.Append(plant.N).Stack(plant.N.Transpose().Append(plant.R));
        Matrix<double> cost = term;
        for (int k = 2; k <= Terms; k++)
        {
            Matrix<double> half = (step / k * term).Times(rates);
            cost += term = half + half.Transpose();
        }

        for (int i = 0; i < doublings; i++)
        {
            Matrix<double> moved = cost + cost.Times(rise);
            (cost, rise) = (cost + moved + rise.TransposeThisAndMultiply(moved), 2 * rise + rise.Times(rise));
        }

        cost = (cost + cost.Transpose()) / 2;
        return new(
            rise.SubMatrix(0, n, 0, n), rise.SubMatrix(0, n, n, m),
            cost.SubMatrix(0, n, 0, n), cost.SubMatrix(0, n, n, m), cost.SubMatrix(n, m, n, m));
    }

    /// <summary>∫exp(At) dt over a hold. A loop that holds v = -Ky moves by this times (A - BK)y.</summary>
    public static Matrix<double> FlowIntegral(Matrix<double> a, double h)
    {
        int doublings = Doublings(a, h);
        double step = Math.ScaleB(h, -doublings);
        Matrix<double> integral = step * MeanFlow(step * a), rise = a.Times(integral);
        for (int i = 0; i < doublings; i++)
            (integral, rise) = (2 * integral + rise.Times(integral), 2 * rise + rise.Times(rise));
        return integral;
    }

    /// <summary>exp(At). It is squared whole, so that what has decayed keeps its digits.</summary>
    public static Matrix<double> Flow(Matrix<double> a, double t)
    {
        int doublings = Doublings(a, t);
        Matrix<double> step = Math.ScaleB(t, -doublings) * a;
        Matrix<double> flow = Matrix<double>.Build.DenseIdentity(a.RowCount) + step.Times(MeanFlow(step));
        for (int i = 0; i < doublings; i++)
            flow = flow.Times(flow);
        return flow;
    }

    /// <summary>The rate s with exp(sh) = 1 + μ, for an eigenvalue μ of a loop's rise over one hold.</summary>
    public static System.Numerics.Complex Pole(System.Numerics.Complex rise, double h)
    {
        // A mode that is gone after one hold, to round-off, is given the rate at which it would just be so.
        const double Gone = 1e-15, Small = 1e-4;
        double growth = 2 * rise.Real + rise.Magnitude * rise.Magnitude;
        double logarithm = Math.Abs(growth) < Small
            ? growth * (1 - growth / 2 + growth * growth / 3) / 2
            : Math.Log(Math.Max((1 + rise).Magnitude, Gone));
        return new(logarithm / h, (1 + rise).Phase / h);
    }

    private static int Doublings(Matrix<double> a, double h) =>
        (int)Math.Clamp(Math.Ceiling(Math.Log2(2 * h * Math.Max(a.InfinityNorm(), a.L1Norm()))), 0, 2000);

    /// <summary>The mean of exp(Xt) for t from 0 to 1. X times this is exp(X) - I.</summary>
    private static Matrix<double> MeanFlow(Matrix<double> x)
    {
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(x.RowCount), mean = identity;
        for (int k = Terms; k > 1; k--)
            mean = identity + (x / k).Times(mean);
        return mean;
    }
}
