namespace HjbLearn.Fitting.Ridge;

/// <summary>One fit of <see cref="Regression.Ridge"/>: sets up its equations, picks a solver, and writes the report.</summary>
internal sealed class RidgeFit
{
    /// <summary>The paper's.</summary>
    private const double DefaultMargin = 0.15;

    private readonly RegressionSettings _settings;
    private readonly Factoriser _factoriser;
    private readonly FitProgress _progress;
    private readonly Workers _workers;
    private readonly List<string> _warnings = [];

    public RidgeFit(RegressionSettings settings, CancellationToken cancellationToken)
    {
        (_settings, _factoriser, _progress) = (settings, Factoriser.For(settings.Route), new FitProgress(settings.Progress));
        _workers = _progress.Watch(new Workers(settings.MaxThreads, cancellationToken));
    }

    public ValueFunction Run(Dataset dataset, Box box, Sample? anchor)
    {
        IndexSet basis = _settings.IndexSet!;
        double margin = _settings.Margin ?? DefaultMargin, lambda = _settings.Lambda ?? 0;
        double gradientWeight = _settings.Order < DerivativeOrder.Gradient ? 0 : _settings.GradientWeight ?? 1;
        double hessianWeight = _settings.Order < DerivativeOrder.Hessian ? 0 : _settings.HessianWeight ?? 1;
        (ScaledBox scaled, double penalty) = Normalise(box, margin, lambda);
        var equations = new RidgeEquations(basis, dataset, scaled, [1, gradientWeight, hessianWeight], penalty, anchor);

        WarnOfData(equations.Problem.Design.Rows - equations.SlackCount, basis.Count, dataset, box, margin);
        (double[] x, LeastSquaresMethod method) = Solve(equations.Problem, equations.SlackCount);
        var function = new ValueFunction(new PolynomialModel(equations.Restore(x)))
        {
            Report = new FitReport
            {
                SampleCount = dataset.Count,
                EquationCount = equations.LabelCount,
                TermCount = basis.Count,
                Order = equations.Order,
                Lambda = lambda,
                GradientWeight = gradientWeight,
                HessianWeight = hessianWeight,
                Margin = margin,
                Method = method,
                Route = _factoriser.Route,
                Anchored = anchor is not null,
                Warnings = [.. _warnings],
            },
        };
        _progress.Finish();
        return function;
    }

    /// <summary>
    /// The coordinates, and the penalty on their terms of mean square 1. That is λ times the box's volume; where this is beyond
    /// the range of a double, the basis is normalised by the mean instead, and it is λ.
    /// </summary>
    private (ScaledBox Box, double Penalty) Normalise(Box box, double margin, double lambda)
    {
        var scaled = new ScaledBox(box, margin);
        if (scaled.ConstantTerm is not { } constant || lambda / constant / constant is var penalty && double.IsInfinity(penalty))
            return (new ScaledBox(box, margin) { ConstantTerm = null }, lambda);

        // A term's values weigh 1 in the objective, so a penalty of 1 halves what they say of it.
        if (penalty >= 1 && lambda < 1)
        {
            _warnings.Add(
                $"The penalty is lambda times the box's volume, {Show.Scientific(penalty)}, which outweighs the values and " +
                $"pulls the fit towards 0. Lower lambda to well below {Show.Scientific(lambda / penalty)}, or use " +
                "Regression.Auto.");
        }

        return (scaled, penalty);
    }

    private (double[] Solution, LeastSquaresMethod Method) Solve(RidgeProblem problem, int slack)
    {
        string name = "QR";
        if (_settings.Method != LeastSquaresMethod.Qr)
        {
            Prepare(CholeskySolver.Cost(problem), problem, "Cholesky");
            if (CholeskySolver.TrySolve(problem, _factoriser, _workers) is { } solution)
                return (solution, LeastSquaresMethod.Cholesky);
            if (_settings.Method == LeastSquaresMethod.Cholesky)
                _warnings.Add("The system is too ill-conditioned for Cholesky, so QR solved it. Raise lambda to avoid that.");
            name = "QR (lambda is too small for Cholesky)";
        }

        Prepare(QrSolver.Cost(problem, _factoriser), problem, name);
        double[] x = new QrSolver(problem, _factoriser, _workers).Solve(out int rank);
        if (rank < Math.Min(problem.Design.Columns, problem.Design.Rows))
        {
            _warnings.Add(
                $"The equations fix only {rank - slack} of {problem.Design.Columns - slack} coefficients to within rounding, " +
                "so the shortest solution was taken. Add samples, raise lambda or use a smaller basis.");
        }

        return (x, LeastSquaresMethod.Qr);
    }

    /// <summary>Refuses a solver if it is too large, and sizes the progress bar to it.</summary>
    private void Prepare(FitCost cost, RidgeProblem problem, string method)
    {
        cost.Require(_factoriser, problem.Design, method);
        _progress.Expect(cost.Operations);
    }

    private void WarnOfData(long equations, int terms, Dataset dataset, Box box, double margin)
    {
        if (equations < terms)
        {
            _warnings.Add(
                $"There are fewer equations ({equations}) than terms ({terms}), so the polynomial may be far off " +
                "between the samples. Add samples or use a smaller basis.");
        }

        int outside = dataset.Count(sample => box.Reach(sample.State.AsSpan()) > 1 + margin + Box.RoundingSlack);
        if (outside > 0)
        {
            _warnings.Add(
                $"{outside} of {dataset.Count} samples lie outside the box and its margin, where the basis grows fast. " +
                "Widen the box.");
        }
    }
}
