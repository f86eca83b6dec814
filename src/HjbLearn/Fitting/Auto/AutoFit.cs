namespace HjbLearn.Fitting.Auto;

/// <summary>One fit of <see cref="Regression.Auto"/>: cross-validates the whole search, searches, solves and reports.</summary>
internal sealed class AutoFit
{
    private readonly RegressionSettings _settings;
    private readonly TrainingSet _data;
    private readonly Box _region;
    private readonly Scaling _scaling;
    private readonly ScaledSample[] _rounded;
    private readonly Factor[][]? _fixedTerms;
    private readonly SearchSpace _space;
    private readonly Groundwork? _earlier;
    private readonly AutoBudget _budget;
    private readonly Factoriser _factoriser;
    private readonly FitProgress _progress;
    private readonly Workers _workers;

    public AutoFit(
        RegressionSettings settings, Dataset dataset, Box box, Sample? anchor, AnchorFamily? family, Groundwork? earlier,
        CancellationToken cancellationToken)
    {
        (_settings, _region) = (settings, settings.Region ?? box);
        _data = new TrainingSet(dataset, box, settings);
        _scaling = new Scaling(_data, box, anchor, cancellationToken, family, settings);
        _rounded = [.. _scaling.Samples.Select(_scaling.Rounded)];
        _fixedTerms = settings.IndexSet is { } basis ? _scaling.FreeTerms(basis) : null;
        _space = new(box, _scaling.MinDegree, _scaling.Rows.Length, settings.HasLearnedAxes, settings.IsBunched);
        _earlier = earlier is not null && _space.IsNear(earlier.Space) ? earlier : null;
        _budget = new AutoBudget(_data, _scaling.MinDegree, _fixedTerms?.Length, _earlier?.Search.Terms.Length, settings);
        _factoriser = Factoriser.For(settings.Route);
        _budget.RequireMemory(_factoriser);
        _progress = new FitProgress(settings.Progress);
        _workers = _progress.Watch(new Workers(settings.MaxThreads, cancellationToken));
    }

    public ValueFunction Run()
    {
        _progress.Expect(_budget.TotalOperations);
        int[] all = [.. Enumerable.Range(0, _rounded.Length)];
        CalibratedError error = _earlier is null ? CrossValidate(all) : Recalibrate(all, _earlier);
        _progress.Expect(_budget.Operations(_budget.Sizes));
        LeastSquaresMethod method =
            _settings.Method == LeastSquaresMethod.Qr ? LeastSquaresMethod.Qr : LeastSquaresMethod.Cholesky;
        using Predictor fit = Fit(all, _budget.Sizes, method, out Choice choice, out SearchState reached);
        Polynomial function = fit.Function.Polynomial;
        (double? l2, double? h1) =
            _settings.IsDraft ? default : error.Over(_region, _settings.Probes, fit, _data.Samples);
        (double lambda, double degreePenalty) = choice.AsRidge(all.Length);
        var report = new FitReport
        {
            SampleCount = all.Length,
            EquationCount = _data.EquationCount,
            TermCount = function.IndexSet.Count,
            Order = _data.Order,
            Lambda = _settings.Lambda ?? lambda,
            GradientWeight = Weight(choice.Noise, DerivativeOrder.Gradient),
            HessianWeight = Weight(choice.Noise, DerivativeOrder.Hessian),
            Margin = function.Margin,
            Method = method,
            Route = _factoriser.Route,
            Anchored = _scaling.Anchor is not null,
            Automatic = true,
            DegreePenalty = degreePenalty,
            EstimatedL2 = l2,
            EstimatedH1 = h1,
            Warnings = [.. _data.Warnings, .. _settings.IsDraft ? [] : CalibratedError.Warnings(l2, h1)],
        };
        _progress.Finish();
        Groundwork? groundwork = _fixedTerms is null && h1 is not null
            ? new(_space, reached, [.. _data.Samples.Select(sample => sample.Trajectory)], error)
            : null;
        return new ValueFunction(fit.Function) { Report = report, Groundwork = groundwork };
    }

    private CalibratedError CrossValidate(int[] all)
    {
        var error = new CalibratedError();
        for (int fold = 0; fold < _budget.FoldsRun; fold++)
            HoldOut(all.ToLookup(i => _data.Groups[i] % _budget.FoldCount == fold), _budget.FoldSizes, error);
        return error;
    }

    /// <summary>
    /// The earlier basis and penalties were chosen without the new trajectories, so one solve with them makes an honest fold. It
    /// is worth its time where those are many.
    /// </summary>
    private CalibratedError Recalibrate(int[] all, Groundwork earlier)
    {
        IEnumerable<int> seen = all.Where(i => earlier.Trajectories.Contains(_data.Samples[i].Trajectory));
        int[] groups = [.. _data.Groups.Except(seen.Select(i => _data.Groups[i]))];
        if (_settings.IsDraft || groups.Length < Math.Max(_data.GroupCount / 3, _budget.FoldCount))
            return earlier.Error;
        HashSet<int> heldOut = [.. groups.Take(Math.Min(AutoBudget.EnoughHeldOut, _data.GroupCount / 4))];
        var error = new CalibratedError();
        HoldOut(all.ToLookup(i => heldOut.Contains(_data.Groups[i])), _budget.Sizes[..1], error);
        return error;
    }

    private void HoldOut(ILookup<bool, int> isHeldOut, int[] sizes, CalibratedError error)
    {
        using Predictor trial = Fit([.. isHeldOut[false]], sizes, LeastSquaresMethod.Cholesky, out _, out _);
        error.Calibrate(trial, [.. isHeldOut[true].Take(CalibratedError.MaxPoints).Select(i => _data.Samples[i])]);
    }

    private double Weight(NoiseModel noise, DerivativeOrder order) =>
        order > _data.Order ? 0 : _data.Weights?[(int)order] ?? noise.Typical(0) / noise.Typical((int)order);

    /// <summary>Searches on the rounded copies of some samples, and then solves for the samples themselves.</summary>
    private Predictor Fit(int[] training, int[] sizes, LeastSquaresMethod method, out Choice choice, out SearchState reached)
    {
        var search = new AutoSearch(_scaling, [.. training.Select(i => _rounded[i])], _fixedTerms, _factoriser, _workers);
        choice = search.Run(sizes, _budget.SearchSamples, _data.Weights, _earlier?.Search);
        reached = search.StateAt(choice);
        if (training.Length == _rounded.Length)
            _progress.Expect(_budget.Operations([choice.Terms.Length]));
        RatedTerm[] terms = _settings.Lambda is { } lambda ? choice.TermsWith(lambda, training.Length) : choice.Terms;
        var posterior = new Posterior(
            _scaling, [.. training.Select(i => _scaling.Samples[i])], choice.Noise, terms, method, _factoriser, _workers);
        try
        {
            Polynomial function = _scaling.Restore(_settings.IndexSet, terms.Select(t => t.Term).Zip(posterior.Coefficients));
            return new Predictor(function, posterior, choice.Noise, _scaling);
        }
        catch
        {
            posterior.Dispose();
            throw;
        }
    }
}
