namespace HjbLearn.Fitting.Auto.Statistics;

/// <summary>
/// One penalised fit, with the statistics that tell how to change its penalties, weights and basis. The penalty is read as a
/// prior θᵢ ~ N(0, vᵢ), and the weights as noise of variance 1 on each weighted equation.
/// </summary>
/// <remarks>
/// The columns of A are scaled by √vᵢ, which makes this a ridge problem with λ = 1. The statistics are traces and diagonals of
/// inverses, which would cost more than the fit. They are had instead by also fitting a few probes: artificial data drawn from
/// that very model. With G = AᵀA + I and random signs e and z, a probe's error is δ = G⁻¹(Aᵀe − z), of covariance G⁻¹, and its
/// residual is r = e − Aδ, of covariance (I + AAᵀ)⁻¹.
/// </remarks>
internal sealed class Posterior : IDisposable
{
    /// <summary>
    /// The data and 31 probes, which give each statistic to a quarter: variances are uncertain by far more than that.
    /// </summary>
    private const int Sides = 32;

    /// <summary>Candidates are screened this many at a time, so that their columns stay in the cache.</summary>
    private const int Slice = 512;

    /// <summary>
    /// The least penalty, as a share of the Gram matrix's diagonal: some hundreds of rounding errors, which keeps the matrix
    /// positive definite. Refinement takes its effect out again wherever the data fix the coefficients.
    /// </summary>
    private const double PenaltyFloor = 1e-13;

    /// <summary>Each step gains as many digits as the factorisation has, and each costs a small share of it.</summary>
    private const int RefinementSteps = 3;

    private readonly Scaling _scaling;
    private readonly DesignMatrix _design;
    private readonly Workers _workers;

    /// <summary>A column for each term: its solution, then its δ for each probe.</summary>
    private readonly DenseMatrix _solutions;

    /// <param name="scaling">The kinds of label, and the anchor.</param>
    /// <param name="samples">The first samples of the noise model.</param>
    /// <param name="noise">The weights.</param>
    /// <param name="terms">The terms and their prior.</param>
    /// <param name="method">How to get <see cref="Coefficients"/> to full accuracy; null where rough ones will do.</param>
    /// <param name="factoriser">The route of the factorisations.</param>
    /// <param name="workers">The threads.</param>
    public Posterior(
        Scaling scaling, ScaledSample[] samples, NoiseModel noise, RatedTerm[] terms, LeastSquaresMethod? method,
        Factoriser factoriser, Workers workers)
    {
        double[] roots = [.. terms.Select(term => Math.Sqrt(term.Variance))];
        (_scaling, _workers) = (scaling, workers);
        _design = new DesignMatrix(scaling.Columns([.. terms.Select(term => term.Term)], roots), samples, noise.Roots());
        var problem = new RidgeProblem(_design, Lambda: 1);
        double[]? byQr = method == LeastSquaresMethod.Qr ? new QrSolver(problem, factoriser, workers).Solve(out _) : null;

        using var products = new DenseMatrix(Sides, terms.Length);
        var equations = new PrimalEquations(problem, workers)
        {
            OnBlock = (batch, block, entries) =>
            {
                using Scratch targets = Targets(batch, block);
                AddProducts(entries, _design.ColumnsOf(block), targets.View, products, workers);
            },
        };
        using LowerTriangle factor = Factor(equations, products, factoriser, out double[] diagonal, out double[] penalties);
        using var sides = DenseMatrix.CopyOf(products.View.Transposed);
        for (int i = 0; i < terms.Length; i++)
        {
            for (int probe = 1; probe < Sides; probe++)
                sides[i, probe] -= PositionHash.Sign(-1, i, probe) * Math.Sqrt(penalties[i]);
        }

        Cholesky.Solve(factor, sides, workers);
        Coefficients = byQr ?? [.. sides.Column(0)];
        for (int step = 0; step < RefinementSteps && method == LeastSquaresMethod.Cholesky; step++)
            equations.Improve(factor, Coefficients);
        Vectors.Multiply(roots, Coefficients);

        _solutions = DenseMatrix.CopyOf(sides.View.Transposed);
        Evidence[] scaled = [.. penalties.Select(EvidenceOf)];
        Inflation = diagonal.Select((entry, i) => entry / (penalties[i] + scaled[i].Precision)).Append(1).Max();
        Evidence = [.. scaled.Zip(roots, (its, root) => new Evidence(its.Precision / root / root, its.Pull / root))];
    }

    public double[] Coefficients { get; }

    /// <summary>
    /// The most by which the other terms raise the variance of a coefficient: about the condition number of the scaled G.
    /// </summary>
    public double Inflation { get; }

    /// <summary>The evidence on each term of the fit.</summary>
    public Evidence[] Evidence { get; }

