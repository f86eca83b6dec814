namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// Solves a ridge problem through the smaller of its two systems of normal equations. Forming one squares the condition number,
/// so the factor serves only to correct an iterate, whose residual is computed from the design matrix itself. Where that
/// converges the result is as good as QR's; where it does not, this solver says so.
/// </summary>
internal static class CholeskySolver
{
    // The relative error at which refinement stops: far below that of any label.
    private const double Tolerance = 1e-10;

    // Corrections that no longer shrink are the residual's rounding errors, which QR suffers too. They pass up to this size.
    private const double NoiseTolerance = 1e-7;

    // A correction that is more than this share of the last one counts as not shrinking, which also bounds the steps.
    private const double SlowestRate = 0.5;

    // How far the factor may misjudge the curvature along its weakest direction when λ is too small to vouch for it.
    private const double CurvatureTolerance = 1e-3;

    // The passes over the design matrix in a typical refinement.
    private const int TypicalSweeps = 3;

    public static FitCost Cost(RidgeProblem problem)
    {
        DesignMatrix design = problem.Design;
        (double order, double gram, double samples) = IsDual(problem)
            ? (design.Rows, DualEquations.GramOperations(design), design.Samples.Length)
            : (design.Columns, PrimalEquations.GramOperations(design), BlockedProduct.MaxDepth);
        double operations = gram + Cholesky.Operations(order) + TypicalSweeps * DesignProducts.Operations(design);
        return new FitCost(LowerTriangle.Bytes(order) + problem.CommonBytes(order, samples), operations, order, order);
    }

    /// <summary>The solution, or null if it cannot be had to full accuracy this way.</summary>
    public static double[]? TrySolve(RidgeProblem problem, Factoriser factoriser, Workers workers)
    {
        INormalEquations equations =
            IsDual(problem) ? new DualEquations(problem, workers) : new PrimalEquations(problem, workers);
        using var matrix = new LowerTriangle(equations.Order);
        equations.Assemble(matrix);
        double[] scales = Array.ConvertAll(matrix.Diagonal(), Math.Sqrt);
        equations.RaiseToScales(scales);
        matrix.AddToDiagonal(problem.Lambda);
        if (!factoriser.TryCholesky(matrix, workers))
            return null;

        bool ridgeIsLost = Math.Sqrt(problem.Lambda / Vectors.Epsilon) < Vectors.MaxAbs(scales);
        if (ridgeIsLost && !IsFaithful(equations, matrix, scales, problem.Lambda, workers))
            return null;
        return Refine(equations.Iterates(matrix));
    }

    private static bool IsDual(RidgeProblem problem) => problem.Design.Rows < problem.Design.Columns;

    /// <summary>
    /// Rounding can make a singular matrix look definite. Refinement would not notice: it leaves the null space alone, and
    /// settles on a solution that is not the shortest. So find the factor's weakest direction z, by one step of inverse
    /// iteration, and compare zᵀL Lᵀz with the true curvature.
    /// </summary>
    private static bool IsFaithful(
        INormalEquations equations, LowerTriangle factor, double[] scales, double lambda, Workers workers)
    {
        double[] probe = NumericalRank.Probe(factor.Order);
        Vectors.Multiply(scales, probe);
        double[] z = [.. probe];
        Cholesky.Solve(factor, z, workers);
        double claimed = Vectors.Dot(z, probe), actual = equations.Curvature(z) + lambda * Vectors.Dot(z, z);
        return claimed * Vectors.Epsilon < 1 && Math.Abs(actual - claimed) <= CurvatureTolerance * claimed;
    }

    private static double[]? Refine(IEnumerable<double[]> iterates)
    {
        double[]? previous = null;
        double lastChange = double.NaN;
        foreach (double[] x in iterates)
        {
            if (previous is not null)
            {
                Vectors.AddScaled(-1, x, previous);
                double change = Vectors.Norm(previous), size = Vectors.Norm(x), rate = change / lastChange;
                if (!double.IsFinite(change))
                    return null;

                // At a steady rate, the error that remains is the sum of the corrections to come.
                if (change <= Tolerance * size || (rate <= SlowestRate && change * rate / (1 - rate) <= Tolerance * size))
                    return x;
                if (rate > SlowestRate)
                    return change <= NoiseTolerance * size ? x : null;
                lastChange = change;
            }

            previous = [.. x];
        }

        return null;
    }
}

/// <summary>A system (G + λI) u = r whose solution gives that of a ridge problem.</summary>
internal interface INormalEquations
{
    int Order { get; }

    /// <summary>Writes G to a triangle of zeros.</summary>
    void Assemble(LowerTriangle gram);

    /// <summary>Raises the roots of G's diagonal to the sizes that the rounding errors of its rows are relative to.</summary>
    void RaiseToScales(Span<double> norms);

    /// <summary>uᵀG u, from the design matrix itself.</summary>
    double Curvature(double[] u);

    /// <summary>Ever better solutions x of the ridge problem, given a factor of G + λI. Each is valid until the next.</summary>
    IEnumerable<double[]> Iterates(LowerTriangle factor);
}
