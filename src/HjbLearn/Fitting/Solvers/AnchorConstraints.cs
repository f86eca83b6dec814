namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// The p constraints C x = d that give the polynomial an anchor's value, gradient and Hessian, by the null-space method. With
/// Cᵀ = [Q₁ Q₂] [R; 0], the feasible points are x₀ + Q₂z, where x₀ is the shortest of them. As ‖x‖² = ‖x₀‖² + ‖z‖², what
/// remains is a ridge problem in z. C has full rank: the basis is downward closed, so it holds the monomial of each label that
/// it does not annihilate. With no anchor, p = 0 and Q₂ = I.
/// </summary>
internal sealed class AnchorConstraints : IDisposable
{
    // A label this small beside the anchor's largest is a zero with rounding errors.
    private const double NegligibleLabel = 1e-12;

    private readonly DesignMatrix? _anchor;
    private readonly Workers _workers;
    private readonly DenseMatrix _reflectors;
    private readonly HouseholderQr _qr;

    public AnchorConstraints(RidgeProblem problem, Workers workers)
    {
        _anchor = problem.Anchor;
        _workers = workers with { OnWork = null };
        _reflectors = new DenseMatrix(problem.Design.Columns, problem.Constraints);
        try
        {
            WriteTransposed(_reflectors);
            _qr = new HouseholderQr(_reflectors, _workers);
            Shortest = Impose(new double[problem.Design.Columns]);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int Count => _reflectors.Columns;

    /// <summary>x₀.</summary>
    public double[] Shortest { get; }

    /// <summary>C and d. Refuses a basis that cannot have the anchor's labels.</summary>
    public static DesignMatrix Rows(DesignPattern pattern, Sample anchor, Box box, double margin)
    {
        int n = box.Dimension;
        Guard.Length(anchor.State.AsSpan(), n, nameof(anchor));
        var present = pattern.Labels.Select(label => (label.First, label.Second)).ToHashSet();
        double size = Math.Max(Vectors.MaxAbs(anchor.Gradient.AsSpan()), Vectors.MaxAbs(anchor.PackedHessian.AsSpan()));
        for (int first = DesignLabel.NoAxis; first < n; first++)
        {
            bool linear = first == DesignLabel.NoAxis;
            bool known = !(linear ? anchor.Gradient : anchor.PackedHessian).IsEmpty;
            for (int second = Math.Max(first, 0); known && second < n; second++)
            {
                double label = new DesignLabel(first, second, 0).Of(anchor);
                if (present.Contains((first, second)) || Math.Abs(label) <= NegligibleLabel * size)
                    continue;
                throw new ArgumentException(
                    "indexSet must hold the terms up to degree 2 for the fit to be anchored, but lacks " +
                    $"{(linear ? "" : $"x[{first}] * ")}x[{second}]. " +
                    $"Unite it with IndexSet.TotalDegree({n}, 2), or use WithAnchor(false).");
            }
        }

        return new DesignMatrix(pattern, [anchor], box, margin, 1, 1);
    }

    /// <summary>Writes Cᵀ to a matrix of zeros.</summary>
    public void WriteTransposed(MatrixView target)
    {
        if (_anchor is null)
            return;
        using var batch = new DesignBatch(_anchor, 0, 1);
        foreach (DesignBlock block in _anchor.Blocks)
            batch.WriteSpread(block, 0, target.ColumnRange((int)block.FirstRow, 1).AsRow());
    }

    /// <summary>Q₁.</summary>
    public DenseMatrix RowSpace()
    {
        var basis = new DenseMatrix(_reflectors.Rows, Count);
        for (int j = 0; j < Count; j++)
            basis[j, j] = 1;
        _qr.ApplyQ(basis, _workers with { CancellationToken = default });
        return basis;
    }

    /// <summary>Moves x, in place, to the nearest feasible point.</summary>
    public double[] Impose(double[] x)
    {
        if (_anchor is not null)
            Vectors.AddScaled(1, _qr.SolveTransposed(_anchor.Residual(x, _workers), _workers), x);
        return x;
    }

    /// <summary>x ← Q₂Q₂ᵀx.</summary>
    public void Project(Span<double> x) => _qr.RemoveSpan(x, _workers);

    /// <summary>Overwrites rows of A with A [Q₁ Q₂], and returns A Q₂.</summary>
    public MatrixView Reduce(MatrixView rows)
    {
        _qr.ApplyTransposedQ(rows.Transposed, _workers);
        return rows.ColumnsFrom(Count);
    }

    /// <summary>x₀ + Q₂z.</summary>
    public double[] Expand(ReadOnlySpan<double> z)
    {
        double[] x = [.. new double[Count], .. z];
        _qr.ApplyQ(x, _workers);
        Vectors.AddScaled(1, Shortest, x);
        return x;
    }

    public void Dispose()
    {
        _qr?.Dispose();
        _reflectors.Dispose();
    }
}
