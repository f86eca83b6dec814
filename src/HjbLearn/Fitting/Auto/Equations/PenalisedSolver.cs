namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>A term with the variance of its coefficient: the inverse of its penalty.</summary>
internal readonly record struct RatedTerm(Factor[] Term, double Variance);

/// <summary>Solves min ‖Aθ − y‖² + Σ θᵢ²/vᵢ for a weighted system and the variances v of some terms.</summary>
internal sealed class PenalisedSolver(WeightedSystem system, RatedTerm[] terms, Factoriser factoriser, Workers workers)
{
    /// <summary>
    /// The least penalty, as a share of the Gram matrix's diagonal: some hundreds of rounding errors, which keeps the matrix
    /// positive definite. Refinement takes its effect out again wherever the data fix the coefficients.
    /// </summary>
    private const double PenaltyFloor = 1e-13;

    /// <summary>Each step gains as many digits as the factorisation has, and each costs a small share of it.</summary>
    private const int RefinementSteps = 3;

    public DesignBlocks Design { get; } = system.Design([.. terms.Select(term => term.Term)]);

    /// <summary>The penalties that the last factorisation used: 1/vᵢ, or the floor.</summary>
    public double[] Penalties { get; } = new double[terms.Length];

    /// <summary>The diagonal of AᵀA at the last factorisation.</summary>
    public double[] Diagonal { get; private set; } = [];

    /// <summary>
    /// Factors AᵀA + diag(penalties). On the way it sets products = Aᵀ[y, probes], with a column for each term.
    /// </summary>
    public LowerTriangle Factor(MatrixView products)
    {
        for (double floor = PenaltyFloor; floor < 1; floor *= 100)
        {
            var gram = new LowerTriangle(terms.Length);
            bool factored = false;
            try
            {
                Accumulate(gram, products);
                Diagonal = gram.Diagonal();
                for (int i = 0; i < terms.Length; i++)
                    gram[i, i] += Penalties[i] = Math.Max(1 / terms[i].Variance, floor * gram[i, i]);
                factored = factoriser.TryCholesky(gram, workers);
            }
            finally
            {
                if (!factored)
                    gram.Dispose();
            }

            if (factored)
                return gram;
        }

        throw DesignMatrix.Overflow();
    }

    /// <summary>Refines coefficients against the true residual, in place.</summary>
    public void Refine(LowerTriangle factor, double[] coefficients)
    {
        for (int step = 0; step < RefinementSteps; step++)
        {
            double[] correction = Descent(coefficients);
            Cholesky.Solve(factor, correction, workers);
            Vectors.AddScaled(1, correction, coefficients);
        }
    }

    /// <summary>
    /// The coefficients by QR of [diag(v)^-½, 0; A, y], a batch of rows at a time. Its last column ends as Qᵀy.
    /// </summary>
    public double[] SolveByQr()
    {
        int count = terms.Length, filled = 0;
        using var factor = new LowerTriangle(count + 1);
        using var batch = new DenseMatrix(Math.Max(factoriser.BatchRows(count + 1), system.LargestBatch), count + 1);
        for (int i = 0; i < count; i++)
            factor[i, i] = 1 / Math.Sqrt(terms[i].Variance);
        foreach (EquationBlock block in system.Blocks(Design))
        {
            if (filled + block.Count > batch.Rows)
                Flush();
            foreach (int term in Design.Columns(block.Row))
                Design.Fill(block.Row, [term], block.Weights, batch.Column(term)[filled..]);
            block.Labels.CopyTo(batch.Column(count)[filled..]);
            filled += block.Count;
        }

        Flush();
        var coefficients = new double[count];
        for (int i = count - 1; i >= 0; i--)
        {
            Span<double> row = factor.Column(i);
            coefficients[i] = (row[^1] - Vectors.Dot(row[1..^1], coefficients.AsSpan(i + 1))) / row[0];
        }

        return coefficients;

        void Flush()
        {
            factoriser.AddRows(factor, batch.View.RowRange(0, filled), workers);
            batch.View.Clear();
            filled = 0;
        }
    }

    private void Accumulate(LowerTriangle gram, MatrixView products)
    {
        products.Clear();
        foreach (EquationBlock block in system.Blocks(Design))
        {
            ReadOnlySpan<int> columns = Design.Columns(block.Row);
            if (columns.IsEmpty)
                continue;
            using Scratch matrix = Design.Matrix(block, columns);
            using Scratch targets = block.Targets(products.Rows);
            MatrixProduct.AddGram(1, matrix.View, columns, gram, workers);
            DesignBlocks.AddProducts(matrix.View, columns, targets.View, products, workers);
        }
    }

    /// <summary>Aᵀ(y − Aθ) − θ/v, which is zero at the solution.</summary>
    private double[] Descent(double[] coefficients)
    {
        double[] descent = [.. coefficients.Select((coefficient, i) => -coefficient / terms[i].Variance)];
        foreach (EquationBlock block in system.Blocks(Design))
        {
            ReadOnlySpan<int> columns = Design.Columns(block.Row);
            using Scratch matrix = Design.Matrix(block, columns);
            for (int c = 0; c < columns.Length; c++)
                Vectors.AddScaled(-coefficients[columns[c]], matrix.View.Column(c), block.Labels);
            for (int c = 0; c < columns.Length; c++)
                descent[columns[c]] += Vectors.Dot(matrix.View.Column(c), block.Labels);
        }

        return descent;
    }
}
