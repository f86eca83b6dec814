namespace HjbLearn;

/// <summary>One fit of <see cref="Regression.Auto"/>: searches, cross-validates the whole search, solves and reports.</summary>
internal sealed class AutoFit
{
    private readonly RegressionSettings _settings;
    private readonly Dataset _dataset;
    private readonly Scaling _scaling;
    private readonly ScaledSample[] _rounded;
    private readonly double[]? _fixedWeights;
    private readonly Factor[][]? _fixedTerms;
    private readonly DerivativeOrder _order;
    private readonly long _equations;
    private readonly AutoBudget _budget;
    private readonly FitProgress _progress;
    private readonly Workers _workers;

    public AutoFit(RegressionSettings settings, Dataset dataset, Box box, Sample? anchor, CancellationToken cancellationToken)
    {
        (_settings, _dataset) = (settings, dataset);
        _fixedWeights = settings is { GradientWeight: { } gradient, HessianWeight: { } hessian } ? [1, gradient, hessian] : null;
        int n = box.Dimension;
        int gradients = Uses(DerivativeOrder.Gradient) ? dataset.Count(sample => !sample.Gradient.IsEmpty) : 0;
        int hessians = Uses(DerivativeOrder.Hessian) ? dataset.Count(sample => !sample.PackedHessian.IsEmpty) : 0;
        _order = hessians > 0 ? DerivativeOrder.Hessian : gradients > 0 ? DerivativeOrder.Gradient : DerivativeOrder.Value;
        _equations = dataset.Count + (long)gradients * n + (long)hessians * PackedSymmetric.Length(n);

        _scaling = new Scaling(dataset, box, settings.Margin ?? 0, _order, anchor);
        _rounded = [.. _scaling.Samples.Select(sample => sample.Rounded())];
        _fixedTerms = settings.IndexSet is { } basis ? _scaling.FreeTerms(basis) : null;
        _budget = new AutoBudget(n, dataset.Count, _equations, _order, anchor is not null, _fixedTerms?.Length);
        _progress = new FitProgress(settings.Progress);
        _workers = new Workers(settings.MaxThreads, cancellationToken);
    }

    public ValueFunction Run()
    {
        _progress.Expect(_budget.TotalOperations);
        (double? l2, double? h1) = CrossValidation.Estimate(_dataset, _budget.FoldCount, _budget.FoldsRun, FitFold);
        Choice choice = Search(_rounded, _budget.Sizes);
        var factoriser = Factoriser.For(_settings.Route ?? LinearAlgebraRoute.Automatic);
        bool qr = _settings.Method == LeastSquaresMethod.Qr;
        ValueFunction function = Solve(choice, _scaling.Samples, solver => qr ? solver.SolveByQr(factoriser) : solver.SolveByCholesky(factoriser));
        (double lambda, double degreePenalty) = Summarise(choice, _dataset.Count);
        var report = new FitReport
        {
            SampleCount = _dataset.Count,
            EquationCount = _equations,
            TermCount = function.IndexSet.Count,
            Order = _order,
            Lambda = _settings.Lambda ?? lambda,
            GradientWeight = Weight(choice, DerivativeOrder.Gradient),
            HessianWeight = Weight(choice, DerivativeOrder.Hessian),
            Margin = function.Margin,
            Method = qr ? LeastSquaresMethod.Qr : LeastSquaresMethod.Cholesky,
            Route = factoriser.Route,
            Anchored = _scaling.Anchor is not null,
            Automatic = true,
            DegreePenalty = degreePenalty,
            EstimatedL2 = l2,
            EstimatedH1 = h1,
        };
        report = report with { Warnings = [.. FitWarnings.Of(report, function, _dataset)] };
        _progress.Finish();
        return new ValueFunction(function.IndexSet, function.Domain, function.Margin, function.Coefficients.AsSpan(), report);
    }

    /// <summary>The λ and r for which λ·r^(2·degree) comes nearest to the penalties, in the objective of a ridge fit.</summary>
    private static (double Lambda, double DegreePenalty) Summarise(Choice choice, int samples)
    {
        if (choice.Terms.Length == 0)
            return (0, 1);
        double[] degrees = [.. choice.Terms.Select(term => (double)Terms.TotalDegree(term.Term))];
        double[] logs = [.. choice.Terms.Select(term => Math.Log(choice.Noise.Variance(0) / samples / term.Variance))];
        (double level, double slope) = degrees.Max() > degrees.Min() ? MathNet.Numerics.Fit.Line(degrees, logs) : (logs.Average(), 0);
        return (Math.Exp(level), Math.Exp(slope / 2));
    }

    private bool Uses(DerivativeOrder order) => !(_settings.Order < order) && _fixedWeights?[(int)order] != 0;

    private double Weight(Choice choice, DerivativeOrder order) =>
        order > _order ? 0 : _fixedWeights?[(int)order] ?? choice.Noise.Variance(0) / choice.Noise.Variance((int)order);

    private ValueFunction FitFold(int[] training)
    {
        Choice choice = Search([.. training.Select(i => _rounded[i])], _budget.FoldSizes);
        return Solve(choice, [.. training.Select(i => _scaling.Samples[i])], solver => solver.SolveByCholesky(Factoriser.BuiltIn));
    }

    private Choice Search(ScaledSample[] samples, int[] sizes) =>
        new AutoSearch(_scaling, samples, _fixedTerms, _fixedWeights, _workers).Run(sizes);

    private ValueFunction Solve(Choice choice, ScaledSample[] samples, Func<PenalisedSolver, double[]> method)
    {
        RatedTerm[] terms = choice.Terms;
        if (_settings.Lambda is { } lambda)
        {
            // With λ = 0 a trace of the penalty stays, to choose among the polynomials that fit equally well.
            double factor = Math.Clamp(Summarise(choice, samples.Length).Lambda / lambda, 1e-100, 1e20);
            terms = [.. terms.Select(term => term with { Variance = term.Variance * factor })];
        }

        var system = new WeightedSystem(_scaling, samples, choice.Noise, _workers.CancellationToken);
        double[] coefficients = method(new PenalisedSolver(system, terms, _workers));
        return _scaling.Restore(_settings.IndexSet, [.. terms.Select(term => term.Term)], coefficients);
    }
}
