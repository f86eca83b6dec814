namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>What the data say of one term, all the others being free to adjust (Tipping and Faul's s and q).</summary>
/// <param name="Precision">One over the variance with which the data measure its coefficient.</param>
/// <param name="Pull">That measurement times its precision.</param>
internal readonly record struct Evidence(double Precision, double Pull)
{
    /// <summary>The share of the coefficient that the data decide, from 0 to 1, under a prior of the given variance.</summary>
    public double Freedom(double variance) => variance * Precision / (1 + variance * Precision);

    /// <summary>The square of the coefficient that would be fitted under that prior.</summary>
    public double Square(double variance) => Math.Pow(variance * Pull / (1 + variance * Precision), 2);
}

/// <summary>
/// One penalised fit, with the statistics that tell how to change its penalties, weights and basis. The penalty is read as a
/// prior θᵢ ~ N(0, vᵢ), and the weights as noise of variance 1 on each weighted equation.
/// </summary>
/// <remarks>
/// The statistics are traces and diagonals of inverses, which would cost more than the fit. They are had instead by also fitting
/// a few probes: artificial data drawn from that very model. With G = AᵀA + diag(1/v) and random signs e and z, a probe's error
/// is δ = G⁻¹(Aᵀe − z/√v), of covariance G⁻¹, and its residual is r = e − Aδ, of covariance (I + A diag(v) Aᵀ)⁻¹.
/// </remarks>
internal sealed class Posterior : IDisposable
{
    /// <summary>
    /// The data and 31 probes, which give each statistic to a quarter: variances are uncertain by far more than that.
    /// </summary>
    private const int Sides = 32;

    /// <summary>Candidates are screened this many at a time, so that their columns stay in the cache.</summary>
    private const int Slice = 512;

    private readonly WeightedSystem _system;
    private readonly Workers _workers;
    private readonly DesignBlocks _design;

    /// <summary>A column for each term: its coefficient, then its δ for each probe.</summary>
    private readonly DenseMatrix _solutions;

    public Posterior(WeightedSystem system, PenalisedSolver solver, bool refine, Workers workers)
    {
        (_system, _workers, _design) = (system, workers, solver.Design);
        int count = solver.Penalties.Length;
        using var products = new DenseMatrix(Sides, count);
        using LowerTriangle factor = solver.Factor(products);
        using var sides = DenseMatrix.CopyOf(products.View.Transposed);
        for (int i = 0; i < count; i++)
        {
            for (int probe = 1; probe < Sides; probe++)
                sides[i, probe] -= PositionHash.Sign(-1, i, probe) * Math.Sqrt(solver.Penalties[i]);
        }

        Cholesky.Solve(factor, sides, workers);
        Coefficients = [.. sides.Column(0)];
        if (refine)
            solver.Refine(factor, Coefficients);
        _solutions = DenseMatrix.CopyOf(sides.View.Transposed);
        Evidence = [.. solver.Penalties.Select(EvidenceOf)];
        Inflation = solver.Diagonal.Select((entry, i) => entry / (solver.Penalties[i] + Evidence[i].Precision)).Append(1).Max();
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
    public (Misfit[] ByRow, Misfit[][] BySample, Evidence[] Candidates) Examine(RatedTerm[] candidates)
    {
        Misfit[] byRow = new Misfit[_system.RowCount];
        Misfit[][] bySample = [.. Enumerable.Range(0, 3).Select(_ => new Misfit[_system.SampleCount])];
        DesignBlocks outside = _system.Design([.. candidates.Select(candidate => candidate.Term)]);
        using var products = new DenseMatrix(Sides, candidates.Length);
        foreach (EquationBlock block in _system.Blocks(_design, outside))
        {
            using Scratch residuals = block.Targets(Sides);
            SubtractFit(block, residuals.View);
            for (int s = 0; s < block.Count; s++)
            {
                var misfit = new Misfit(residuals.View[s, 0] * residuals.View[s, 0], MeanSquareOfProbes(residuals.View, s));
                byRow[block.Row] += misfit;
                bySample[_system.Order(block.Row)][block.FirstSample + s] += misfit;
            }

            int count = outside.Columns(block.Row).Length;
            MatrixView targets = residuals.View;
            _workers.For((count + Slice - 1) / Slice, 4.0 * Sides * count * block.Count, slice =>
            {
                ReadOnlySpan<int> columns =
                    outside.Columns(block.Row).Slice(slice * Slice, Math.Min(Slice, count - slice * Slice));
                using Scratch matrix = outside.Matrix(block, columns);
                DesignBlocks.AddProducts(matrix.View, columns, targets, products, _workers.Alone);
            });
        }

        MatrixView pulls = products.View.Transposed;
        return (byRow, bySample, [.. candidates.Select((_, i) => new Evidence(MeanSquareOfProbes(pulls, i), pulls[i, 0]))]);
    }

    /// <summary>
    /// The variance of the fit's value and of each entry of its gradient at some points, by row and then by point.
    /// </summary>
    public double[][] Variances(double[][] points)
    {
        int rows = 1 + _system.Dimension;
        double[][] variances = [.. Enumerable.Range(0, rows).Select(_ => new double[points.Length])];
        for (int first = 0; first < points.Length; first += WeightedSystem.BatchSize)
        {
            int count = Math.Min(WeightedSystem.BatchSize, points.Length - first);
            _design.Load(points.AsSpan(first, count));
            double[] ones = [.. Enumerable.Repeat(1.0, count)];
            for (int row = 0; row < rows; row++)
            {
                using var errors = new Scratch(count, Sides);
                _workers.CancellationToken.ThrowIfCancellationRequested();
                errors.View.Clear();
                SubtractFit(new EquationBlock(row, first, ones, ones), errors.View);
                for (int s = 0; s < count; s++)
                    variances[row][first + s] = MeanSquareOfProbes(errors.View, s);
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

    /// <summary>δ/√v has mean square 1 − γ and δ/√v + z has γ, the freedom: their ratio is accurate whichever is small.</summary>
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

    private void SubtractFit(EquationBlock block, MatrixView targets)
    {
        ReadOnlySpan<int> columns = _design.Columns(block.Row);
        using Scratch matrix = _design.Matrix(block, columns);
        using var gathered = new Scratch(Sides, columns.Length);
        for (int c = 0; c < columns.Length; c++)
            _solutions.Column(columns[c]).CopyTo(gathered.View.Column(c));
        MatrixProduct.Add(-1, matrix.View, gathered.View.Transposed, targets, _workers);
    }
}
