namespace HjbLearn.Fitting.Pruning;

/// <summary>Ever smaller forms of a smooth model, each fitted again to act as a larger one does at some sites.</summary>
/// <remarks>
/// The free terms that the control feels most are the candidates, and a <see cref="BackwardElimination"/> orders them. Terms
/// that no control reads take no room, so those that are candidates stay.
/// </remarks>
internal sealed class TermPruning
{
    /// <summary>So many sites tell how much a term is felt, to some tens of percent.</summary>
    private const int ScreeningSites = 192;

    /// <summary>The rows that are added to the Gram matrix at a time, and the sites of one task.</summary>
    private const int BatchRows = 1024, TaskSites = 16;

    private readonly Host _host;
    private readonly AnchoredTerms _terms;
    private readonly int[] _candidates;
    private readonly BackwardElimination _elimination;

    /// <param name="host">The model.</param>
    /// <param name="terms">Its terms.</param>
    /// <param name="sites">What it must do.</param>
    /// <param name="isRead">Whether the control reads the gradient along an axis.</param>
    /// <param name="most">The most candidates that are read. There may be a third as many others.</param>
    /// <param name="workers">The threads.</param>
    public TermPruning(Host host, AnchoredTerms terms, ControlSite[] sites, Func<int, bool> isRead, int most, Workers workers)
    {
        (_host, _terms) = (host, terms);
        ILookup<bool, int> felt = ByStrength(sites, workers)
            .ToLookup(term => Array.Exists(host.Polynomial.IndexSet.Factors(term), factor => isRead(factor.Axis)));
        int[] read = [.. felt[true].Take(most)];
        _candidates = [.. read, .. felt[false].Take(most / 3)];
        using LowerTriangle gram = Gram(sites, workers);
        _elimination = new(gram, read.Length, workers);
    }

    /// <summary>The most terms that can be dropped.</summary>
    public int Droppable => _elimination.Order.Length;

    /// <summary>The excess cost that is foretold when so many have been. It never falls as more are.</summary>
    public double Waste(int dropped) => _elimination.Residuals[dropped];

    /// <summary>A model with the terms of <see cref="Fit"/> and any coefficients, which tells the size.</summary>
    public IValueModel Outline(int dropped) =>
        Model(_elimination.Left(dropped).Select(k => (k, 1 + PositionHash.Uniform(0, k))));

    public IValueModel Fit(int dropped)
    {
        int[] left = _elimination.Left(dropped);
        return Model(left.Zip(_elimination.Solve(left)));
    }

    private IValueModel Model(IEnumerable<(int Candidate, double Coefficient)> kept) =>
        _host.With(_terms.With(kept.Select(each => (_candidates[each.Candidate], each.Coefficient))));

    /// <summary>The free terms, by what dropping each alone would cost without a new fit.</summary>
    private IEnumerable<int> ByStrength(ControlSite[] sites, Workers workers)
    {
        int[] free = _terms.Free, low = LowTerms(free);
        ControlSite[] some = [.. sites.Where((_, s) => s % (1 + sites.Length / ScreeningSites) == 0)];
        double[][] parts = workers.Map([.. some.Chunk(TaskSites)], chunk =>
        {
            double[] squares = new double[free.Length], slopes = Room(chunk[0]);
            foreach (ControlSite site in chunk)
            {
                FillSlopes(site, free, low, slopes);
                for (int k = 0, m = site.Directions.Length; k < free.Length; k++)
                    squares[k] += Vectors.Dot(slopes.AsSpan(free[k] * m, m), slopes.AsSpan(free[k] * m, m));
            }

            return squares;
        });
        double Strength(int k) => Math.Abs(_host.Polynomial.Classical[free[k]]) * Math.Sqrt(parts.Sum(part => part[k]));
        return Enumerable.Range(0, free.Length).OrderByDescending(Strength).Select(k => free[k]);
    }

    /// <summary>A row has the candidates' slopes along a direction, and then what the Taylor polynomial leaves to them.</summary>
    private LowerTriangle Gram(ControlSite[] sites, Workers workers)
    {
        (int count, int m) = (_candidates.Length, sites.FirstOrDefault()?.Directions.Length ?? 1);
        int[] low = LowTerms(_candidates);
        IValueModel taylor = _host.With(_terms.With([]));
        var gram = new LowerTriangle(count + 1);
        using var rows = new DenseMatrix(count + 1, BatchRows + m);
        foreach (ControlSite[] batch in sites.Chunk(BatchRows / m + 1))
        {
            workers.Run(Packing.DivideUp(batch.Length, TaskSites), workers.Threads, task =>
            {
                double[] slopes = Room(batch[0]), miss = new double[batch[0].State.Length];
                for (int s = task * TaskSites; s < Math.Min(batch.Length, (task + 1) * TaskSites); s++)
                {
                    FillSlopes(batch[s], _candidates, low, slopes);
                    taylor.Costates(batch[s].State, miss);
                    Vectors.AddScaled(-1, batch[s].Costate, miss);
                    for (int j = 0; j < m; j++)
                    {
                        Span<double> row = rows.Column(s * m + j);
                        for (int k = 0; k < count; k++)
                            row[k] = slopes[_candidates[k] * m + j];
                        row[count] = -Vectors.Dot(batch[s].Directions[j], miss);
                        if (!double.IsFinite(Vectors.Dot(row, row) * sites.Length * m))
                            row.Clear();
                    }
                }
            });
            MatrixProduct.AddGram(1, rows.View.ColumnRange(0, batch.Length * m).Transposed, gram, workers);
        }

        return gram;
    }

    private int[] LowTerms(int[] free) => [.. free.SelectMany(term => _terms.Shares[term]).Select(each => each.Low).Distinct()];

    private double[] Room(ControlSite site) => new double[_host.Polynomial.IndexSet.Count * site.Directions.Length];

    /// <summary>Writes the slope of φ − Tφ along each of a site's directions, at the place of each of some free terms.</summary>
    private void FillSlopes(ControlSite site, int[] free, int[] low, double[] slopes)
    {
        (IndexSet set, double[] scales, int m) =
            (_host.Polynomial.IndexSet, _host.Polynomial.InverseHalfWidths, site.Directions.Length);
        var pulled = new double[set.Dimension * m];
        for (int j = 0; j < m; j++)
        {
            double[] direction = _host.Pull(site.State, site.Directions[j]);
            for (int a = 0; a < direction.Length; a++)
                pulled[a * m + j] = direction[a] * scales[a];
        }

        var jets = new TermJets(set.MaxDegrees.AsSpan(), _host.Scaled(_host.Point(site.State)));
        foreach (int term in (int[])[.. low, .. free])
        {
            Span<double> own = slopes.AsSpan(term * m, m);
            own.Clear();
            foreach ((int row, double derivative) in jets.Of(set.Factors(term), DerivativeOrder.Gradient)[1..])
            {
                for (int j = 0; j < own.Length; j++)
                    own[j] += derivative * pulled[(row - 1) * m + j];
            }

            foreach ((int place, double share) in _terms.Shares[term] ?? [])
            {
                for (int j = 0; j < own.Length; j++)
                    own[j] -= share * slopes[place * m + j];
            }
        }
    }
}
