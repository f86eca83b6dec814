namespace HjbLearn.Fitting.Pruning;

/// <summary>Orders the unknowns of a least-squares problem by how little is lost without them.</summary>
/// <remarks>
/// With the Gram matrix G and the solution c, leaving out unknown j and solving again adds cⱼ²/(G⁻¹)ⱼⱼ to the squared residual
/// (Hassibi and Stork's optimal brain surgeon). The inverse for the other unknowns is then a Schur complement of G⁻¹. So dropping
/// the cheapest, again and again, is a Cholesky factorisation of G⁻¹ with that choice of pivots, and costs no more.
/// </remarks>
internal sealed class BackwardElimination
{
    /// <summary>
    /// The penalty on each unknown, whose column has the norm 1. It is too small to bias a fit, and bounds the condition.
    /// </summary>
    private const double Ridge = 1e-11;

    private readonly double[][] _gram;
    private readonly double[] _scales, _right;
    private readonly Workers _workers;

    /// <param name="gram">That of the columns, and last of the right-hand side. It must be finite.</param>
    /// <param name="droppable">So many of the unknowns, the first, may be dropped.</param>
    /// <param name="workers">The threads.</param>
    public BackwardElimination(LowerTriangle gram, int droppable, Workers workers)
    {
        int count = gram.Order - 1;
        _scales = [.. gram.Diagonal()[..count].Select(square => square > 0 ? 1 / Math.Sqrt(square) : 0)];
        (_gram, _right, _workers) = (new double[count][], new double[count], workers);
        for (int j = 0; j < count; j++)
        {
            _gram[j] = [.. gram.Column(j)[..^1]];
            Vectors.Multiply(_scales.AsSpan(j), _gram[j]);
            Vectors.Scale(_scales[j], _gram[j]);
            _right[j] = gram[count, j] * _scales[j];
        }

        (Order, Residuals) = count == 0 ? ([], [gram[0, 0]]) : Eliminate(droppable, gram[count, count]);
    }

    /// <summary>The unknowns that may be dropped, in the order in which they go.</summary>
    public int[] Order { get; }

    /// <summary>The squared residual, by the number that have gone.</summary>
    public double[] Residuals { get; }

    /// <summary>The unknowns that are left when so many have gone, in rising order.</summary>
    public int[] Left(int dropped) => [.. Enumerable.Range(0, _right.Length).Except(Order[..dropped])];

    /// <summary>The least-squares values of some unknowns, in rising order, with the others at 0.</summary>
    public double[] Solve(int[] unknowns)
    {
        if (unknowns.Length == 0)
            return [];
        using LowerTriangle factor = Factor(unknowns);
        double[] solution = [.. unknowns.Select(j => _right[j])];
        Cholesky.Solve(factor, solution, _workers);
        return [.. solution.Zip(unknowns, (value, j) => value * _scales[j])];
    }

    private LowerTriangle Factor(int[] unknowns)
    {
        var factor = new LowerTriangle(unknowns.Length);
        for (double ridge = Ridge; ; ridge *= 100)
        {
            foreach ((int k, int j) in unknowns.Index())
            {
                Span<double> column = factor.Column(k);
                for (int i = 0; i < column.Length; i++)
                    column[i] = _gram[j][unknowns[k + i] - j];
            }

            factor.AddToDiagonal(ridge);
            if (Cholesky.TryFactor(factor, _workers))
                return factor;
        }
    }

    private (int[] Order, double[] Residuals) Eliminate(int droppable, double square)
    {
        int[] all = [.. Enumerable.Range(0, _right.Length)];
        using LowerTriangle factor = Factor(all);
        using var inverse = new DenseMatrix(all.Length, droppable);
        double[] solution = [.. _right];
        Cholesky.Solve(factor, solution, _workers);
        for (int j = 0; j < droppable; j++)
            inverse[j, j] = 1;
        if (droppable > 0)
            Cholesky.Solve(factor, inverse, _workers);

        // Each unknown that is left has its row of the factor so far, and its diagonal entry of the Schur complement.
        List<int> left = [.. all[..droppable]], order = [];
        double[][] rows = [.. left.Select(_ => new double[droppable])];
        double[] diagonal = [.. left.Select(j => inverse[j, j])];
        List<double> residuals = [Math.Max(0, square - Vectors.Dot(solution, _right))];
        double Loss(int j) => solution[j] * solution[j] / diagonal[j];
        for (int step = 0; step < droppable; step++)
        {
            _workers.CancellationToken.ThrowIfCancellationRequested();
            int gone = left.MinBy(Loss);
            left.Remove(gone);
            order.Add(gone);
            residuals.Add(residuals[^1] + Loss(gone));
            double pivot = Math.Sqrt(diagonal[gone]);
            Span<double> column = inverse.Column(gone), known = rows[gone].AsSpan(0, step);
            foreach (int j in left)
            {
                double entry = rows[j][step] = (column[j] - Vectors.Dot(rows[j].AsSpan(0, step), known)) / pivot;
                solution[j] -= entry * solution[gone] / pivot;

                // Columns of norm 1 leave at least 1, but for rounding.
                diagonal[j] = Math.Max(1, diagonal[j] - entry * entry);
            }
        }

        return ([.. order], [.. residuals]);
    }
}