    /// <summary>
    /// One pass over the residuals, which sums them by kind of label and by sample, and screens terms not in the fit.
    /// </summary>
    public (Misfit[] ByRow, Misfit[][] BySample, Evidence[] Candidates) Examine(Factor[][] candidates)
    {
        Misfit[] byRow = new Misfit[_scaling.Rows.Length];
        Misfit[][] bySample = [.. Enumerable.Range(0, 3).Select(_ => new Misfit[_design.Samples.Length])];
        var outside = new DesignMatrix(
            _scaling.Columns(candidates, [.. candidates.Select(_ => 1.0)]), _design.Samples, _design.Weight);
        using var products = new DenseMatrix(Sides, candidates.Length);
        foreach (DesignBatch batch in _design.Batches())
        {
            using var screened = new DesignBatch(outside, batch.First, batch.Count);
            foreach (DesignBlock block in _design.AllBlocks.Where(block => batch.Rows(block) > 0))
            {
                using Scratch targets = Targets(batch, block);
                MatrixView residuals = targets.View;
                SubtractFit(batch, block, residuals);
                for (int s = 0; s < residuals.Rows; s++)
                {
                    var misfit = new Misfit(residuals[s, 0] * residuals[s, 0], MeanSquareOfProbes(residuals, s));
                    byRow[block.Row] += misfit;
                    bySample[_scaling.Rows[block.Row].Order][batch.Start(block) + s] += misfit;
                }

                int[] columns = outside.ColumnsOf(block);
                _workers.For(Packing.DivideUp(columns.Length, Slice), 4.0 * Sides * columns.Length * residuals.Rows, slice =>
                {
                    using var entries = new Scratch(residuals.Rows, Math.Min(Slice, columns.Length - slice * Slice));
                    screened.WritePacked(block, slice * Slice, entries.View);
                    AddProducts(entries.View, columns.AsSpan(slice * Slice), residuals, products, _workers.Alone);
                });
            }
        }

        MatrixView pulls = products.View.Transposed;
        return (byRow, bySample, [.. candidates.Select((_, i) => new Evidence(MeanSquareOfProbes(pulls, i), pulls[i, 0]))]);
    }

    /// <summary>
    /// The variance of the fit's value and of each entry of its gradient at some points, by row and then by point.
    /// </summary>
    public double[][] Variances(double[][] points)
    {
        var labels = new double[1 + _scaling.Box.Dimension];
        var design = new DesignMatrix(_design.Terms, [.. points.Select(point => new ScaledSample(point, labels))], (_, _) => 1);
        double[][] variances = [.. labels.Select(_ => new double[points.Length])];
        foreach (DesignBatch batch in design.Batches())
        {
            foreach (DesignBlock block in design.Blocks)
            {
                using var errors = new Scratch(batch.Count, Sides);
                errors.View.Clear();
                SubtractFit(batch, block, errors.View);
                for (int s = 0; s < batch.Count; s++)
                    variances[block.Row][batch.First + s] = MeanSquareOfProbes(errors.View, s);
            }
        }

        return variances;
    }

    public void Dispose() => _solutions.Dispose();

    private static double MeanSquareOfProbes(MatrixView sides, int row)
    {
        double sum = 0;
        for (int probe = 1; probe < Sides; probe++)
            sum += sides[row, probe] * sides[row, probe];
        return sum / (Sides - 1);
    }

    /// <summary>Adds targetsᵀ·entries to the given columns of the products.</summary>
    private static void AddProducts(
        MatrixView entries, ReadOnlySpan<int> columns, MatrixView targets, MatrixView products, Workers workers)
    {
        using var part = new Scratch(Sides, entries.Columns);
        MatrixProduct.Multiply(targets.Transposed, entries, part.View, workers);
        for (int c = 0; c < entries.Columns; c++)
            Vectors.AddScaled(1, part.View.Column(c), products.Column(columns[c]));
    }

    /// <summary>
    /// Factors AᵀA + diag(penalties), with penalties of 1 or else the floor, and leaves Aᵀ[b, probes] in products.
    /// </summary>
    private LowerTriangle Factor(
        PrimalEquations equations, MatrixView products, Factoriser factoriser, out double[] diagonal, out double[] penalties)
    {
        for (double floor = PenaltyFloor; floor < 1; floor *= 100)
        {
            var gram = new LowerTriangle(equations.Order);
            bool factored = false;
            try
            {
                products.Clear();
                equations.Assemble(gram);
                (diagonal, penalties) = (gram.Diagonal(), new double[gram.Order]);
                for (int i = 0; i < gram.Order; i++)
                    gram[i, i] += penalties[i] = Math.Max(1, floor * diagonal[i]);
                if (factored = factoriser.TryCholesky(gram, _workers))
                    return gram;
            }
            finally
            {
                if (!factored)
                    gram.Dispose();
            }
        }

        throw DesignMatrix.Overflow();
    }

    /// <summary>A block's right-hand sides: its labels, then a column of random signs for each probe.</summary>
    private Scratch Targets(DesignBatch batch, DesignBlock block)
    {
        var targets = new Scratch(batch.Rows(block), Sides);
        batch.WriteLabels(block, targets.View.Column(0));
        for (int s = 0, sample = batch.Start(block); s < targets.View.Rows; s++, sample++)
        {
            bool known = _design.Samples[sample].Has(block.Row);
            for (int probe = 1; probe < Sides; probe++)
                targets.View[s, probe] = known ? PositionHash.Sign(block.Row, sample, probe) : 0;
        }

        return targets;
    }

    /// <summary>δ has mean square 1 − γ and δ + z has γ, the freedom: their ratio is accurate whichever is small.</summary>
    private Evidence EvidenceOf(double penalty, int term)
    {
        double root = Math.Sqrt(penalty), free = 0, held = double.Epsilon;
        for (int probe = 1; probe < Sides; probe++)
        {
            double error = _solutions[probe, term] * root, rest = error + PositionHash.Sign(-1, term, probe);
            held += error * error;
            free += rest * rest;
        }

        return new Evidence(penalty * free / held, penalty * (1 + free / held) * _solutions[0, term]);
    }

    private void SubtractFit(DesignBatch batch, DesignBlock block, MatrixView targets)
    {
        int[] columns = _design.ColumnsOf(block);
        using var gathered = new Scratch(Sides, columns.Length);
        for (int c = 0; c < columns.Length; c++)
            _solutions.Column(columns[c]).CopyTo(gathered.View.Column(c));
        MatrixProduct.Add(-1, batch.Write(block, _workers), gathered.View.Transposed, targets, _workers);
    }
}
